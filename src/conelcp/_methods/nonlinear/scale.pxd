cimport numpy as cnp

from conelcp._linalg.arrays cimport index


cdef class Scale:
    cdef readonly cnp.ndarray typical, units, sizes, stiffness
    cdef list owner
    cdef index n
    cdef bint has_first_sizes
    cdef double* lower
    cdef double* upper
    cdef double* least
    cdef double* unit
    cdef double* size
    cdef double* first_size
    cdef double* slope
    cdef double* stiff

    cdef double residual(self, index i, double x, double s) noexcept nogil
