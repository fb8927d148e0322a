cimport cython

from conelcp._linalg.arrays cimport index
from conelcp._linalg.csr cimport Csr


@cython.final
cdef class TiledMatrix:
    cdef list kept
    cdef index rows, columns, tall, wide  # counts of tiles, and the sides of one
    cdef int* start
    cdef int* column
    cdef double* value
    cdef index capacity  # of that

    cdef int load(self, Csr matrix, const int* row_slot, index rows, index tall,
                  const int* column_slot, index columns, index wide) except -1
    cdef void add_times(self, double sign, const double* x, double* y) noexcept nogil
    cdef void add_transposed_times(self, const double* y, double* x) noexcept nogil

    cdef inline double* tile(self, index p) noexcept nogil:
        return self.value + p * self.tall * self.wide
