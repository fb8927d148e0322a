"""The linear equations of a Newton step on a box, with one analysis for all of a solve's steps."""
cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs, isfinite

from conelcp._linalg.arrays cimport (
    add_multiple, clear, copy, copy_of, index, largest, new_reals, reals, scratch_reals,
)
from conelcp._linalg.csr cimport Csr
from conelcp._linalg.factor cimport Factor
from conelcp._methods.nonlinear.scale cimport Scale

import numpy as np

from conelcp._linalg.backends import PivotingFactor, make_factor
from conelcp._linalg.matrices import assemble
from conelcp._linalg.supernodal import SupernodalFactor
from conelcp._linalg.threads import threads_for

cnp.import_array()

# The scaled diagonal is raised to this, for factors in a fixed order. Refinement undoes that.
cdef double LEAST_PIVOT = 1e-8
# Refinement stops at the first share of the right-hand side. A solve that leaves the second fails.
cdef double ACCURATE = 1e-7
cdef double FAILED = 1e-2
cdef int MAX_SOLVES = 5
cdef int INVERSE_ITERATIONS = 3


@cython.final
cdef class StepSystem:
    """(J + diag(d)) Δx = right. A row whose d is infinite reads Δx = right instead, and a
    fixed variable's reads Δx = 0.

    Each J is stored in the union of the patterns so far, which soon stops growing.
    """

    cdef Csr matrix
    cdef Factor ordered, pivoting, factors
    cdef list owner
    cdef index n
    cdef double* regularised
    cdef double* unit
    cdef double* weight
    cdef double* scaled
    cdef double* rest

    def __cinit__(self, index n):
        self.n, self.owner = n, [None]
        self.unit, self.weight = scratch_reals(self.owner, n), scratch_reals(self.owner, n)
        self.scaled, self.rest = scratch_reals(self.owner, n), scratch_reals(self.owner, n)

    def factor(self, Csr jacobian not None, cnp.ndarray diagonal, Scale scale not None):
        if not jacobian.rows == jacobian.columns == scale.n == self.n:
            raise ValueError("the Jacobian and the system differ in size")
        cdef double* added = reals(diagonal, self.n)
        cdef index i
        self.factors = None
        for i in range(self.n):
            self.unit[i] = scale.unit[i]
            if not self.unit[i]:
                self.weight[i] = 0
            elif added[i] < INFINITY:
                self.weight[i] = 1 / (scale.size[i] + added[i] * self.unit[i])
            else:
                self.weight[i] = 1 / self.unit[i]
        if self.matrix is None or not self.load(jacobian, added):
            self.analyse(jacobian)
            self.load(jacobian, added)
        self.decompose(self.ordered)

    cdef analyse(self, Csr jacobian):
        own = np.arange(self.n)
        known = jacobian, *(() if self.matrix is None else (self.matrix,))
        parts = [(part.entry_rows(), part.indices, np.zeros(part.nnz)) for part in known]
        matrix = assemble((self.n, self.n), [*parts, (own, own, np.zeros(self.n))], True)
        self.matrix = None  # until the analysis, which may be interrupted, has ended
        self.ordered = make_factor(matrix.entry_rows(), matrix.indices, np.ones(self.n), False)
        self.matrix, self.pivoting, self.owner[0] = matrix, None, new_reals(matrix.nnz)
        self.regularised = reals(self.owner[0], self.matrix.nnz)

    cdef bint load(self, Csr jacobian, const double* added) noexcept nogil:
        """False if the pattern lacks one of the Jacobian's entries."""
        cdef index i, j, p, given
        cdef double value, weight
        cdef bint is_held
        for i in range(self.n):
            given, is_held = jacobian.start[i], not (self.unit[i] and added[i] < INFINITY)
            weight = 0 if is_held else self.weight[i]
            for p in range(self.matrix.start[i], self.matrix.start[i + 1]):
                j, value = self.matrix.column[p], 0
                if given < jacobian.start[i + 1] and jacobian.column[given] == j:
                    value = jacobian.value[given] * self.unit[j] * weight
                    given += 1
                if j == i:
                    value = 1 if is_held else value + added[i] * self.unit[i] * weight
                self.matrix.value[p] = value
                self.regularised[p] = LEAST_PIVOT if j == i and fabs(value) < LEAST_PIVOT else value
            if given < jacobian.start[i + 1]:
                return False
        return True

    cdef decompose(self, Factor factors):
        with threads_for(factors.flops), nogil:
            factors.decompose(self.matrix.value if factors.pivots else self.regularised)
        self.factors = factors

    def negative_pivots(self):
        """The rows whose pivots are negative. Factors that exchange rows tell of none."""
        if isinstance(self.factors, SupernodalFactor):
            return self.factors.negative_pivots().nonzero()[0]
        return np.zeros(0, np.intp)

    def least_resisted(self, cnp.ndarray direction):
        """Inverse iteration from a change in x: it turns towards any null vector."""
        if self.factors is None:
            raise ValueError("the system has no factors")
        cdef cnp.ndarray result = copy_of(reals(direction, self.n), self.n)
        cdef double* step = reals(result, self.n)
        cdef index i
        for i in range(self.n):
            step[i] = step[i] / self.unit[i] if self.unit[i] else 0
        for _ in range(INVERSE_ITERATIONS):
            self.factors.substitute(step)
        for i in range(self.n):
            step[i] *= self.unit[i]
        return result

    def solve(self, cnp.ndarray right, bint is_guess=False):
        """Δx, or None if the matrix is singular.

        Factors that pivot cost many times more. A guess at the active bounds is often singular
        anyway, so it gets them only once another step has needed them.
        """
        if self.factors is None:
            raise ValueError("the system has no factors")
        cdef double* given = reals(right, self.n)
        cdef cnp.ndarray result = new_reals(self.n)
        cdef double* step = reals(result, self.n)
        cdef double left
        cdef index i
        for i in range(self.n):
            self.scaled[i] = given[i] * self.weight[i]
        if not isfinite(largest(self.scaled, self.n)):
            return None
        with nogil:
            left = self.refine(step)
        if not (left <= FAILED or self.factors.pivots or (is_guess and self.pivoting is None)):
            if self.pivoting is None:
                rows = self.matrix.entry_rows()
                self.pivoting = PivotingFactor(self.n, rows, self.matrix.indices, False)
            self.decompose(self.pivoting)
            left = self.refine(step)
        for i in range(self.n):
            step[i] *= self.unit[i]
        return result if left <= FAILED else None

    cdef double refine(self, double* step) except? -1 nogil:
        """Solves for the scaled right-hand side, and returns the share of it that is left."""
        cdef double whole = largest(self.scaled, self.n) or 1, left = INFINITY, before
        cdef index i
        cdef int count
        clear(step, self.n)
        copy(self.rest, self.scaled, self.n)
        for count in range(MAX_SOLVES):
            self.factors.substitute(self.rest)
            add_multiple(step, 1, self.rest, self.n)
            for i in range(self.n):
                self.rest[i] = self.scaled[i] - self.matrix.row_dot(i, step)
            before, left = left, largest(self.rest, self.n) / whole
            if not ACCURATE < left < before / 2:
                break
        return left
