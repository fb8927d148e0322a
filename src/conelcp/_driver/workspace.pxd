cimport cython

from conelcp._driver.rules cimport Ending
from conelcp._linalg.arrays cimport index
from conelcp._linalg.balance cimport Balancer
from conelcp._methods.equations cimport Equations
from conelcp._methods.method cimport Method
from conelcp._reductions.scaling cimport Scaling
from conelcp._state.state cimport Rank, SolveState
from conelcp._verifiers.meter cimport Meter

# Of a point that has been judged.
cdef struct Judgement:
    double residual, error
    bint is_best


@cython.final
cdef class Workspace:
    cdef readonly object posed, direction
    cdef Workspace earlier
    cdef object known_units
    cdef Scaling known_scaling
    cdef Equations equations
    cdef list owner
    cdef index n
    cdef bint is_linear, wants_exact_finish, is_costly_to_verify
    # The way from a scaled point to the meter, if every reduction on it is a `Link`.
    cdef Meter meter
    cdef void** link
    cdef index links, widest
    cdef double* passing
    cdef Balancer balancer
    # The trail.
    cdef double* best_x
    cdef double* latest_x
    cdef bint has_best, has_latest
    cdef double latest_mu, latest_alpha
    cdef Rank rank
    cdef readonly double distance
    cdef readonly Ending ending
    cdef public bint is_refined

    cdef int make_equations(self) except -1
    cdef int prepare(self, SolveState state) except -1
    cdef int make_reloadable(self) except -1
    cdef bint reload(self) except -1 nogil
    cdef void forget(self) noexcept nogil
    cdef void remember(self, Method method, Ending ending) noexcept nogil
    cdef int record(self, SolveState state, int name, Method method) except -1 nogil
    cdef int announce(self, SolveState state, int name, Method method, double mu,
                      double norm) except -1 with gil
    cdef int judge(self, SolveState state, int name, const double* x, const double* s,
                   const double* residual, Judgement* found) except -1 nogil
    cdef int judge_slowly(self, SolveState state, int name, const double* x, const double* s,
                          double distance, Judgement* found) except -1 with gil
