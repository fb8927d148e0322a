cimport cython

from conelcp._linalg.arrays cimport index
from conelcp._methods.contact_pairs cimport Bound, Limit
from conelcp._methods.contact_system cimport ContactSystem
from conelcp._problems.friction_cones cimport FrictionCones
from conelcp._problems.motion cimport Motion


@cython.final
cdef class ContactInterior:
    cdef list kept
    cdef ContactSystem system
    cdef Motion motion
    cdef FrictionCones cones
    cdef Bound* bounds  # those of the contacts' normal forces, and then those of the rows
    cdef Limit* limits  # `groups` for each contact, of `k` components each
    cdef index bound_count, groups, k
    cdef double lift, lag, mu, alpha, accuracy
    cdef double* r
    cdef double* dr
    cdef double* target
    cdef double* pressure
    cdef double* compliance
    cdef double* inverse
    cdef double* slopes

    cdef int load(self, ContactSystem system, bint is_convex, double accuracy) except -1
    cdef void start(self, const double* r, const double* u, const double* v,
                    double inflation) noexcept nogil
    cdef int step(self) except -1 nogil
