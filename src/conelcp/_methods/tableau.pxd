cimport cython
from libc.math cimport INFINITY

from conelcp._linalg.arrays cimport index

cpdef enum PathState:
    RUNNING
    SOLVED
    FAILED


cdef inline int copies(double lower, double upper) noexcept nogil:
    """How many variables of the LCP stand for one with these bounds."""
    return 0 if lower == upper else 1 if (lower == -INFINITY) != (upper == INFINITY) else 2


@cython.final
cdef class Tableau:
    cdef list owner
    cdef readonly index n, size, pivots
    cdef readonly PathState state
    cdef index capacity
    # The first this many variables of the LCP are free ones that were not split.
    cdef index whole
    # The problem, which the caller keeps alive.
    cdef const double* matrix
    cdef const double* q
    cdef const double* lower
    cdef const double* upper
    # Variable k of the LCP moves x[origin[k]] by sign[k], or is a multiplier if that is 0.
    cdef int* origin
    cdef double* sign
    cdef double* anchor
    cdef double* table
    cdef double* values
    cdef double* perturbation
    cdef double* scratch
    cdef int* in_row
    cdef int* in_column
    cdef int* place
    cdef int entering, dropped
    cdef index paths, allowance

    cdef void load(self, const double* matrix, const double* q, const double* lower,
                   const double* upper, const double* covering) noexcept nogil
    cdef bint load_eliminating(self, const double* matrix, const double* q, const double* lower,
                               const double* upper) noexcept nogil
    cdef void fill(self, const double* matrix, const double* q, const double* lower,
                   const double* upper, const double* covering) noexcept nogil
    cdef void pivot(self, index row, index column) noexcept nogil
    cdef index leaving_row(self, index column, int preferred, int also_preferred,
                           double tie_share) noexcept nogil
    cdef int enter_until_feasible(self, int variable) noexcept nogil
    cdef void begin_lemke(self) noexcept nogil
    cdef void begin_howson(self) noexcept nogil
    cdef void next_howson_path(self) noexcept nogil
    cdef PathState follow(self, index most_pivots) noexcept nogil
    cdef void reset_perturbation(self) noexcept nogil
    cdef void extract(self, double* x) noexcept nogil
    cdef void assemble(self, double* x) noexcept nogil

    cdef inline double value(self, int variable) noexcept nogil:
        return self.values[-1 - self.place[variable]] if self.place[variable] < 0 else 0
