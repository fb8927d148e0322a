cimport numpy as cnp

from conelcp._cones.product cimport Product
from conelcp._linalg.arrays cimport index
from conelcp._linalg.csr cimport Csr
from conelcp._linalg.factor cimport Factor


cdef class NewtonMatrix:
    cdef readonly Csr matrix
    cdef Csr mixed  # in light-cone coordinates
    cdef const int* partner  # NULL if those are the plain ones
    cdef readonly Product cones
    cdef readonly Factor factors
    cdef readonly cnp.ndarray signs
    cdef readonly bint symmetric, bipartite
    cdef readonly list schur_algebras
    cdef readonly int replaced  # pivots, in the last factorisation
    cdef public double regularisation
    cdef list owner
    cdef cnp.ndarray rows, columns, pivot_signs
    cdef index n, kept_count, order, own_count, cone_count, mirror_count
    cdef bint has_schur_form, is_orthogonal
    cdef int* row
    cdef int* column
    cdef double* value
    cdef index* mirror   # the triplet that each mirror image copies
    cdef int* kept
    cdef int* place
    cdef double* sign
    cdef double* share  # of ρ, for each kept variable
    cdef double* least_share

    cdef index copy_matrix(self, int* rows, int* columns, double* values) noexcept nogil
    cdef int lay_out(self) except -1
    cdef void take_values(self) noexcept nogil
    cdef bint reload_values(self) noexcept nogil
    cdef int refactor(self) except -1 nogil
    cdef int set_root(self) except -1 with gil
    cdef bint use_pivoting(self) except -1 with gil
    cdef bint use_orthogonal_schur(self) except -1 with gil
