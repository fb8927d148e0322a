"""Goldfarb and Idnani's dual active-set method, for small linear and quadratic programs.

It starts at the unconstrained minimum, and enforces one violated row after another while the
multipliers stay feasible. It needs a definite Hessian, so each *round* solves the proximal problem
with H = P + W, for a small diagonal W, centred on the last round's answer. Later rounds start from
the rows that are active, and so also serve as iterative refinement.

With N for the active rows as columns, the method keeps J and a triangular R such that JᵀHJ = I
and JᵀN = [R; 0]. The first `count` columns of J are J₁; the others, J₂, leave those rows alone.
"""
cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, copysign, fabs, sqrt
from libc.string cimport memcpy, memmove, memset

from conelcp._linalg.arrays cimport add_multiple, index, inner, largest, scratch_ints, scratch_reals
from conelcp._linalg.csr cimport Csr
from conelcp._linalg.lanes cimport add_rank_one

from conelcp._base.precision import ROUNDING
from conelcp._cones.base import NONNEG, ZERO

cnp.import_array()

cdef signed char EQUATION = ZERO, INEQUALITY = NONNEG
cdef double LAST_DIGITS = ROUNDING
# W is this share of P's diagonal: above the rounding in a singular P, and too small to matter.
cdef double SHARE_OF_CURVATURE = 1e-9
# A variable without curvature may move this many times the size of the data in one round.
cdef double LINEAR_RANGE = 1e5
# A row depends on the active ones if no more than this share of it lies outside their span.
cdef double DEPENDENT = 1e-11
# For an equation that share allows for data in nine digits. The verifier sees if it was too much.
cdef double REPEATED = 1e-8
# Equations with this share go first, since one that is barely independent gets a huge multiplier.
cdef double CLEARLY_NEW = 0.3
# Changes of the active set, for each variable, after which other methods are the better bet.
cdef index CHANGES = 10


