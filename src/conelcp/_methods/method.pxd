from conelcp._cones.product cimport Product
from conelcp._linalg.arrays cimport index
from conelcp._methods.equations cimport Equations


cdef class Method:
    cdef Equations equations
    cdef Product cones
    cdef list owner
    cdef index n
    # The last step: the fields of a `Step`, and the paper's δ and κ, which are otherwise NaN.
    cdef double* x
    cdef double* s
    cdef double* residual
    cdef double mu, alpha, delta, kappa
    # Whether there is evidence that no solution exists, and x is turning into the proof.
    cdef bint points_to_ray

    cdef int attach(self, Equations equations) except -1
    cdef bint advance(self) except -1 nogil
