cimport cython

from conelcp._methods.method cimport Method


@cython.final
cdef class Polish(Method):
    cdef double* z
    cdef double* direction
    cdef double error, sharpness
    cdef int remaining

    cdef void restart(self, const double* x, const double* s, int steps,
                      double sharpness) noexcept nogil
    cdef void split(self) noexcept nogil
