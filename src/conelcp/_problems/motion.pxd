cimport cython
cimport numpy as cnp

from conelcp._linalg.arrays cimport index
from conelcp._linalg.csr cimport Csr
from conelcp._linalg.tiled cimport TiledMatrix
from conelcp._linalg.tiled_lu cimport TiledLU
from conelcp._problems.friction_cones cimport FrictionCones


@cython.final
cdef class ContactData:
    cdef readonly Csr matrix, jacobian
    cdef readonly cnp.ndarray f, constant, compliance
    cdef readonly FrictionCones cones


@cython.final
cdef class Motion:
    cdef list kept
    cdef FrictionCones cones
    cdef bint is_global
    cdef TiledMatrix matrix, jacobian
    cdef TiledLU mass
    cdef index freedoms, body_slots
    cdef int* body_slot
    cdef double* constant
    cdef double* compliance
    cdef double* mobility  # about the diagonal of W
    cdef double* f
    cdef double* mass_diagonal
    cdef double* impulse

    cdef int load(self, ContactData data) except -1
    cdef int load_bodies(self, ContactData data) except -1
    cdef index group_freedoms(self, Csr jacobian) except -1
    cdef void add_mass(self, TiledLU target) noexcept nogil
    cdef void find_mobility(self) noexcept nogil
    cdef void move(self, const double* r, double* v, double* u) noexcept nogil
    cdef bint is_balanced(self, const double* r, const double* v) noexcept nogil
    cdef cnp.ndarray unpadded(self, const double* v)
