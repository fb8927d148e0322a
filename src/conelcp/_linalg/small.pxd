# Real matrices of a few rows, by columns, where plain loops beat the cost of calling LAPACK.
from conelcp._linalg.arrays cimport index

cdef enum:
    # The largest order for the loops on a cone's matrices, and for those on a Newton matrix.
    SMALL_SQUARE = 12
    SMALL_SYSTEM = 40


cdef void multiply(bint transpose_a, bint transpose_b, index k, index depth, const double* a,
                   const double* b, double* out) noexcept nogil
cdef bint cholesky(index k, double* a) noexcept nogil
cdef void times_lower(index k, const double* lower, double* a) noexcept nogil
cdef void upper_times(index k, const double* lower, double* a) noexcept nogil
cdef void over_upper(index k, const double* lower, double* a) noexcept nogil
cdef bint eigen(bint vectors, index k, double* a, double* values) noexcept nogil
cdef void lu(index n, double* a, int* swaps) noexcept nogil
cdef void solve_transposed(index n, const double* factors, double* x) noexcept nogil
