cimport cython
cimport numpy as cnp

from conelcp._linalg.arrays cimport index
from conelcp._linalg.csr cimport Csr


@cython.final
cdef class Forcing:
    cdef readonly cnp.ndarray remains, values, q
    cdef readonly index steps
    cdef Csr matrix, transposed
    cdef list owner
    cdef signed char* kind
    cdef unsigned char* alive
    cdef double* constant
    cdef double* terms     # of each constant
    cdef int* forcing_row  # of each step
    cdef int* forced_by    # the row that forced each variable, or −1
    cdef int* queue
    cdef int* is_queued
    cdef index front, waiting
    cdef int free, nonneg
    cdef double* value

    cdef void revisit(self, index i) noexcept nogil
    cdef bint forces(self, index i) noexcept nogil
    cdef void remove(self, index i) noexcept nogil
    cdef void find_multipliers(self, double* point, const double* constant) noexcept nogil
