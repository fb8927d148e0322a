cimport cython
cimport numpy as cnp

from conelcp._linalg.arrays cimport index


@cython.final
cdef class FrictionCones:
    cdef readonly index bounded, contacts, dimension, size
    cdef readonly bint rolls
    cdef readonly cnp.ndarray lower, upper, mu
    cdef list owner
    cdef index side, tiles, slots
    cdef index first  # the slot at which the contacts begin
    cdef index split  # the component at which the second limit of a contact that rolls begins
    cdef int* slot
    cdef double* low   # these three by slot
    cdef double* high
    cdef double* coefficient

    cdef void pad(self, const double* vector, double* padded) noexcept nogil
    cdef cnp.ndarray padded(self, cnp.ndarray vector)
    cdef cnp.ndarray unpadded(self, const double* padded)
    cdef double slip(self, index at, const double* u) noexcept nogil
    cdef void respond(self, const double* y, const double* compliance, double lift, double* r,
                      double* slopes) noexcept nogil
    cdef void respond_in_tile(self, index at, const double* y, const double* compliance,
                              double lift, double* r, double* slope) noexcept nogil
    cdef void nearest(self, const double* z, double* r) noexcept nogil
    cdef cnp.ndarray name_states(self, const double* r, const double* u, bint is_convex,
                                 double r_noise, double u_noise)
