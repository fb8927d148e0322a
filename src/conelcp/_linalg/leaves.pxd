cimport cython

from conelcp._linalg.arrays cimport index
from conelcp._linalg.symbolic cimport Analysis


@cython.final
cdef class Leaves:
    cdef list owner
    cdef int sides
    cdef index entries
    # Each level's first column, first entry below a diagonal, and first update.
    cdef int* first_column
    cdef index* first_entry
    cdef index* first_update
    cdef int levels
    cdef int* row
    cdef int* column
    cdef int* update       # triples: a place in the panels, and two entries whose product it loses
    cdef double* given[2]  # the entries of LD and UD
    cdef double* unit[2]   # and of L and U

    cdef int list_updates(self, Analysis plan) except -1
    cdef void eliminate(self, int level, double** panels,
                        const double* inverse_pivot) noexcept nogil
    cdef void forward(self, double* x) noexcept nogil
    cdef void backward(self, double* x) noexcept nogil
