cimport cython
cimport numpy as cnp

from conelcp._methods.contact_interior cimport ContactInterior
from conelcp._methods.contact_newton cimport ContactNewton
from conelcp._methods.contact_system cimport ContactSystem
from conelcp._problems.friction_cones cimport FrictionCones
from conelcp._problems.motion cimport ContactData, Motion
from conelcp._state.budget cimport Budget, Settings
from conelcp._verifiers.friction_error cimport ContactJudge


@cython.final
cdef class ContactPath:
    cdef Motion motion
    cdef ContactJudge judge
    cdef ContactSystem system
    cdef ContactNewton newton
    cdef ContactInterior interior
    cdef Budget budget
    cdef double tol
    cdef int method

    cdef void forget_analysis(self) noexcept
    cdef dict solve(self, ContactData data, str law, Settings settings, cnp.ndarray start)
    cdef bint has_run_away(self, cnp.ndarray r) except -1
    cdef int attempt(self, ContactData data, bint is_convex, cnp.ndarray start) except -1
    cdef int iterate(self, ContactData data) except -1
    cdef int run_sweeps(self) except -1 nogil
    cdef int run_newton(self) except -1 nogil
    cdef int run_interior(self) except -1 nogil
    cdef int follow_path(self) except -1 nogil
    cdef int record(self, double mu, double alpha, int method) except -1 nogil
    cdef dict add_best(self, dict fields)
    cdef cnp.ndarray states(self, FrictionCones cones, const double* r, const double* u,
                            bint is_convex, double q_norm)
