cimport cython
cimport numpy as cnp

from conelcp._cones.product cimport Product
from conelcp._linalg.components cimport Components
from conelcp._linalg.csr cimport Csr
from conelcp._reductions.link cimport Link


@cython.final
cdef class Scaling(Link):
    cdef readonly cnp.ndarray rows, columns
    cdef readonly double shrinkage
    cdef bint is_trivial  # whether x = 0 solves the problem
    cdef Csr matrix, scaled
    cdef Product cones
    cdef Components parts
    cdef list owner
    cdef const double* q
    cdef double* scaled_q
    cdef double* row
    cdef double* column
    cdef double* inverse_row
    cdef double* left     # with `right`, the factors that balance M
    cdef double* right
    cdef double* sizes    # of the q that those leave, constant on each independent part

    cdef void find_sizes(self) noexcept nogil
    cdef void fit_symmetric(self, bint by_part) noexcept nogil
    cdef void apply(self, bint with_matrix) noexcept nogil
    cdef int complete(self, Scaling earlier) except -1
