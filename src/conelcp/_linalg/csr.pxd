cimport numpy as cnp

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
