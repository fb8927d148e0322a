"""The independent parts of a square matrix, by union and find."""
cimport cython
cimport numpy as cnp
from libc.math cimport fabs
from libc.string cimport memset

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


cdef index find_parts(Csr matrix, const unsigned char* head, bint with_own_variable, int* first_row,
                      int* scratch) noexcept nogil:
    """The number of parts. `scratch` has room for two integers a row."""
    cdef index n = matrix.rows, count = n, i, p
    cdef int* block = scratch
    cdef int* first_user = scratch + n  # of each block of variables
    cdef int j
    for i in range(n):
        block[i] = i if head[i] or i == 0 else block[i - 1]
        first_row[i], first_user[i] = block[i], i if with_own_variable else -1
        count -= block[i] != i
    if matrix.start[n] == n * n:  # a full matrix is one part
        memset(first_row, 0, n * sizeof(int))
        return min(n, 1)
    for i in range(n):
        for p in range(matrix.start[i], matrix.start[i + 1]):
            if count == 1:
                break
            j = block[matrix.column[p]]
            if first_user[j] < 0:
                first_user[j] = i
            count -= join(first_row, i, first_user[j])
    for i in range(n):
        first_row[i] = root(first_row, i)
    return count


cdef void part_maxima(const int* first_row, const double* values, double* out,
                      index size) noexcept nogil:
    cdef index i
    for i in range(size):
        out[i] = 0
        out[first_row[i]] = max(out[first_row[i]], fabs(values[i]))
    for i in range(size):
        out[i] = out[first_row[i]]


@cython.final
cdef class Components:
    """Rows are connected if they are in one block, or involve the same block of variables.

    A block begins wherever `heads` is true. If `with_own_variable`, row i counts as involving
    variable i, as complementarity makes it. `count` is the number of parts.
    """

    def __cinit__(self, Csr matrix not None, cnp.ndarray heads, bint with_own_variable):
        cdef index n = matrix.rows
        if matrix.columns != n:
            raise ValueError("the matrix must be square")
        self.owner, self.size = [], n
        self.first_row = scratch_ints(self.owner, 3 * n, 0)
        self.count = find_parts(matrix, flags(heads, n), with_own_variable, self.first_row,
                                self.first_row + n)

    def sums(self, cnp.ndarray values):
        """For each row, the sum of the values of its part."""
        cdef double* value = reals(values, self.size)
        cdef cnp.ndarray result = new_reals(self.size)
        cdef double* out = reals(result, self.size)
        cdef index i
        for i in range(self.size):
            out[self.first_row[i]] += value[i]
        for i in range(self.size):
            out[i] = out[self.first_row[i]]
        return result
