cimport cython
cimport numpy as cnp

from conelcp._linalg.arrays cimport index
from conelcp._linalg.csr cimport Csr
from conelcp._verifiers.rule cimport Rule

cpdef enum Form:
    CONES
    BOX
    PROGRAM

# What `Meter.read` finds; its docstring describes the fields.
cdef struct Reading:
    double residual, error, primal, dual, gap, outside, objective, duality, rounding


@cython.final
cdef class Meter(Rule):
    cdef readonly Csr matrix
    cdef readonly cnp.ndarray constants
    cdef public Form form
    cdef index variables
    cdef double offset
    cdef const double* q
    cdef double* constant
    cdef double* rest         # what rounding left out of s
    cdef double* own          # each block's largest constant, or 0 if it has none
    cdef double* borrowed     # each block's size
    cdef double* weight       # the reciprocal of each block's unit
    cdef double* magnitude    # of each block of x
    cdef double* noticed      # the least change in each variable that a row notices
    cdef double* least        # each row's size before `lift_defaults`
    cdef double* terms        # each row's Σ|Mᵢⱼxⱼ|
    cdef double floor[2]      # of the variables' rows, and of the others
    cdef bint must_borrow

    cdef void load(self, const double* q, const double* lower, const double* upper) noexcept nogil
    cdef Reading read(self, const double* x, double* s, double tol) noexcept nogil
    cdef Reading judged(self, const double* x, const double* s, const double* rest,
                        double tol) noexcept nogil
    cdef void find_constants(self, index first, index end, double* floor) noexcept nogil
    cdef void find_sizes(self, const double* x) noexcept nogil
    cdef void find_noticed(self) noexcept nogil
    cdef void find_curved_units(self, const double* x) noexcept nogil
    cdef double lift_defaults(self) noexcept nogil
    cdef void adopt(self, index b, double size) noexcept nogil
    cdef double on_offer(self, index b) noexcept nogil
    cdef void judge_objective(self, const double* x, const double* s, const double* rest,
                              Reading* reading) noexcept nogil
