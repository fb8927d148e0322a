cimport cython
cimport numpy as cnp

from conelcp._cones.algebra cimport Spectral, Weights
from conelcp._linalg.arrays cimport index

cdef enum:
    # Roles of a block in the Newton system; each (kind, role) is one algebra.
    NEGATED = 1
    ELIMINATED = 2
    ROLES = 4

# Of a program's primal and dual steps. In any other problem the two are equal.
cdef struct Lengths:
    double primal, dual


@cython.final
cdef class Product:
    cdef readonly object layout
    cdef readonly list algebras
    cdef readonly index n, rank
    cdef readonly double flops
    cdef readonly bint is_polyhedral
    cdef readonly cnp.ndarray identity, point, roles
    cdef list owner
    cdef void** member   # the algebras, for code without the GIL
    cdef index members
    cdef bint has_free
    cdef signed char* kind
    cdef unsigned char* head
    cdef signed char* role
    cdef double* e
    cdef double* scaled  # λ
    cdef double* work
    cdef index* turn     # where each run of one sign begins, and then n
    cdef index turns
    cdef double** stored  # each array of the scaling, and its copy
    cdef index* stored_size
    cdef index stored_count

    cdef int find_algebras(self, int direction) except -1
    cdef void jordan(self, const double* x, const double* y, double* out) noexcept nogil
    cdef void find_eigenvalues(self, const double* x, double* out) noexcept nogil
    cdef double distance_outside(self, const double* x) noexcept nogil
    cdef void map_spectrum(self, Spectral f, const double* x, double* out) noexcept nogil
    cdef void weighted(self, Weights w, const double* v, double* out) noexcept nogil
    cdef double largest_block_product(self, const double* x, const double* s) noexcept nogil

    cdef bint scale_at(self, double* pair) noexcept nogil
    cdef bint try_pair(self, const double* pair, double* products) noexcept nogil
    cdef bint find_products(self, const double* pair, double* products) noexcept nogil
    cdef void take_pair(self, double* pair) noexcept nogil
    cdef void scale_for_slope(self, const double* z, double mu, double relative) noexcept nogil
    cdef int make_room_to_keep(self) except -1 with gil
    cdef int keep_scaling(self) except -1 nogil
    cdef void recall_scaling(self) noexcept nogil

    cdef void aim(self, double level, const double* bend, double* out) noexcept nogil
    cdef Lengths limits(self, const double* direction) noexcept nogil
    cdef void move(self, const double* pair, const double* direction, Lengths lengths,
                   index first_row, double* out) noexcept nogil
    cdef double gap_after(self, const double* direction, Lengths lengths) noexcept nogil


cdef double neighbourhood_margin(const double* products, index rank, double tau,
                                 double beta) noexcept nogil
