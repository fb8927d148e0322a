cimport cython
cimport numpy as cnp

from conelcp._problems.friction_cones cimport FrictionCones
from conelcp._problems.motion cimport Motion

# Padded forces, the velocities that they cause, and their error.
cdef struct Judged:
    double* r
    double* u
    double* v
    double error


@cython.final
cdef class ContactJudge:
    cdef list kept
    cdef Motion motion
    cdef bint is_convex
    cdef double q_norm
    cdef Judged best, last
    cdef double* scratch

    cdef int load(self, Motion motion, bint is_convex, cnp.ndarray start) except -1
    cdef bint offer(self, const double* forces) noexcept nogil