@cython.final
cdef class DualActiveSet:
    """Minimises xᵀPx/2 + cᵀx subject to Ax ≤ b, or = b, on the rows whose kinds say so."""

    def __cinit__(self, Csr P, Csr A not None):
        cdef index n = A.columns, m = A.rows
        if P is not None and not P.rows == P.columns == n:
            raise ValueError("P and A differ in size")
        self.P, self.A, self.n, self.m, self.owner = P, A, n, m, []
        self.most_changes = CHANGES * (n + 5)
        self.active = scratch_ints(self.owner, n + m, 0)
        self.is_met = self.active + n
        self.J = scratch_reals(self.owner, n * (2 * n + 8) + m)
        self.R, self.x = self.J + n * n, self.J + 2 * n * n
        self.y, self.centre, self.weight = self.x + n, self.x + 2 * n, self.x + 3 * n
        self.reach, self.d, self.r = self.x + 4 * n, self.x + 5 * n, self.x + 6 * n
        self.z, self.norm = self.x + 7 * n, self.x + 8 * n

    cdef bint start(self, const double* c, const double* b,
                    const signed char* kinds) noexcept nogil:
        """Factor H and enforce the equations. False unless P is positive semidefinite."""
        cdef index i, turn
        cdef double curvature, share
        self.c, self.b, self.kinds = c, b, kinds
        for i in range(self.m):
            self.norm[i] = largest(self.A.value + self.A.start[i],
                                   self.A.start[i + 1] - self.A.start[i])
        if not (self.choose_weights() and self.factor()):
            return False
        for turn in range(2):
            share = REPEATED if turn else CLEARLY_NEW
            for i in range(self.m):
                if kinds[i] == EQUATION and not self.is_met[i]:
                    curvature = self.find_directions(i)
                    if curvature > share * share * inner(self.d, self.d, self.count):
                        self.append(i, curvature, 0)
        return True

    cdef bint choose_weights(self) noexcept nogil:
        cdef index i, p
        cdef double linear = (largest(self.c, self.n) or 1) / self.size_of_data() / LINEAR_RANGE
        for i in range(self.n):
            self.weight[i] = linear
            if self.P is not None and self.P.start[i] < self.P.start[i + 1]:
                self.weight[i] = 0
                for p in range(self.P.start[i], self.P.start[i + 1]):
                    if self.P.column[p] == i:
                        self.weight[i] = SHARE_OF_CURVATURE * self.P.value[p]
            if not 0 < self.weight[i] < INFINITY:
                return False
        return True

    cdef double size_of_data(self) noexcept nogil:
        """The distance from 0 of the furthest row, other than limits that stand for infinity."""
        cdef double needed = 1, near = 0, furthest = 0, distance
        cdef index i
        for i in range(self.m):
            if self.norm[i] > 0 and (self.kinds[i] == EQUATION or self.b[i] < 0):
                needed = max(needed, fabs(self.b[i]) / self.norm[i])
        for i in range(self.m):
            if self.norm[i] > 0 and (self.kinds[i] == EQUATION or self.kinds[i] == INEQUALITY):
                distance = fabs(self.b[i]) / self.norm[i]
                furthest = max(furthest, distance)
                near = max(near, distance if distance <= LINEAR_RANGE * needed else 0)
        return near or furthest or 1

    cdef bint factor(self) noexcept nogil:
        """J = L⁻ᵀ for H = LLᵀ, by eliminating in H, which R holds meanwhile, and in I alike."""
        cdef index n = self.n, i, k, p
        cdef double* H = self.R
        cdef double scale
        for i in range(n):
            H[i * n + i], self.J[i * n + i] = self.weight[i], 1
            if self.P is not None:
                for p in range(self.P.start[i], self.P.start[i + 1]):
                    H[i * n + self.P.column[p]] += self.P.value[p]
        for k in range(n):
            if not H[k * n + k] > 0:
                return False
            scale = 1 / sqrt(H[k * n + k])
            for i in range(k + 1):
                self.J[k * n + i] *= scale
            for i in range(k + 1, n):
                self.d[i] = scale * H[k * n + i]
                self.r[i] = -self.d[i]
            i = k + 1
            add_rank_one(H + i * n + i, n, self.d + i, n - i, self.r + i, n - i)
            add_rank_one(self.J + i * n, n, self.J + k * n, i, self.r + i, n - i)
        return True

    cdef Ending take_round(self) noexcept nogil:
        cdef index before = self.changes, k, worst
        cdef double least
        memcpy(self.centre, self.x, self.n * sizeof(double))
        memset(self.reach, 0, self.n * sizeof(double))
        memset(self.is_met, 0, self.m * sizeof(int))
        for k in range(self.count):
            self.is_met[self.active[k]] = True
        for _ in range(self.n + 1):
            self.minimise_on_active_rows()
            worst, least = -1, 0
            for k in range(self.count):
                if self.kinds[self.active[k]] == INEQUALITY:
                    if self.y[k] * self.norm[self.active[k]] < least:
                        worst, least = k, self.y[k] * self.norm[self.active[k]]
            if worst < 0:
                break
            self.drop(worst)
        while self.changes < self.most_changes:
            self.entering = self.most_violated()
            if self.entering < 0:
                return SETTLED if self.changes == before else CHANGED
            if not self.enforce(self.entering):
                return CONFLICT
        return GAVE_UP

    cdef void minimise_on_active_rows(self) noexcept nogil:
        """One Newton step from x and y, with the active rows as equations."""
        cdef index n = self.n, count = self.count, i, k, p
        cdef double* gradient = self.z
        for i in range(n):
            gradient[i] = self.c[i] + self.weight[i] * (self.x[i] - self.centre[i])
            if self.P is not None:
                gradient[i] += self.P.row_dot(i, self.x)
        for k in range(count):
            i = self.active[k]
            for p in range(self.A.start[i], self.A.start[i + 1]):
                gradient[self.A.column[p]] += self.y[k] * self.A.value[p]
        # The step is −Jd, where Rᵀd₁ is the active rows' violation and d₂ = J₂ᵀ · gradient.
        for k in range(n):
            self.d[k] = inner(self.J + k * n, gradient, n)
        for k in range(count):
            i, self.r[k] = self.active[k], self.d[k]
            self.d[k] = (self.A.row_dot(i, self.x) - self.b[i]
                         - inner(self.R + k * n, self.d, k)) / self.R[k * n + k]
            self.r[k] -= self.d[k]
        self.back_substitute(self.r)
        add_multiple(self.y, -1, self.r, count)
        self.combine_columns(0)
        add_multiple(self.x, -1, self.z, n)

    cdef index most_violated(self) noexcept nogil:
        """The inequality that is furthest from holding, beyond the rounding in x, or −1."""
        cdef index i, worst = -1
        cdef double violation, most = 0
        for i in range(self.n):
            self.reach[i] = max(self.reach[i], fabs(self.x[i]))
        for i in range(self.m):
            if self.kinds[i] == INEQUALITY and not self.is_met[i]:
                violation = self.A.row_dot(i, self.x) - self.b[i]
                if (violation > most * self.norm[i]
                        and violation > LAST_DIGITS * self.A.row_terms(i, self.reach)):
                    worst, most = i, violation / self.norm[i]
        return worst

    cdef bint enforce(self, index row) noexcept nogil:
        """Raise a row's multiplier until it holds, dropping rows whose multipliers reach zero."""
        cdef double multiplier = 0, curvature, step
        cdef index k, blocking
        for _ in range(self.n + 1):
            curvature = self.find_directions(row)
            step, blocking = INFINITY, -1
            if curvature > 0:
                step = max(self.A.row_dot(row, self.x) - self.b[row], 0.0) / curvature
            memcpy(self.r, self.d, self.count * sizeof(double))
            self.back_substitute(self.r)
            if curvature == 0 and multiplier == 0 and self.is_implied(row):
                self.is_met[row] = True
                return True
            for k in range(self.count):
                if (self.kinds[self.active[k]] == INEQUALITY and self.y[k] < step * self.r[k]
                        and self.r[k] * self.norm[self.active[k]] > DEPENDENT * self.norm[row]):
                    step, blocking = max(self.y[k], 0.0) / self.r[k], k
            if not step < INFINITY:
                break
            multiplier += step
            add_multiple(self.y, -step, self.r, self.count)
            if curvature > 0:
                add_multiple(self.x, -step, self.z, self.n)
            if blocking < 0:
                self.append(row, curvature, multiplier)
                return True
            self.drop(blocking)
        return False

    cdef bint is_implied(self, index row) noexcept nogil:
        """Whether a row that is the combination r of the active ones errs only as they do."""
        cdef double terms = self.A.row_terms(row, self.reach)
        cdef double violation = self.A.row_dot(row, self.x) - self.b[row]
        cdef index k, i
        for k in range(self.count):
            i = self.active[k]
            if self.r[k] != 0:
                terms += fabs(self.r[k]) * self.A.row_terms(i, self.reach)
                violation -= self.r[k] * (self.A.row_dot(i, self.x) - self.b[i])
        return violation <= LAST_DIGITS * terms

    cdef double find_directions(self, index row) noexcept nogil:
        """Set d = Jᵀa and z = J₂d₂ for a row a. Returns ‖d₂‖², or 0 if the row is dependent."""
        cdef index n = self.n, count = self.count, k
        for k in range(n):
            self.d[k] = self.A.row_dot(row, self.J + k * n)
        cdef double curvature = inner(self.d + count, self.d + count, n - count)
        if not curvature > DEPENDENT * DEPENDENT * inner(self.d, self.d, count):
            return 0
        self.combine_columns(count)
        return curvature

    cdef void combine_columns(self, index first) noexcept nogil:
        """z = Jd, over the columns from `first` on."""
        memset(self.z, 0, self.n * sizeof(double))
        cdef index k
        for k in range(first, self.n):
            if self.d[k] != 0:
                add_multiple(self.z, self.d[k], self.J + k * self.n, self.n)

    cdef void back_substitute(self, double* vector) noexcept nogil:
        cdef index k
        for k in range(self.count - 1, -1, -1):
            if vector[k] != 0:
                vector[k] /= self.R[k * self.n + k]
                add_multiple(vector, -vector[k], self.R + k * self.n, k)

    cdef void append(self, index row, double curvature, double multiplier) noexcept nogil:
        """Make active the row whose directions were last found, by a reflection of J₂."""
        cdef index n = self.n, count = self.count, k, pivot = self.count
        cdef double* J2 = self.J + count * n
        # With the largest entry of d₂ first, the columns at its zeros stay as they are.
        for k in range(count, n):
            pivot = k if fabs(self.d[k]) > fabs(self.d[pivot]) else pivot
        self.d[count], self.d[pivot] = self.d[pivot], self.d[count]
        for k in range(n):
            J2[k], self.J[pivot * n + k] = self.J[pivot * n + k], J2[k]
        cdef double length = copysign(sqrt(curvature), self.d[count])
        memcpy(self.R + count * n, self.d, count * sizeof(double))
        self.R[count * n + count] = -length
        self.d[count] += length
        cdef double scale = -1 / (length * self.d[count])
        for k in range(n):
            self.z[k] = scale * (self.z[k] + length * J2[k])
        add_rank_one(J2, n, self.z, n, self.d + count, n - count)
        self.active[count], self.y[count], self.is_met[row] = row, multiplier, True
        self.count += 1
        self.changes += 1

    cdef void drop(self, index place) noexcept nogil:
        """Remove a column of R, and restore its shape by rotations, which J undergoes too."""
        cdef index n = self.n, k, j, after = self.count - place - 1
        cdef double cosine, sine, length
        cdef double* R = self.R
        self.is_met[self.active[place]] = False
        memmove(self.active + place, self.active + place + 1, after * sizeof(int))
        memmove(self.y + place, self.y + place + 1, after * sizeof(double))
        memmove(R + place * n, R + (place + 1) * n, after * n * sizeof(double))
        self.count -= 1
        self.changes += 1
        for k in range(place, self.count):
            length = sqrt(inner(R + k * n + k, R + k * n + k, 2))
            cosine, sine = R[k * n + k] / length, R[k * n + k + 1] / length
            for j in range(k, self.count):
                rotate(R + j * n + k, R + j * n + k + 1, cosine, sine)
            for j in range(n):
                rotate(self.J + k * n + j, self.J + (k + 1) * n + j, cosine, sine)

    cdef void extract(self, double* x, double* y) noexcept nogil:
        """The point and every row's multiplier. A variable on a bound is exactly on it."""
        cdef index k, i, p
        memcpy(x, self.x, self.n * sizeof(double))
        memset(y, 0, self.m * sizeof(double))
        for k in range(self.count):
            i = self.active[k]
            y[i], p = self.y[k], self.A.start[i]
            if self.A.start[i + 1] == p + 1:
                x[self.A.column[p]] = self.b[i] / self.A.value[p] + 0.0

    cdef void extract_conflict(self, double* y) noexcept nogil:
        """After CONFLICT, the combination of rows that cancels, less the rounding in it."""
        cdef index k, i
        memset(y, 0, self.m * sizeof(double))
        y[self.entering] = 1
        for k in range(self.count):
            i = self.active[k]
            if fabs(self.r[k]) * self.norm[i] > DEPENDENT * self.norm[self.entering]:
                y[i] = -self.r[k]


cdef inline void rotate(double* a, double* b, double cosine, double sine) noexcept nogil:
    a[0], b[0] = cosine * a[0] + sine * b[0], cosine * b[0] - sine * a[0]
