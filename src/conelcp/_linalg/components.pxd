cimport cython

from conelcp._linalg.arrays cimport index
from conelcp._linalg.csr cimport Csr


cdef index find_parts(Csr matrix, const unsigned char* head, bint with_own_variable, int* first_row,
                      int* scratch) noexcept nogil
cdef void part_maxima(const int* first_row, const double* values, double* out,
                      index size) noexcept nogil


@cython.final
cdef class Components:
    cdef readonly index count
    cdef index size
    cdef list owner
    cdef int* first_row  # of each row's part
