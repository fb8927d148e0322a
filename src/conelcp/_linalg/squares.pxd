from conelcp._linalg.small cimport SMALL_SQUARE


cdef class Squares:
    cdef list owner
    cdef int width, work_size, integer_work_size
    cdef double* work
    cdef double* real_work
    cdef int* integer_work

    cdef inline bint is_small(self, int k) noexcept nogil:
        return self.width == 1 and k <= SMALL_SQUARE

    cdef void multiply(self, bint adjoint_a, bint adjoint_b, int k, int depth, double* a,
                       double* b, double* out) noexcept nogil
    cdef void gram(self, int k, double* a, double* out) noexcept nogil
    cdef void congruence(self, bint adjoint, int k, double* r, double* a,
                         double* spare) noexcept nogil
    cdef bint cholesky(self, int k, double* a) noexcept nogil
    cdef void triangular(self, char* side, bint adjoint, bint inverse, int k, double* lower,
                         double* a) noexcept nogil
    cdef void eigen(self, bint vectors, int k, double* a, double* values) noexcept nogil
    cdef double smallest_eigenvalue(self, int k, double* a, double* spare) noexcept nogil
    cdef void scale_columns(self, int k, double* a, const double* factors) noexcept nogil
