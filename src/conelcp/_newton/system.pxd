cimport cython

from conelcp._newton.assembly cimport NewtonMatrix

cdef enum:
    # A direction is a pair, followed by the error of its kept rows: this many vectors in all.
    DIRECTION_ROWS = 5


@cython.final
cdef class NewtonSystem(NewtonMatrix):
    cdef readonly double error  # of the last solve, relative to its right-hand side
    cdef public bint may_pivot  # whether M might lack diagonal pivots
    cdef public bint may_densify  # whether a sparse Schur form may give way to a dense QR
    cdef int krylov
    cdef double adjustment, norm
    cdef double* reduced
    cdef double** correction
    cdef int corrections  # that have memory

    cdef bint reload(self) noexcept nogil
    cdef int decompose(self) except -1 nogil
    cdef int find_direction(self, const double* residual, const double* target, double tolerance,
                            double* step) except -1 nogil
    cdef bint find_remedy(self, double tolerance) except -1 nogil
    cdef void complete(self, double* step, const double* residual, const double* target,
                       bint moved) noexcept nogil
    cdef int cancel(self, const double* error, double* step) except -1 nogil
    cdef void mix(self, double* kept) noexcept nogil
    cdef int add_correction(self) except -1 with gil
    cdef int refine(self, const double* residual, const double* target, double tolerance,
                    double* step) except -1 nogil
    cdef void weigh_regularisation(self, const double* step) noexcept nogil
