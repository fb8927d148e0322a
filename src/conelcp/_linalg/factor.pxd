from conelcp._linalg.arrays cimport index


cdef class Factor:
    cdef readonly int n
    cdef readonly bint pivots
    cdef readonly int orientation  # the determinant's sign, or 0 where that is not known
    cdef public double flops, nonzeros
    cdef index count               # of the triplets

    cdef int decompose(self, const double* value) except -1 nogil
    cdef int substitute(self, double* x) except -1 nogil
    cdef bint outweigh_rounding(self) noexcept nogil
