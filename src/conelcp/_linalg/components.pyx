"""The independent parts of a square matrix, by union and find."""
cimport cython
cimport numpy as cnp
from libc.math cimport fabs

from conelcp._linalg.arrays cimport flags, index, new_reals, reals, scratch_ints
from conelcp._linalg.csr cimport Csr

cnp.import_array()


cdef inline int root(int* parent, int node) noexcept nogil:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


cdef inline bint join(int* parent, int one, int other) noexcept nogil:
    """Whether they were apart. The lower root survives, so a part's root is its first row."""
    one, other = root(parent, one), root(parent, other)
    parent[max(one, other)] = min(one, other)
    return one != other


@cython.final
cdef class Components:
    """Rows are connected if they are in one block, or involve the same block of variables.

    A block begins wherever `heads` is true. If `with_own_variable`, row i counts as involving
    variable i, as complementarity makes it. `count` is the number of parts.
    """

    cdef readonly index count
    cdef index size
    cdef list owner
    cdef int* first_row  # of each row's part

    def __cinit__(self, Csr matrix not None, cnp.ndarray heads, bint with_own_variable):
        cdef index n = matrix.rows, i, p
        if matrix.columns != n:
            raise ValueError("the matrix must be square")
        cdef unsigned char* head = flags(heads, n)
        self.owner, self.size, self.count = [], n, n
        self.first_row = scratch_ints(self.owner, n, 0)
        cdef list scratch = []
        cdef int* parent = self.first_row
        cdef int* block = scratch_ints(scratch, n, 0)
        cdef int* first_user = scratch_ints(scratch, n, -1)  # of each block of variables
        cdef int j
        with nogil:
            for i in range(n):
                block[i] = i if head[i] or i == 0 else block[i - 1]
                parent[i] = block[i]
                self.count -= block[i] != i
                if with_own_variable:
                    first_user[i] = i
            for i in range(n):
                for p in range(matrix.start[i], matrix.start[i + 1] if self.count > 1 else 0):
                    j = block[matrix.column[p]]
                    if first_user[j] < 0:
                        first_user[j] = i
                    self.count -= join(parent, i, first_user[j])
            for i in range(n):
                parent[i] = root(parent, i)

    def sums(self, cnp.ndarray values):
        """For each row, the sum of the values of its part."""
        cdef double* value = reals(values, self.size)
        cdef cnp.ndarray result = new_reals(self.size)
        cdef double* out = reals(result, self.size)
        cdef index i
        for i in range(self.size):
            out[self.first_row[i]] += value[i]
        return self.spread(result)

    def maxima(self, cnp.ndarray values):
        """For each row, the largest magnitude among the values of its part."""
        cdef double* value = reals(values, self.size)
        cdef cnp.ndarray result = new_reals(self.size)
        cdef double* out = reals(result, self.size)
        cdef index i
        for i in range(self.size):
            out[self.first_row[i]] = max(out[self.first_row[i]], fabs(value[i]))
        return self.spread(result)

    cdef cnp.ndarray spread(self, cnp.ndarray at_first_rows):
        cdef double* out = reals(at_first_rows, self.size)
        cdef index i
        for i in range(self.size):
            out[i] = out[self.first_row[i]]
        return at_first_rows
