"""Complementary pivoting on a dense tableau: the paths of Lemke, and of Lemke and Howson.

A box problem is loaded as an LCP w = Nz + r + td ≥ 0, z ≥ 0. A variable with one bound is a z. A
free one is the difference of two, and a second bound is a row with its own multiplier. Variables
are numbered w: 0 … m − 1, z: m … 2m − 1, and t: 2m. The tableau gives each basic variable as its
value plus a combination of the m + 1 others.

Where their block of M is regular, free variables need not be split: pivots make them basic at the
start, and they never leave. That takes a smaller tableau, and a shorter path.

Ties in the ratio test are broken as if r were perturbed by an infinitesimal vector with unrelated
entries. That is the lexicographic rule, which cannot cycle, for the cost of one more column.
"""
cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from conelcp._linalg.arrays cimport (
    add_multiple, index, inner, largest, length, new_reals, reals, scratch_ints, scratch_reals,
)
from conelcp._linalg.lanes cimport add_rank_one

cnp.import_array()

# An entry below this share of its column is not a pivot.
cdef double SMALLEST_PIVOT = 1e-11
# Free variables are split after all if one has no pivot above this share of its column.
cdef double SMALLEST_FREE_PIVOT = 1e-6
# Ratios are tied if they leave values that differ by less than this share of the largest.
cdef double TIE = 1e-13
# Lemke and Howson's paths differ greatly in length. One is given up for the next label's after this
# many pivots per variable, and that allowance doubles after each round of paths.
cdef index FIRST_PATH_LENGTH = 1
cdef index PATHS_PER_ROUND = 8
cdef double GOLDEN_RATIO = 0.6180339887498949


def lcp_size(cnp.ndarray lower, cnp.ndarray upper):
    """The size m of the LCP that stands for a box."""
    cdef index n = length(lower), i, size = 0
    cdef double* low = reals(lower, n)
    cdef double* high = reals(upper, n)
    for i in range(n):
        size += copies(low[i], high[i])
    return size


