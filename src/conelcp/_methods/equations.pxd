cimport numpy as cnp

from conelcp._cones.product cimport Product
from conelcp._linalg.arrays cimport index
from conelcp._newton.system cimport NewtonSystem


cdef class Equations:
    cdef readonly NewtonSystem newton
    cdef readonly Product cones
    cdef readonly cnp.ndarray q
    cdef readonly bint separable
    cdef list owner
    cdef index n
    cdef double* constant

    cdef void evaluate(self, const double* x, const double* s, double* out) noexcept nogil
    cdef int linearise(self, const double* x, const double* s) except -1 nogil
    cdef int find_direction(self, const double* residual, const double* target, double tolerance,
                            double* out) except -1 nogil
