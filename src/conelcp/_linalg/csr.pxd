cimport numpy as cnp
from libc.math cimport fabs

from conelcp._linalg.arrays cimport index, inner


cdef class Csr:
    cdef readonly index rows, columns, nnz
    cdef readonly cnp.ndarray indptr, indices, data
    cdef index* start
    cdef int* column
    cdef double* value

    cpdef Csr transposed(self)

    cdef inline double row_dot(self, index i, const double* x) noexcept nogil:
        cdef index p, first = self.start[i], end = self.start[i + 1]
        cdef double total = 0
        if end - first == self.columns:
            return inner(self.value + first, x, self.columns)
        for p in range(first, end):
            total += self.value[p] * x[self.column[p]]
        return total

    cdef inline double row_terms(self, index i, const double* x) noexcept nogil:
        # Two sums, so that the additions overlap.
        cdef index p = self.start[i], end = self.start[i + 1]
        cdef double even = 0, odd = 0
        while p + 1 < end:
            even += fabs(self.value[p] * x[self.column[p]])
            odd += fabs(self.value[p + 1] * x[self.column[p + 1]])
            p += 2
        return even + odd + (fabs(self.value[p] * x[self.column[p]]) if p < end else 0)


cdef Csr wrap(index columns, cnp.ndarray indptr, cnp.ndarray indices, cnp.ndarray data)
cdef Csr allocate(index rows, index columns, index nnz)
cdef double entry(Csr matrix, index row, index column) noexcept nogil
cdef bint find_indefinite_pair(Csr matrix, double shift, double* diagonal) noexcept nogil
cdef void scale(Csr matrix, const double* left, const double* right, double* out) noexcept nogil
cdef void scatter(Csr matrix, double* dense) noexcept nogil
