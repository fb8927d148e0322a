cimport cython
cimport numpy as cnp

from conelcp._cones.product cimport Product
from conelcp._driver.tracking cimport Tracker
from conelcp._driver.workspace cimport Workspace
from conelcp._linalg.arrays cimport index
from conelcp._linalg.csr cimport Csr
from conelcp._paths.pivots cimport Pivots
from conelcp._state.budget cimport Settings
from conelcp._state.state cimport SolveState
from conelcp._verifiers.meter cimport Meter


@cython.final
cdef class ComplementarityPath:
    cdef readonly index n
    cdef readonly tuple cones
    cdef readonly bint is_box, is_solved, is_curved, is_small
    cdef Product product
    cdef Csr room, given
    cdef cnp.ndarray q, vectors
    cdef cnp.ndarray entries  # M, if it is large and dense; or else None
    cdef double* constant
    cdef double* lower
    cdef double* upper
    cdef double* last       # the last solution, if `has_last`
    cdef double* start      # x and s
    cdef bint has_last, has_given, has_problem, has_zero_cone, has_run
    cdef object known_problem, general
    cdef Meter meter
    cdef Pivots pivots
    cdef SolveState state
    cdef Workspace work
    cdef Tracker tracker

    cdef bint has_cones(self, cones) except -1
    cdef bint set_dense(self, const double* matrix) noexcept nogil
    cdef int set_matrix(self, Csr matrix) except -1
    cdef int set_entries(self, cnp.ndarray entries) except -1
    cdef bint set_q(self, const double* q) noexcept nogil
    cdef bint set_bounds(self, const double* lower, const double* upper) noexcept nogil
    cdef int set_region(self, bint is_box) except -1
    cdef int begin(self, Settings settings) except -1
    cdef dict solve(self, Settings settings, SolveState state, x0, s0)
    cdef SolveState solve_in_python(self, SolveState state, paper, x0, s0)
    cdef int attempt(self, const double* x0, const double* s0, bint is_hint) except -1 nogil
    cdef bint accept_start(self, const double* x0) except -1 nogil
    cdef int follow_path(self, const double* x0, const double* s0) except -1 nogil
    cdef int load_workspace(self) except -1 nogil
    cdef int make_workspace(self) except -1 with gil
