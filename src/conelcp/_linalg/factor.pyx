"""The interface of a factorisation, and its dense form on LAPACK."""
cimport numpy as cnp
from libc.string cimport memset
from scipy.linalg.cython_blas cimport dgemm, dsyrk, dtrsm, dtrsv
from scipy.linalg.cython_lapack cimport dgetrf, dlaswp, dpotrf

from conelcp._linalg cimport small
from conelcp._linalg.arrays cimport (
    copy, copy_of, index, ints, length, reals, scratch_ints, scratch_reals,
)

from conelcp._base.stopping import checkpoint

cnp.import_array()

cdef enum:
    # Up to this order one LAPACK call takes a fraction of a second, so it need not be divided.
    UNDIVIDED_ORDER = 2048
    # The columns that are eliminated together, enough for the BLAS to run at full speed.
    PANEL = 384
    # The columns that are updated between two checkpoints.
    STRIP = 2048


cdef int check() except -1 with gil:
    checkpoint()
    return 0


cdef int cholesky(int n, double* a) except -1 nogil:
    """As LAPACK's dpotrf("U"), a panel at a time; returns 0 if the matrix is positive definite."""
    cdef int step = n if n <= UNDIVIDED_ORDER else PANEL, first = 0, info = 0
    cdef int width, rest, done, strip
    cdef double one = 1, minus = -1
    cdef double* corner
    cdef double* beside
    cdef double* part
    while first < n:
        width = min(step, n - first)
        rest, corner = n - first - width, a + <index>first * n + first
        dpotrf("U", &width, corner, &n, &info)
        if info:
            return 1
        done = 0
        while done < rest:
            check()
            strip, beside = min(STRIP, rest - done), corner + <index>width * n
            part = beside + <index>done * n
            dtrsm("L", "U", "T", "N", &width, &strip, &one, corner, &n, part, &n)
            dgemm("T", "N", &done, &strip, &width, &minus, beside, &n, part, &n, &one,
                  part + width, &n)
            dsyrk("U", "T", &strip, &width, &minus, part, &n, &one, part + width + done, &n)
            done += strip
        first += width
    return 0


cdef int lu(int n, double* a, int* swaps) except -1 nogil:
    """As LAPACK's dgetrf, a panel at a time."""
    cdef int step = n if n <= UNDIVIDED_ORDER else PANEL, first = 0, info = 0, unit = 1
    cdef int width, height, below, column, strip, top, last, i
    cdef double one = 1, minus = -1
    cdef double* corner
    cdef double* part
    if n <= small.SMALL_SYSTEM:
        small.lu(n, a, swaps)
        return 0
    while first < n:
        width, height = min(step, n - first), n - first
        below, top, last = height - width, first + 1, first + width
        corner = a + <index>first * n + first
        dgetrf(&height, &width, corner, &n, swaps + first, &info)
        for i in range(first, last):
            swaps[i] += first
        if first:
            dlaswp(&first, a, &n, &top, &last, swaps, &unit)
        column = last
        while column < n:
            check()
            strip, part = min(STRIP, n - column), a + <index>column * n
            dlaswp(&strip, part, &n, &top, &last, swaps, &unit)
            dtrsm("L", "L", "N", "U", &width, &strip, &one, corner, &n, part + first, &n)
            dgemm("N", "N", &below, &strip, &width, &minus, corner + width, &n, part + first, &n,
                  &one, part + last, &n)
            column += strip
        first = last
    return 0


cdef class Factor:
    """Factors matrices of one pattern: triplets, with repeats summed.

    A symmetric pattern lists each off-diagonal pair once, in either triangle. `flops` and
    `nonzeros` estimate the cost of `factor` and of `solve`.
    """

    def __init__(self, int n, index count, bint pivots):
        self.n, self.count, self.pivots = n, count, pivots

    def factor(self, cnp.ndarray values):
        """Factor for these values; return how many pivots had to be replaced."""
        cdef double* value = reals(values, self.count)
        cdef int replaced
        with nogil:
            replaced = self.decompose(value)
        return replaced

    def solve(self, cnp.ndarray vector):
        """Overwrite a right-hand side with the solution."""
        cdef double* x = reals(vector, self.n)
        with nogil:
            self.substitute(x)

    cdef int decompose(self, const double* value) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef bint outweigh_rounding(self) noexcept nogil:
        """Make later factorisations steadier and less exact. False if that changes nothing."""
        return False

    cdef int substitute(self, double* x) except -1 nogil:
        with gil:
            raise NotImplementedError


