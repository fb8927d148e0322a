cimport cython

from conelcp._linalg.arrays cimport index
from conelcp._linalg.tiled_lu cimport TiledLU
from conelcp._problems.motion cimport Motion


@cython.final
cdef class ContactSystem:
    cdef list kept
    cdef Motion motion
    cdef TiledLU lu
    cdef index n
    cdef double* x
    cdef double* dx
    cdef double* excess     # Mv − f, in the global form
    cdef double* d_excess
    cdef double* y
    cdef double* dy
    cdef int* is_active
    cdef const double* slopes
    cdef double work, curvature

    cdef int load(self, Motion motion) except -1
    cdef int link_bodies(self) except -1
    cdef void start(self, const double* r, const double* u, const double* v) noexcept nogil
    cdef int factor(self, const double* slopes) except -1 nogil
    cdef void solve(self, const double* r) noexcept nogil
    cdef void advance(self, double alpha) noexcept nogil
