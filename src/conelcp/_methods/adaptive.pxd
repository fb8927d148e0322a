cimport cython

from conelcp._cones.product cimport Lengths
from conelcp._methods.method cimport Method

cdef enum:
    MAX_ITERATIONS = 250


@cython.final
cdef class Adaptive(Method):
    cdef double* pair
    cdef double* direction
    cdef double* spare      # another direction, or a pair on trial
    cdef double* target
    cdef double* products
    cdef int iterations, correctors
    cdef bint has_pair, has_ended
    cdef double inflation, infeasibility, tau, weight
    cdef double error[MAX_ITERATIONS]
    cdef double weighted[MAX_ITERATIONS]

    cdef void restart(self, double inflation) noexcept nogil
    cdef bint restart_at(self, const double* x, const double* s) noexcept nogil
    cdef int find_start(self) except -1 nogil
    cdef void begin(self) noexcept nogil
    cdef void measure(self) noexcept nogil
    cdef Lengths limits(self, const double* direction) noexcept nogil
    cdef double centring(self, const double* predictor) noexcept nogil
    cdef int recentre(self, Lengths* limits, double level, double tolerance) except -1 nogil
    cdef double step(self, Lengths limits, double tau) noexcept nogil
    cdef bint is_futile(self) noexcept nogil
