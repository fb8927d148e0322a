cimport cython

from conelcp._methods.contact_system cimport ContactSystem
from conelcp._problems.friction_cones cimport FrictionCones
from conelcp._problems.motion cimport Motion


@cython.final
cdef class ContactNewton:
    cdef list kept
    cdef ContactSystem system
    cdef Motion motion
    cdef FrictionCones cones
    cdef bint is_predicting
    cdef double alpha
    cdef double* r
    cdef double* predicted
    cdef double* compliance
    cdef double* y
    cdef double* slopes

    cdef int load(self, ContactSystem system) except -1
    cdef void start(self, const double* r, const double* u, const double* v) noexcept nogil
    cdef int step(self) except -1 nogil
    cdef void subtract_sloped(self, const double* dy, double* r) noexcept nogil
    cdef double descent(self, double alpha) noexcept nogil
    cdef double search(self, double at_start) noexcept nogil
