"""The interface of a factorisation, and its dense form on LAPACK."""
cimport numpy as cnp
from libc.string cimport memset
from scipy.linalg.cython_blas cimport dtrsv
from scipy.linalg.cython_lapack cimport dgetrf, dpotrf

from conelcp._linalg.arrays cimport index, ints, length, reals, scratch_ints, scratch_reals

cnp.import_array()


cdef class Factor:
    """Factors matrices of one pattern: triplets, with repeats summed.

    A symmetric pattern lists each off-diagonal pair once, in either triangle. `flops` and
    `nonzeros` estimate the cost of `factor` and of `solve`.
    """

    def __init__(self, int n, bint pivots):
        self.n, self.pivots = n, pivots

    cpdef int factor(self, cnp.ndarray values) except -1:
        """Factor for these values; return how many pivots had to be replaced."""
        raise NotImplementedError

    cpdef int solve(self, cnp.ndarray vector) except -1:
        """Overwrite a right-hand side with the solution."""
        raise NotImplementedError


cdef class DenseFactor(Factor):
    """Cholesky where the matrix is symmetric and of one sign, else LU with partial pivoting."""

    cdef list owner
    cdef index count
    cdef int* row
    cdef int* column
    cdef int* swaps
    cdef double* matrix  # by rows, so LAPACK sees the transpose
    cdef double sign
    cdef bint symmetric, cholesky

    def __init__(self, int n, cnp.ndarray rows, cnp.ndarray columns, cnp.ndarray signs,
                 bint symmetric):
        Factor.__init__(self, n, True)
        cdef double* sign = reals(signs, n)
        cdef index p
        self.owner, self.count, self.symmetric = [rows, columns], length(rows), symmetric
        self.row, self.column = ints(rows, self.count), ints(columns, self.count)
        for p in range(self.count):
            if not (0 <= self.row[p] < n and 0 <= self.column[p] < n):
                raise IndexError("an entry lies outside the matrix")
        self.matrix = scratch_reals(self.owner, <index>n * n)
        self.swaps = scratch_ints(self.owner, n, 1)
        self.sign = sign[0] if symmetric and n else 0
        for p in range(n):
            if sign[p] != self.sign:
                self.sign = 0
        self.flops = <double>n * n * n * (1 if self.sign else 2) / 3
        self.nonzeros = <double>n * n / 2

    cpdef int factor(self, cnp.ndarray values) except -1:
        cdef double* value = reals(values, self.count)
        cdef int n = self.n, info = 1, replaced = 0
        cdef index p, size = n
        if n == 0:
            return 0
        with nogil:
            if self.sign:
                memset(self.matrix, 0, size * size * sizeof(double))
                for p in range(self.count):
                    self.matrix[max(self.row[p], self.column[p]) * size
                                + min(self.row[p], self.column[p])] += self.sign * value[p]
                dpotrf("U", &n, self.matrix, &n, &info)
            self.cholesky = info == 0
            self.orientation = -1 if self.cholesky and self.sign < 0 and n % 2 else 1
            if not self.cholesky:
                memset(self.matrix, 0, size * size * sizeof(double))
                for p in range(self.count):
                    self.matrix[self.row[p] * size + self.column[p]] += value[p]
                    if self.symmetric and self.row[p] != self.column[p]:
                        self.matrix[self.column[p] * size + self.row[p]] += value[p]
                dgetrf(&n, &n, self.matrix, &n, self.swaps, &info)
                for p in range(size):
                    if self.matrix[p * size + p] == 0:
                        self.matrix[p * size + p] = 1
                        replaced += 1
                    if (self.matrix[p * size + p] < 0) != (self.swaps[p] != p + 1):
                        self.orientation = -self.orientation
        return replaced

    cpdef int solve(self, cnp.ndarray vector) except -1:
        cdef double* x = reals(vector, self.n)
        cdef int n = self.n, one = 1, i, j
        if n == 0:
            return 0
        with nogil:
            if self.cholesky:
                dtrsv("U", "T", "N", &n, self.matrix, &n, x, &one)
                dtrsv("U", "N", "N", &n, self.matrix, &n, x, &one)
                for i in range(n):
                    x[i] *= self.sign
            else:
                dtrsv("U", "T", "N", &n, self.matrix, &n, x, &one)
                dtrsv("L", "T", "U", &n, self.matrix, &n, x, &one)
                for i in range(n - 1, -1, -1):
                    j = self.swaps[i] - 1
                    x[i], x[j] = x[j], x[i]
        return 0
