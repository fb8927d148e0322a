cimport cython

from conelcp._linalg.arrays cimport index
from conelcp._linalg.csr cimport Csr

cdef enum Ending:
    SETTLED      # the round left the active rows as they were
    CHANGED
    CONFLICT     # a violated row cannot be met together with the active ones
    GAVE_UP


@cython.final
cdef class DualActiveSet:
    cdef Csr P, A
    cdef list owner
    cdef index n, m, count, changes, most_changes, entering
    cdef const double* c
    cdef const double* b
    cdef const signed char* kinds
    cdef int* active      # rows, in the order of R's columns
    cdef int* is_met      # of each row: it is active, or in this round implied by those that are
    cdef double* J        # by columns, like R
    cdef double* R
    cdef double* x
    cdef double* y        # of the active rows
    cdef double* centre
    cdef double* weight   # the diagonal of W
    cdef double* reach    # the largest that each variable has been in this round
    cdef double* norm     # of each row
    cdef double* d
    cdef double* r
    cdef double* z

    cdef bint start(self, const double* c, const double* b,
                    const signed char* kinds) noexcept nogil
    cdef Ending take_round(self) noexcept nogil
    cdef void extract(self, double* x, double* y) noexcept nogil
    cdef void extract_conflict(self, double* y) noexcept nogil
    cdef bint choose_weights(self) noexcept nogil
    cdef double size_of_data(self) noexcept nogil
    cdef bint factor(self) noexcept nogil
    cdef void minimise_on_active_rows(self) noexcept nogil
    cdef index most_violated(self) noexcept nogil
    cdef bint enforce(self, index row) noexcept nogil
    cdef bint is_implied(self, index row) noexcept nogil
    cdef double find_directions(self, index row) noexcept nogil
    cdef void combine_columns(self, index first) noexcept nogil
    cdef void back_substitute(self, double* vector) noexcept nogil
    cdef void append(self, index row, double curvature, double multiplier) noexcept nogil
    cdef void drop(self, index place) noexcept nogil
