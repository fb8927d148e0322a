cimport numpy as cnp

from conelcp._cones.algebra cimport Spectral
from conelcp._cones.pair cimport Pair
from conelcp._linalg.arrays cimport index

cdef enum:
    # Roles of a block in the Newton system; each (kind, role) is one algebra.
    NEGATED = 1
    ELIMINATED = 2
    ROLES = 4


cdef class Product:
    cdef readonly object layout
    cdef readonly list algebras
    cdef readonly index n, rank
    cdef readonly double flops
    cdef readonly cnp.ndarray identity, point, roles

    cdef list owner
    cdef void** member  # the algebras, for code without the GIL
    cdef index members
    cdef double* spectrum

    cdef double distance_outside(self, const double* x) noexcept nogil
    cdef void map_spectrum(self, Spectral f, const double* x, double* out) noexcept nogil
    cdef cnp.ndarray mapped(self, Spectral f, cnp.ndarray x)
    cpdef cnp.ndarray trial(self, Pair pair)
