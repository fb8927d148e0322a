cimport numpy as cnp

from conelcp._cones.product cimport Product
from conelcp._linalg.arrays cimport index
from conelcp._linalg.csr cimport Csr
from conelcp._linalg.factor cimport Factor


cdef class NewtonMatrix:
    cdef readonly Csr matrix
    cdef readonly Product cones
    cdef readonly Factor factors
    cdef readonly cnp.ndarray signs
    cdef readonly bint symmetric, bipartite
    cdef readonly list schur_algebras
    cdef readonly int replaced  # pivots, in the last factorisation
    cdef public double regularisation
    cdef list owner
    cdef cnp.ndarray rows, columns, values, mirrored, pivot_signs
    cdef index n, kept_count, order, own_count, cone_count
    cdef int* kept
    cdef int* place
    cdef double* sign
    cdef double* share  # of ρ, for each kept variable

    cdef index copy_matrix(self, int* rows, int* columns, double* values) noexcept nogil
    cdef int lay_out(self) except -1
    cdef int refactor(self) except -1
    cdef cnp.ndarray scaled_constraints(self)
    cdef bint use_pivoting(self) except -1
    cdef bint use_orthogonal_schur(self) except -1
