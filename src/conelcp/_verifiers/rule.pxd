cimport numpy as cnp

from conelcp._cones.product cimport Product
from conelcp._linalg.arrays cimport index

# The worst relative errors of a point; `Rule.errors` describes them.
cdef struct Errors:
    double outside, violation, gap, natural


cdef class Rule:
    cdef readonly cnp.ndarray sizes, units, defaults, ceilings, violations, gaps
    cdef readonly index n
    cdef Product cones
    cdef double default_unit
    cdef list owner
    cdef const double* lower
    cdef const double* upper
    cdef double* size
    cdef double* unit
    cdef double* default
    cdef double* ceiling
    cdef double* violation
    cdef double* gap
    cdef double* work
    cdef index blocks
    cdef int* first          # row of each block
    cdef int* block          # of each row
    cdef int* width          # of each block's entries as a matrix; 0 in any other cone

    cdef Errors errors(self, const double* x, const double* s, const double* rest) noexcept nogil
    cdef inline double pair_error(self, double x, double s, double product, index i,
                                  double size) noexcept nogil
    cdef void judge_flat(self, index i, double x, double s, Errors* errors) noexcept nogil
    cdef void judge_second_order(self, index b, const double* x, const double* s,
                                 const double* rest, Errors* errors) noexcept nogil
    cdef void judge_products(self, index b, const double* x, const double* s) noexcept nogil
    cdef void judge_matrices(self, const double* x, const double* s, Errors* errors) noexcept nogil
    cdef double outside_matrices(self, const double* v, const double* size) noexcept nogil
    cdef double natural_residual(self, const double* x, const double* s) noexcept nogil


cdef inline double worse(double a, double b) noexcept nogil:
    """The larger error. A NaN counts as infinite, where `max` would drop it."""
    return a if a >= b else b if b > a else 1e308 * 10
