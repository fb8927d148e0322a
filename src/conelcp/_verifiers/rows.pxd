cimport cython
cimport numpy as cnp

from conelcp._linalg.arrays cimport index
from conelcp._linalg.csr cimport Csr

# The worst errors of a point; `Measurement` describes them.
cdef struct Errors:
    double infeasibility, data_infeasibility, outside, gap, data_gap, natural

cdef enum:  # the vectors that measuring a point fills, one after another
    MAGNITUDES, STRICT, LENIENT, DATA, TERMS, EXCUSED, UNITS, DATA_UNITS, VIOLATIONS, VECTORS


@cython.final
cdef class RowMeter:
    cdef readonly cnp.ndarray constants, residues, defaults
    cdef Csr matrix
    cdef list owner
    cdef index n, blocks
    cdef const double* q
    cdef const double* lower
    cdef const double* upper
    cdef int* first       # row of each block
    cdef int* block       # of each row
    cdef int* scratch
    cdef double* own      # `constants`
    cdef double* residue
    cdef double* default
    cdef double* floor
    cdef double* constant  # of each block
    cdef double* size      # of each block, while borrowing
    cdef double* weight    # the reciprocal of each block's unit
    cdef double* slack     # how far each block is from binding
    cdef double default_unit

    cdef void prepare(self, const double* q, const unsigned char* head, const double* lower,
                      const double* upper, index first_kind) noexcept nogil
    cdef Errors evaluate(self, const double* x, double* s, double* vectors) noexcept nogil
    cdef void find_constants(self) noexcept nogil
    cdef void find_magnitudes(self, const double* x, const double* s, double* out) noexcept nogil
    cdef void borrow(self, const double* magnitude) noexcept nogil
    cdef void adopt(self, index b, double size) noexcept nogil
    cdef double borrowed(self, index b, const double* magnitude) noexcept nogil
    cdef void find_sizes(self, const double* x, double* out) noexcept nogil
    cdef double terms_of(self, index b, const double* x) noexcept nogil
    cdef Errors find_errors(self, const double* x, const double* s, double* out) noexcept nogil


cdef inline double residual_of(Errors errors, bint is_box) noexcept nogil:
    """What `tol` bounds. On a box it is the natural residual, which is never below the gap."""
    return max(errors.infeasibility, errors.outside, errors.natural if is_box else errors.gap)

cdef inline double error_of(Errors errors) noexcept nogil:
    return max(errors.infeasibility, errors.data_infeasibility, errors.outside, errors.gap,
               errors.natural)
