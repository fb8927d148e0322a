cimport cython
cimport numpy as cnp

from conelcp._cones.product cimport Product
from conelcp._linalg.arrays cimport index
from conelcp._linalg.csr cimport Csr


@cython.final
cdef class Conditions:
    cdef readonly object program
    cdef readonly Csr matrix
    cdef readonly cnp.ndarray q, kinds, heads
    cdef readonly index variables, size
    cdef readonly bint is_polyhedral
    cdef Product known_cones
    cdef list owner
    cdef double* constant
    cdef double* lower
    cdef double* upper
    cdef signed char* kind
    cdef unsigned char* head
