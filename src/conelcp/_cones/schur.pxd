from conelcp._linalg.arrays cimport index
from conelcp._linalg.squares cimport Squares


cdef class SchurPlan:
    cdef list owner
    cdef readonly object rows, columns
    cdef readonly index count
    cdef index* first_constraint  # of each block
    cdef index* first_entry       # of each constraint
    cdef index* local             # each constraint's row in its block's triangle
    cdef index* base              # where each block's triangle begins in the output
    cdef index* row
    cdef index* column
    cdef double* value
    cdef int* slot
    cdef int* touched
    cdef double unchecked         # flops since the last checkpoint
    cdef bint stopped             # whether this assembly has been given up

    cdef void add_block(self, Squares squares, index block, int k, double* r, double* g,
                        double* spare, double* out) noexcept nogil
