cimport numpy as cnp

from conelcp._linalg.arrays cimport index


cdef class Factor:
    cdef readonly int n
    cdef readonly bint pivots
    cdef readonly int orientation  # the determinant's sign, or 0 where that is not known
    cdef public double flops, nonzeros

    cpdef int factor(self, cnp.ndarray values) except -1
    cpdef int solve(self, cnp.ndarray vector) except -1