cdef class PythonFactor(Factor):
    """For a subclass that overrides `factor` and `solve` in Python."""

    cdef int decompose(self, const double* value) except -1 nogil:
        with gil:
            return self.factor(copy_of(value, self.count))

    cdef int substitute(self, double* x) except -1 nogil:
        with gil:
            vector = copy_of(x, self.n)
            self.solve(vector)
            copy(x, reals(vector, self.n), self.n)
        return 0


cdef class DenseFactor(Factor):
    """LU with partial pivoting, or Cholesky for a large symmetric matrix of one sign."""

    cdef list owner
    cdef int* row
    cdef int* column
    cdef int* swaps
    cdef double* matrix  # by rows, so LAPACK sees the transpose
    cdef double sign
    cdef bint symmetric, cholesky

    def __init__(self, int n, cnp.ndarray rows, cnp.ndarray columns, cnp.ndarray signs,
                 bint symmetric):
        Factor.__init__(self, n, length(rows), True)
        cdef double* sign = reals(signs, n)
        cdef index p
        self.owner, self.symmetric = [rows, columns], symmetric
        self.row, self.column = ints(rows, self.count), ints(columns, self.count)
        for p in range(self.count):
            if not (0 <= self.row[p] < n and 0 <= self.column[p] < n):
                raise IndexError("an entry lies outside the matrix")
        self.matrix = scratch_reals(self.owner, <index>n * n)
        self.swaps = scratch_ints(self.owner, n, 1)
        self.sign = sign[0] if symmetric and n > small.SMALL_SYSTEM else 0
        for p in range(n):
            if sign[p] != self.sign:
                self.sign = 0
        self.flops = <double>n * n * n * (1 if self.sign else 2) / 3
        self.nonzeros = <double>n * n / 2

    cdef int decompose(self, const double* value) except -1 nogil:
        cdef int n = self.n, info = 1, replaced = 0
        cdef index p, size = n
        if self.sign:
            memset(self.matrix, 0, size * size * sizeof(double))
            for p in range(self.count):
                self.matrix[max(self.row[p], self.column[p]) * size
                            + min(self.row[p], self.column[p])] += self.sign * value[p]
            info = cholesky(n, self.matrix)
        self.cholesky = info == 0
        self.orientation = -1 if self.cholesky and self.sign < 0 and n % 2 else 1
        if self.cholesky:
            return 0
        memset(self.matrix, 0, size * size * sizeof(double))
        for p in range(self.count):
            self.matrix[self.row[p] * size + self.column[p]] += value[p]
            if self.symmetric and self.row[p] != self.column[p]:
                self.matrix[self.column[p] * size + self.row[p]] += value[p]
        lu(n, self.matrix, self.swaps)
        for p in range(size):
            if self.matrix[p * size + p] == 0:
                self.matrix[p * size + p] = 1
                replaced += 1
            if (self.matrix[p * size + p] < 0) != (self.swaps[p] != p + 1):
                self.orientation = -self.orientation
        return replaced

    cdef int substitute(self, double* x) except -1 nogil:
        cdef int n = self.n, one = 1, i, j
        if self.cholesky:
            dtrsv("U", "T", "N", &n, self.matrix, &n, x, &one)
            dtrsv("U", "N", "N", &n, self.matrix, &n, x, &one)
            for i in range(n):
                x[i] *= self.sign
            return 0
        if n <= small.SMALL_SYSTEM:
            small.solve_transposed(n, self.matrix, x)
        else:
            dtrsv("U", "T", "N", &n, self.matrix, &n, x, &one)
            dtrsv("L", "T", "U", &n, self.matrix, &n, x, &one)
        for i in range(n - 1, -1, -1):
            j = self.swaps[i] - 1
            x[i], x[j] = x[j], x[i]
        return 0
