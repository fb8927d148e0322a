"""Finds the rows that leave their variables no choice, one after another.

Row i *forces* its variables if it is an equation in one of them, or if it can hold only with all of
them at zero. Its own variable must occur in just their rows, as a multiplier does, so that it can
be chosen afterwards to satisfy those. In a program these are singleton and forcing rows and, by
symmetry, singleton and dominated columns.

Rows are taken breadth first. Multipliers grow along a chain of rows that force one another, so
where equations are redundant the chains should be short.
"""
cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs

from conelcp._linalg.arrays cimport (
    codes, copy_of, flags, index, new_reals, reals, scratch_ints, scratch_reals, zeros,
)
from conelcp._linalg.csr cimport Csr

from conelcp._cones.base import FREE, NONNEG

cnp.import_array()

# A constant that has cancelled to this share of its terms is zero.
cdef double CANCELLED = 1e-15
# Forced values inherit each other's rounding. In a row with no variable left to absorb that, this
# share of the terms is still zero; kept, it would make the problem infeasible.
cdef double LEFT_OVER = 1e-12
# A longer row is not examined, which keeps the search linear in the size of the matrix.
cdef index LONGEST_ROW = 200


@cython.final
cdef class Forcing:
    """The search, which is carried out on construction, and its reversal.

    Attributes:
        remains: true for each variable that is neither forced nor the multiplier of a forcing row.
        values: the forced values, and zero elsewhere.
        q: the constants, with the forced values taken in.
    """

    def __cinit__(self, Csr matrix not None, cnp.ndarray q, cnp.ndarray kinds):
        cdef index n = matrix.rows, i
        if matrix.columns != n:
            raise ValueError("the matrix must be square")
        self.matrix, self.transposed, self.owner = matrix, matrix.transposed(), [kinds]
        self.remains, self.values = zeros(n, cnp.NPY_BOOL), new_reals(n)
        self.q, self.value = copy_of(reals(q, n), n), reals(self.values, n)
        self.kind, self.alive = codes(kinds, n), flags(self.remains, n)
        self.constant, self.terms = reals(self.q, n), scratch_reals(self.owner, n)
        self.forcing_row = scratch_ints(self.owner, n, 0)
        self.forced_by = scratch_ints(self.owner, n, -1)
        self.queue, self.is_queued = scratch_ints(self.owner, n, 0), scratch_ints(self.owner, n, 0)
        self.free, self.nonneg = FREE, NONNEG
        with nogil:
            for i in range(n):
                self.alive[i], self.terms[i] = True, fabs(self.constant[i])
                self.revisit(i)
            while self.waiting:
                self.waiting -= 1
                i, self.front = self.queue[self.front], (self.front + 1) % n
                self.is_queued[i] = False
                if self.alive[i] and self.forces(i):
                    self.remove(i)

    cdef void revisit(self, index i) noexcept nogil:
        if (self.alive[i] and not self.is_queued[i]
                and (self.kind[i] == self.free or self.kind[i] == self.nonneg)
                and self.matrix.start[i + 1] - self.matrix.start[i] <= LONGEST_ROW):
            self.queue[(self.front + self.waiting) % self.matrix.rows] = i
            self.is_queued[i] = True
            self.waiting += 1

    cdef bint forces(self, index i) noexcept nogil:
        cdef index p, j = -1, count = 0
        cdef index first = self.matrix.start[i], end = self.matrix.start[i + 1]
        cdef index offset = self.transposed.start[i] - first
        cdef double entry = 0, q = self.constant[i]
        cdef bint rises = False, falls = False, all_nonneg = True
        if self.transposed.start[i + 1] - offset != end:
            return False
        for p in range(first, end):
            if self.alive[self.matrix.column[p]]:
                j, entry = self.matrix.column[p], self.matrix.value[p]
                # A multiplier's column is its row, negated.
                if self.transposed.value[p + offset] != -entry or entry == 0:
                    return False
                count += 1
                rises, falls = rises or entry > 0, falls or entry < 0
                all_nonneg = all_nonneg and self.kind[j] == self.nonneg
            if self.transposed.column[p + offset] != self.matrix.column[p]:
                return False
        if count == 0:
            return fabs(q) <= LEFT_OVER * self.terms[i] or (q > 0 and self.kind[i] == self.nonneg)
        if self.kind[i] == self.free and count == 1:
            return fabs(q / entry) < INFINITY and (
                self.kind[j] == self.free or (all_nonneg and -q / entry >= 0))
        return all_nonneg and q == 0 and not (rises and (falls or self.kind[i] == self.nonneg))

    cdef void remove(self, index i) noexcept nogil:
        cdef double* value = self.value
        cdef index p, r, j, k
        cdef double term
        self.alive[i], self.forcing_row[self.steps] = False, i
        self.steps += 1
        for p in range(self.matrix.start[i], self.matrix.start[i + 1]):
            j = self.matrix.column[p]
            if self.alive[j]:
                self.alive[j], self.forced_by[j] = False, i
                value[j] = 0 - self.constant[i] / self.matrix.value[p]
                for r in range(self.transposed.start[j], self.transposed.start[j + 1]):
                    k, term = self.transposed.column[r], self.transposed.value[r] * value[j]
                    if self.alive[k]:
                        self.constant[k] += term
                        self.terms[k] += fabs(term)
                        if fabs(self.constant[k]) <= CANCELLED * self.terms[k]:
                            self.constant[k] = 0
                        self.revisit(k)

    def choose_multipliers(self, cnp.ndarray x, cnp.ndarray q=None):
        cdef index n = self.matrix.rows
        self.find_multipliers(reals(x, n), NULL if q is None else reals(q, n))

    cdef void find_multipliers(self, double* point, const double* constant) noexcept nogil:
        """Set in x the multiplier of each forcing row, so that the rows it forced hold.

        Those rows are Mx + q for a point, and −Mᵀx for a ray, which is given without q.
        """
        cdef index step, i, j, p
        cdef double* value = self.value
        cdef double slack, needed
        for step in range(self.steps - 1, -1, -1):
            i, needed = self.forcing_row[step], 0
            for p in range(self.matrix.start[i], self.matrix.start[i + 1]):
                j = self.matrix.column[p]
                if self.forced_by[j] != i:
                    continue
                slack = (-self.transposed.row_dot(j, point) if constant == NULL
                         else self.matrix.row_dot(j, point) + constant[j])
                # Row j falls by this entry for each unit of the multiplier. It must end at
                # zero if its variable is nonzero or free, and else must not end below zero.
                if (value[j] != 0 or self.kind[j] == self.free
                        or slack - needed * self.matrix.value[p] < 0):
                    needed = slack / self.matrix.value[p]
            point[i] = needed
