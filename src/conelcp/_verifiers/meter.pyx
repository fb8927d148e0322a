"""Finds the sizes and units of a linear problem, and applies the rule to its exact Mx + q.

A row's size is its constant. Row k notices a change in xⱼ of its size over |Mₖⱼ|, and the least
such change is the unit of xⱼ. A row without a constant borrows a size: its largest term, once x is
scaled so that the largest of its variables is one unit. So the data bound every size.
"""
cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from conelcp._cones.product cimport Product
from conelcp._linalg.arrays cimport (
    copy, index, inner, largest, length, new_reals, reals, scratch_reals,
)
from conelcp._linalg.csr cimport Csr
from conelcp._linalg.exact cimport exact_inner, exact_row
from conelcp._problems.residue cimport residue_level
from conelcp._verifiers.rule cimport Errors, Rule, worse

from conelcp._base.precision import ROUNDING

cnp.import_array()

cdef double LAST_DIGITS = ROUNDING
# The least size is this multiple of a residue, which the default tolerance therefore excuses.
cdef double RESIDUES_PER_SIZE = 1e8
# A borrowed size is that of the strictest row nearby, so it counts for this many times more.
cdef double BORROWING_MARGIN = 30
# A row whose terms are this many times its size is summed in twice the working precision.
cdef double CANCELLATION = 1e3
# In a program the duality gap is held to `tol`. One pair of a slack and its multiplier need only
# show that it is not lost beside a larger one, and may err this many times more.
cdef double PAIR_ALLOWANCE = 30

cdef enum:
    # Sizes are borrowed in sweeps, forwards and backwards in turn.
    MAX_SWEEPS = 6


cdef double default_among(const double* sizes, index count) noexcept nogil:
    """1, unless the given sizes are all below that, or all so large that 1 is their rounding."""
    cdef double least = INFINITY, most = 0
    cdef index i
    for i in range(count):
        if 0 < sizes[i] < INFINITY:
            least, most = min(least, sizes[i]), max(most, sizes[i])
    return min(max(1.0, RESIDUES_PER_SIZE * LAST_DIGITS * least), most) if most > 0 else 1


cdef double size_constants(double* constant, index count, double* default) noexcept nogil:
    """Turn magnitudes of constants into sizes, or zero for a residue. Returns the least size."""
    cdef double residue = residue_level(constant, count)
    cdef index i
    for i in range(count):
        constant[i] = max(constant[i], RESIDUES_PER_SIZE * residue) * (constant[i] > residue)
    cdef double size = default_among(constant, count)
    for i in range(count):
        default[i] = size
    return RESIDUES_PER_SIZE * residue


def sizes_of(cnp.ndarray constants):
    """For a problem without entries: the rows' own sizes, their defaults, and the least size."""
    cdef cnp.ndarray sizes = abs(constants), defaults = new_reals(length(constants))
    cdef index n = length(sizes)
    return sizes, defaults, size_constants(reals(sizes, n), n, reals(defaults, n))