@cython.final
cdef class Tableau:
    """Room for boxes of n variables whose LCP has at most `capacity`. It can be loaded again.

    `place` has a nonbasic variable's column, and −1 less a basic one's row.
    """

    def __cinit__(self, index n, index capacity):
        if not 0 <= min(n, capacity) <= max(n, capacity) < 2**15:
            raise ValueError("the size is beyond a dense tableau")
        cdef index m = capacity
        self.owner, self.n, self.capacity, self.state = [], n, m, FAILED
        self.origin = scratch_ints(self.owner, 5 * m + 2, 0)
        self.in_row, self.in_column = self.origin + m, self.origin + 2 * m
        self.place = self.origin + 3 * m + 1
        self.sign = scratch_reals(self.owner, n + m * (m + 6) + 3)
        self.anchor, self.scratch = self.sign + m, self.sign + m + n
        self.table = self.scratch + 2 * m + 3

    def set_problem(self, cnp.ndarray matrix, cnp.ndarray q, cnp.ndarray lower, cnp.ndarray upper,
                    cnp.ndarray covering):
        """Load a dense M, with Lemke's covering vector d."""
        cdef index n = self.n
        if length(lower) != n or lcp_size(lower, upper) > self.capacity:
            raise ValueError("the problem does not fit the tableau")
        self.owner[2:] = [matrix, q, lower, upper]
        self.load(reals(matrix, n * n), reals(q, n), reals(lower, n), reals(upper, n),
                  reals(covering, n))

    def start_lemke(self):
        self.begin_lemke()

    def start_howson(self):
        self.begin_howson()

    def advance(self, index most_pivots):
        with nogil:
            self.follow(most_pivots)
        return self.state

    def point(self):
        cdef cnp.ndarray x = new_reals(self.n)
        if self.matrix != NULL:
            self.extract(reals(x, self.n))
        return x

    cdef void load(self, const double* matrix, const double* q, const double* lower,
                   const double* upper, const double* covering) noexcept nogil:
        """`covering` may be NULL for all ones. The caller sees that the problem fits."""
        self.whole = 0
        self.fill(matrix, q, lower, upper, covering)

    cdef bint load_eliminating(self, const double* matrix, const double* q, const double* lower,
                               const double* upper) noexcept nogil:
        """Load with the free variables basic. False if there are none, or they cannot be."""
        cdef index i, row, column
        cdef const double* rate
        self.whole = 0
        for i in range(self.n):
            if lower[i] == -INFINITY and upper[i] == INFINITY:
                self.origin[self.whole], self.sign[self.whole] = i, 1
                self.whole += 1
        if self.whole == 0:
            return False
        self.fill(matrix, q, lower, upper, NULL)
        for column in range(self.whole):
            rate, row = self.table + column * self.size, -1
            for i in range(self.whole):
                if self.in_row[i] == i and (row < 0 or fabs(rate[i]) > fabs(rate[row])):
                    row = i
            if not fabs(rate[row]) > SMALLEST_FREE_PIVOT * largest(rate, self.size):
                return False
            self.pivot(row, column)
        self.reset_perturbation()
        return True

    cdef void fill(self, const double* matrix, const double* q, const double* lower,
                   const double* upper, const double* covering) noexcept nogil:
        cdef index n = self.n, m = self.whole, i, k, j
        cdef bint is_shifted = False
        cdef const double* row
        cdef double direction
        cdef double* table = self.table
        cdef double* sign = self.sign
        cdef int* origin = self.origin
        self.matrix, self.q, self.lower, self.upper = matrix, q, lower, upper
        for i in range(n):
            self.anchor[i] = (lower[i] if lower[i] > -INFINITY
                              else upper[i] if upper[i] < INFINITY else 0)
            is_shifted |= self.anchor[i] != 0
            if self.whole and lower[i] == -INFINITY and upper[i] == INFINITY:
                continue
            for k in range(copies(lower[i], upper[i])):
                self.origin[m] = i
                if k == 0:
                    self.sign[m] = -1 if lower[i] == -INFINITY and upper[i] < INFINITY else 1
                else:
                    self.sign[m] = -1 if lower[i] == -INFINITY else 0
                m += 1
        self.size, self.pivots, self.state = m, 0, FAILED
        self.values = self.table + m * (m + 1)
        self.perturbation = self.values + m
        for k in range(m):
            i = self.origin[k]
            row = matrix + i * n
            direction = self.sign[k]
            for j in range(m):
                table[j * m + k] = direction * sign[j] * row[origin[j]]
            self.table[m * m + k] = fabs(self.sign[k]) * (1 if covering == NULL else covering[i])
            self.values[k] = self.sign[k] * (
                q[i] + (inner(row, self.anchor, n) if is_shifted else 0))
            if self.sign[k] == 0:
                self.values[k] = upper[i] - lower[i]
                self.table[(k - 1) * m + k], self.table[k * m + k - 1] = -1, 1
            self.in_row[k], self.place[k] = k, -1 - k
        memset(table + m * m, 0, self.whole * sizeof(double))  # an equation is not relaxed
        for k in range(m + 1):
            self.in_column[k], self.place[m + k] = m + k, k
        self.reset_perturbation()

    cdef void reset_perturbation(self) noexcept nogil:
        cdef double fraction = 0
        cdef index k
        for k in range(self.size):
            fraction += GOLDEN_RATIO
            fraction -= fraction >= 1
            self.perturbation[k] = 1 + fraction * fraction

    cdef void pivot(self, index row, index column) noexcept nogil:
        """Exchange a basic variable and a nonbasic one."""
        cdef index m = self.size, width = m + 3, first = 0, end = m, j
        cdef double* pivot_column = self.scratch
        cdef double* pivot_row = self.scratch + m
        cdef double inverse = 1 / self.table[column * m + row]
        memcpy(pivot_column, self.table + column * m, m * sizeof(double))
        for j in range(width):
            pivot_row[j] = -inverse * self.table[j * m + row]
        pivot_row[column] = inverse
        memset(self.table + column * m, 0, m * sizeof(double))
        while pivot_column[first] == 0 and first < row:  # in a game, half the column is zero
            first += 1
        while pivot_column[end - 1] == 0 and end > row + 1:
            end -= 1
        add_rank_one(self.table + first, m, pivot_column + first, end - first, pivot_row, width)
        for j in range(width):
            self.table[j * m + row] = pivot_row[j]
        self.in_row[row], self.in_column[column] = self.in_column[column], self.in_row[row]
        self.place[self.in_row[row]], self.place[self.in_column[column]] = -1 - row, column
        self.pivots += 1

    cdef index leaving_row(self, index column, int preferred, int also_preferred,
                           double tie_share) noexcept nogil:
        """The row that first reaches zero as a nonbasic variable rises, or −1 if none does.

        Rows may overshoot by `tie_share` of the largest value, which allows a larger pivot.
        """
        cdef index m = self.size, i, best = -1
        cdef const double* rate = self.table + column * m
        cdef index whole = self.whole
        cdef double least = -SMALLEST_PIVOT * largest(rate + whole, m - whole)
        cdef double tie = tie_share * largest(self.values + whole, m - whole)
        cdef double reach = INFINITY, order, first = INFINITY
        for i in range(whole, m):
            if rate[i] < least and max(self.values[i], 0.0) + tie < -reach * rate[i]:
                reach = -(max(self.values[i], 0.0) + tie) / rate[i]
        for i in range(whole, m):
            if rate[i] < least and self.values[i] <= -reach * rate[i]:
                if self.in_row[i] == preferred or self.in_row[i] == also_preferred:
                    return i
                order = -self.perturbation[i] / rate[i]
                if order < first:
                    first, best = order, i
        return best

    cdef int enter_until_feasible(self, int variable) noexcept nogil:
        """Raise a nonbasic variable until no row that it raises is negative.

        Returns the variable that leaves the basis, or −1 if none of those rows was negative.
        """
        cdef index m = self.size, column = self.place[variable], i, best = -1
        if column < 0:
            return -1
        cdef const double* rate = self.table + column * m
        cdef double needed = 0, order, first = INFINITY
        for i in range(m):
            if rate[i] > 0:
                needed = max(needed, -self.values[i] / rate[i])
        for i in range(m if needed > 0 else 0):
            if rate[i] > 0 and -self.values[i] / rate[i] >= (1 - TIE) * needed:
                order = self.perturbation[i] / rate[i]
                if order < first:
                    first, best = order, i
        if best < 0:
            return -1
        self.pivot(best, column)
        return self.in_column[column]

    cdef void begin_lemke(self) noexcept nogil:
        cdef int left = self.enter_until_feasible(2 * self.size) if self.size else -1
        self.dropped = 2 * self.size
        self.entering = (left + self.size) % self.dropped if left >= 0 else 0
        self.state = RUNNING if left >= 0 else SOLVED

    cdef void begin_howson(self) noexcept nogil:
        """For a game with positive costs, M = [0 A; Bᵀ 0] and q < 0."""
        self.paths = 0
        self.next_howson_path()

    cdef void next_howson_path(self) noexcept nogil:
        """The next label's z rises until the other player's rows hold, and then that player's best
        reply rises until the first player's do."""
        cdef int m = self.size, left = -1
        if self.paths:
            self.load(self.matrix, self.q, self.lower, self.upper, NULL)
        if m:
            self.dropped = self.paths % m
            left = self.enter_until_feasible(m + self.dropped)
        if 0 <= left < m:
            left = self.enter_until_feasible(m + left)
        self.state = FAILED if not 0 <= left < m else SOLVED if left == self.dropped else RUNNING
        self.entering = m + left
        self.allowance = FIRST_PATH_LENGTH * m << min(self.paths // PATHS_PER_ROUND, 30)
        self.paths += 1

    cdef PathState follow(self, index most_pivots) noexcept nogil:
        """Bring in the complement of whatever left, until the dropped label is back."""
        cdef int m = self.size, left, twin
        cdef index column, row, count
        for count in range(most_pivots):
            if self.state == RUNNING and self.dropped < m and self.pivots > self.allowance:
                self.next_howson_path()
            if self.state != RUNNING:
                break
            column = self.place[self.entering]
            twin = self.dropped + m if self.dropped < m else self.dropped
            row = self.leaving_row(column, self.dropped, twin, TIE) if column >= 0 else -1
            if row < 0:  # a ray, which in a game only rounding can cause
                self.state = FAILED
                if self.dropped < m and self.paths < m:
                    self.next_howson_path()
                continue
            left = self.in_row[row]
            self.pivot(row, column)
            self.entering = (left + m) % (2 * m)
            if left == self.dropped or left == twin:
                self.state = SOLVED
        return self.state

    cdef void extract(self, double* x) noexcept nogil:
        """The basic point, in the box's variables.

        Pivots gather rounding, so a solution is first refined once: the tableau's columns for the
        nonbasic w say how the basic variables answer to the residuals of those rows.
        """
        cdef index m = self.size, n = self.n, k, i
        cdef double residual
        self.assemble(x)
        if self.state != SOLVED:
            return
        for k in range(m):
            if self.place[k] >= 0 and self.sign[k] != 0:
                i = self.origin[k]
                residual = self.sign[k] * (inner(self.matrix + i * n, x, n) + self.q[i])
                if k + 1 < m and self.sign[k + 1] == 0:
                    residual += self.value(m + k + 1)
                add_multiple(self.values, -residual, self.table + self.place[k] * m, m)
        self.assemble(x)

    cdef void assemble(self, double* x) noexcept nogil:
        cdef index k, i
        memcpy(x, self.anchor, self.n * sizeof(double))
        for k in range(self.whole):
            x[self.origin[k]] = self.value(self.size + k)
        for k in range(self.whole, self.size):
            i = self.origin[k]
            x[i] += self.sign[k] * max(self.value(self.size + k), 0.0)
            if self.sign[k] == 0:
                x[i] = self.upper[i] if self.place[k] >= 0 else min(x[i], self.upper[i])