@cython.final
cdef class Meter(Rule):
    """Measures points of one problem. It holds the caller's arrays, and does not copy them.

    A program is its optimality conditions, with its `variables` first and then the multipliers.
    The rows of each kind have their own default size and least size.

    Attributes:
        constants: each row's own size, or zero if it has to borrow one.
    """

    def __init__(self, Csr matrix not None, Product cones, Form form, index variables=0,
                 double offset=0):
        cdef index n = matrix.rows
        if matrix.columns != n or not 0 <= variables <= n:
            raise ValueError("the matrix must be square, with a row for each variable")
        Rule.__init__(self, n, cones)
        self.matrix, self.form, self.variables, self.offset = matrix, form, variables, offset
        self.constants = new_reals(n)
        self.constant, self.rest = reals(self.constants, n), scratch_reals(self.owner, 8 * n)
        self.own, self.borrowed = self.rest + n, self.rest + 2 * n
        self.weight, self.magnitude = self.rest + 3 * n, self.rest + 4 * n
        self.noticed, self.least = self.rest + 5 * n, self.rest + 6 * n
        self.terms = self.rest + 7 * n

    def set_problem(self, cnp.ndarray q, cnp.ndarray lower, cnp.ndarray upper):
        self.load(reals(q, self.n), reals(lower, self.n), reals(upper, self.n))
        self.owner[0] = q, lower, upper

    def measure(self, cnp.ndarray x, double tol=1):
        """The `Reading` as a dictionary, and s."""
        cdef cnp.ndarray s = new_reals(self.n)
        cdef double* point = reals(x, self.n)
        cdef double* slack = reals(s, self.n)
        cdef Reading reading
        if self.q == NULL:
            raise ValueError("the meter holds no problem")
        with nogil:
            reading = self.read(point, slack, tol)
        return reading, s

    def remeasure(self, cnp.ndarray x, cnp.ndarray s):
        """The `Reading` of a given pair, in the sizes of the point that was last measured."""
        if self.q == NULL:
            raise ValueError("the meter holds no problem")
        return self.judged(reals(x, self.n), reals(s, self.n), self.rest, 1)

    def judge(self, cnp.ndarray x, cnp.ndarray s):
        reading = self.remeasure(x, s)
        return reading["residual"], reading["error"]

    cdef void load(self, const double* q, const double* lower, const double* upper) noexcept nogil:
        cdef index b
        self.q, self.lower, self.upper = q, lower, upper
        self.find_constants(0, self.variables, self.floor)
        self.find_constants(self.variables, self.n, self.floor + 1)
        self.must_borrow = False
        for b in range(self.blocks):
            self.own[b] = largest(self.constant + self.first[b], self.first[b + 1] - self.first[b])
            self.must_borrow |= self.own[b] == 0
        if not self.must_borrow:  # x plays no part, so once is enough
            self.find_sizes(q)

    cdef void find_constants(self, index first, index end, double* floor) noexcept nogil:
        """A row's constant is its value at the point of the box nearest 0, so bounds are data."""
        cdef double* anchor = self.magnitude
        cdef double value
        cdef index i
        for i in range(self.n):
            anchor[i] = min(max(0.0, self.lower[i]), self.upper[i])
        cdef bint is_shifted = largest(anchor, self.n) > 0
        for i in range(first, end):
            value = (exact_row(self.matrix, i, anchor, self.q[i], self.rest + i) if is_shifted
                     else self.q[i])
            # A fixed variable's row constrains nothing.
            self.constant[i] = fabs(value) if self.lower[i] < self.upper[i] else 0
        floor[0] = size_constants(self.constant + first, end - first, self.default + first)

    cdef void find_sizes(self, const double* x) noexcept nogil:
        cdef index b, i, turn, sweep
        cdef double size, default
        cdef bint changed = self.must_borrow
        memset(self.weight, 0, self.blocks * sizeof(double))
        for b in range(self.blocks):
            self.magnitude[b] = largest(x + self.first[b], self.first[b + 1] - self.first[b])
            self.borrowed[b] = INFINITY
            if self.own[b]:
                self.adopt(b, self.own[b])
        for sweep in range(MAX_SWEEPS):
            if not changed:
                break
            changed = False
            for turn in range(self.blocks):
                b = self.blocks - 1 - turn if sweep % 2 else turn
                if not self.own[b]:
                    size = self.floor[self.first[b] >= self.variables] / BORROWING_MARGIN
                    size = max(self.on_offer(b), size)
                    if 0 < size < self.borrowed[b] / 2:
                        self.adopt(b, size)
                        changed = True
        for b in range(self.blocks):
            self.magnitude[b] = 1 / self.weight[b]
        self.default_unit = default_among(self.magnitude, self.blocks)
        for i in range(self.n):
            b, default = self.block[i], self.default[i]
            size = self.own[b] or BORROWING_MARGIN * self.borrowed[b]
            size = size if size < INFINITY else default
            self.unit[i] = min(self.magnitude[b], self.default_unit)
            # Where no row of its kind has a constant, the default size is arbitrary.
            self.size[i] = self.least[i] = self.constant[i] or (
                min(size, default) if self.floor[i >= self.variables] else size)
            self.ceiling[i] = max(size, default)
        if self.cones is not None:
            self.find_noticed()

    cdef void find_noticed(self) noexcept nogil:
        """Rows notice the entries of a curved cone one by one, and a matrix keeps that apart."""
        cdef index b, i, p
        cdef double inverse, most
        cdef double* weight = self.noticed
        memset(weight, 0, self.n * sizeof(double))
        for i in range(self.n):
            inverse = (self.lower[i] < self.upper[i]) / (self.constant[i] or self.ceiling[i])
            for p in range(self.matrix.start[i], self.matrix.start[i + 1]):
                weight[self.matrix.column[p]] = max(weight[self.matrix.column[p]],
                                                    fabs(self.matrix.value[p]) * inverse)
        for b in range(self.blocks):
            most = largest(weight + self.first[b], self.first[b + 1] - self.first[b])
            for i in range(self.first[b], self.first[b + 1]):
                inverse = weight[i] if self.width[b] and weight[i] else most
                self.noticed[i] = 1 / inverse if inverse else self.default_unit

    cdef void find_curved_units(self, const double* x) noexcept nogil:
        """A curved cone's entries are met only to the rounding of its largest. So its units are
        large enough to excuse that, but only as far as the data allow."""
        cdef index b, i
        cdef double rounding
        for b in range(self.blocks):
            if self.first[b + 1] > self.first[b] + 1:
                rounding = LAST_DIGITS * largest(x + self.first[b],
                                                 self.first[b + 1] - self.first[b])
                for i in range(self.first[b], self.first[b + 1]):
                    self.unit[i] = max(min(self.noticed[i], self.default_unit),
                                       min(RESIDUES_PER_SIZE * rounding,
                                           BORROWING_MARGIN * self.noticed[i]))

    cdef double lift_defaults(self) noexcept nogil:
        """The default size depends on the user's units, so a verdict must not rest on it. It gives
        way to the row's terms, as far as the data allow. Returns the largest factor of change."""
        cdef index b, i
        cdef double terms, size, most = 1
        for b in range(self.blocks):
            terms = largest(self.terms + self.first[b], self.first[b + 1] - self.first[b])
            for i in range(self.first[b], self.first[b + 1]):
                size = min(self.terms[i] if self.width[b] else terms,
                           self.ceiling[i] / BORROWING_MARGIN)
                if not self.constant[i] and size > self.default[i]:
                    most, self.size[i] = max(most, size / self.size[i]), size
        return most

    cdef void adopt(self, index b, double size) noexcept nogil:
        """Give a block this size, and lower the units of its variables to what it notices."""
        cdef index i = self.first[b], p, j
        cdef double inverse = 1 / size
        cdef double* weight = self.weight
        self.borrowed[b] = size
        if self.lower[i] == self.upper[i]:
            return
        for p in range(self.matrix.start[i], self.matrix.start[self.first[b + 1]]):
            j = self.block[self.matrix.column[p]]
            weight[j] = max(weight[j], fabs(self.matrix.value[p]) * inverse)

    cdef double on_offer(self, index b) noexcept nogil:
        """The size that a block can borrow, or infinity if none of its variables has a unit.

        It is the largest term when x is shrunk to its units. A variable without one is not shrunk,
        so the largest entry and the largest unit bound the result, whatever x is.
        """
        cdef double largest_term = 0, most_units = 0, largest_entry = 0, least_weight = INFINITY
        cdef index p, j
        for p in range(self.matrix.start[self.first[b]], self.matrix.start[self.first[b + 1]]):
            j = self.block[self.matrix.column[p]]
            largest_entry = max(largest_entry, fabs(self.matrix.value[p]))
            largest_term = max(largest_term, fabs(self.matrix.value[p]) * self.magnitude[j])
            most_units = max(most_units, self.weight[j] * self.magnitude[j])
            least_weight = min(least_weight, self.weight[j] or INFINITY)
        if not (largest_term > 0 and most_units > 0):
            return INFINITY
        return min(largest_term / most_units, largest_entry / least_weight)

    cdef Reading read(self, const double* x, double* s, double tol) noexcept nogil:
        """Write Mx + q into s, and judge the pair.

        `residual` is what `tol` bounds: the largest of `primal` and `dual`, which are the
        violations of the two kinds of row, `gap`, and how far x is `outside` its cones. `error`
        keeps the default sizes, drops a program's allowance, and adds any other problem's natural
        residual.
        `duality` is a program's relative duality gap. `rounding` is about the largest relative
        error that rounding x to double precision can cause.
        """
        cdef index i
        cdef double terms, rounding = 0, in_gap = 0
        if self.must_borrow:
            self.find_sizes(x)
        if self.cones is not None:
            self.find_curved_units(x)
        copy(self.size, self.least, self.n)
        for i in range(self.n):
            terms, self.rest[i] = self.matrix.row_terms(i, x), 0
            self.terms[i] = terms
            if terms <= CANCELLATION * self.size[i]:
                s[i] = self.matrix.row_dot(i, x) + self.q[i]
            else:
                s[i] = exact_row(self.matrix, i, x, self.q[i], self.rest + i)
            rounding, in_gap = max(rounding, terms / self.size[i]), in_gap + terms * fabs(x[i])
        cdef Reading reading = self.judged(x, s, self.rest, tol)
        cdef double error = reading.error
        if tol < reading.residual < tol * self.lift_defaults() and reading.duality <= tol:
            reading = self.judged(x, s, self.rest, tol)
            reading.error = worse(reading.error, error)
        reading.rounding = LAST_DIGITS * max(rounding, in_gap * reading.rounding)
        return reading

    cdef Reading judged(self, const double* x, const double* s, const double* rest,
                        double tol) noexcept nogil:
        cdef Errors errors = self.errors(x, s, rest)
        cdef Reading reading
        cdef index first = self.variables
        reading.dual = worse(0, largest(self.violation, first))
        reading.primal = worse(0, largest(self.violation + first, self.n - first))
        reading.gap = errors.natural if self.form == BOX else errors.gap
        reading.outside = errors.outside
        reading.objective = reading.duality = reading.rounding = 0
        if self.form == PROGRAM:
            reading.gap /= PAIR_ALLOWANCE
            self.judge_objective(x, s, rest, &reading)
        reading.residual = worse(worse(errors.violation, errors.outside), reading.gap)
        reading.error = worse(reading.residual, errors.gap)
        if self.form != PROGRAM and reading.residual <= tol:
            reading.error = worse(worse(reading.error, errors.natural), self.natural_residual(x, s))
        return reading

    cdef void judge_objective(self, const double* x, const double* s, const double* rest,
                              Reading* reading) noexcept nogil:
        """A program's duality gap is ⟨x, s⟩ of its conditions, and is held to its objective."""
        cdef index first = self.variables, i, p
        cdef double value = exact_inner(self.q, x, first), size = 1
        for i in range(first):
            for p in range(self.matrix.start[i], self.matrix.start[i + 1]):
                if self.matrix.column[p] >= first:
                    break
                value += x[i] * self.matrix.value[p] * x[self.matrix.column[p]] / 2
        reading.objective = value + self.offset
        # An objective counts as no smaller than the default size of c times that of b.
        size = (self.default[0] if first else 1) * (self.default[first] if first < self.n else 1)
        size = max(size, min(fabs(value), fabs(reading.objective)), 1e-308)
        # On a curved cone the terms of ⟨x, s⟩ cancel, and their rounding may exceed the objective.
        cdef double gap = exact_inner(x, s, self.n) + inner(x, rest, self.n)
        reading.duality = fabs(gap) / size + 0 * value
        reading.gap = worse(reading.gap, reading.duality)
        reading.rounding = 1 / size
