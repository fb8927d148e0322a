"""Measures each row of Mx + q against that row's own size. docs/statuses.md gives the rules.

A row's size is its constant. A row without one borrows a size from the rows that share its
variables. Row k, of size Sₖ, notices a change in xⱼ of Sₖ/|Mₖⱼ|, and the least such change is the
*unit* of xⱼ. The borrowed size is what the row's largest term would be if its variables were all
scaled by one factor until the largest is one unit: mending a violation of that size would be
noticed by a row with data. Sizes pass from row to row in this way, and scale with rows and columns.
"""
cimport cython
cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite
from libc.string cimport memset

from conelcp._linalg.arrays cimport (
    flags, index, largest, length, new_reals, reals, scratch_ints, scratch_reals,
)
from conelcp._linalg.csr cimport Csr
from conelcp._problems.residue cimport find_residues

from conelcp._problems.residue import ROUNDING

cnp.import_array()

cdef double LAST_DIGITS = ROUNDING
# Rounding never excuses more than this share of a row's size. An x so large that it would have to
# has swamped the row's data, and shows nothing.
cdef double MOST_EXCUSED = 1e-2
# This share of the constants may be that small by chance, as where a load changes sign on a fine
# grid. If no more are, such a row's rounding is limited by the default size instead.
cdef double BY_CHANCE = 0.05
# The rounding in a size S, 1e-14 · S, is the default tolerance, 1e-8, of SMALLER · S.
cdef double SMALLER = 1e-6
# A borrowed size is that of the strictest row nearby, and a small constant may be small by chance.
# Each is used with this margin wherever the constant of a constraint is not itself at stake.
cdef double SIZE_MARGIN = 1e3

cdef enum:
    # Sizes are borrowed in sweeps, forwards and backwards in turn.
    MAX_SWEEPS = 6

EPSILON = DBL_EPSILON
MARGIN = SIZE_MARGIN
MOST_EXCUSED_SHARE = MOST_EXCUSED


cdef double default_among(const double* sizes, index count) noexcept nogil:
    """The size of a row for which the data suggest no smaller one.

    It is 1, unless the given sizes are all smaller than that, or all far larger.
    """
    cdef double least = INFINITY, most = 0
    cdef index i
    for i in range(count):
        if 0 < fabs(sizes[i]) < INFINITY:
            least, most = min(least, fabs(sizes[i])), max(most, fabs(sizes[i]))
    return min(max(1.0, SMALLER * least), most) if most > 0 else 1


def default_size(cnp.ndarray sizes):
    return default_among(reals(sizes, 0), length(sizes))


@cython.final
cdef class Measurement:
    """A point's row sizes, and its worst errors on the rows that are not in curved cones.

    The vectors other than `x` and `s` are constant on each block.

    Attributes:
        x, s: the point, and Mx + q.
        magnitudes: the largest entry of each block of x.
        strict: the size against which a row's violation is measured.
        lenient: the size against which its slack is measured, for complementarity.
        data: a row's constant or borrowed size, without the default as a limit.
        rounding: the violation that rounding excuses.
        units, data_units: each variable's unit, with and without the default as a limit.
        violations: each row's relative violation; `infeasibility` is the largest.
        outside: the relative distance of x from its bounds.
        residual: the largest of those and the *gap*, which is the product of a row's relative
            slack and its variable's relative distance from its bound, each at most 1.
        box_residual: the same with the smaller of those two, the natural residual, for the gap.
        data_infeasibility: the largest violation relative to `data`, which has no margin.
        error: the largest of the three above.
        data_gap: the gap, relative to `data_units` and to `data` or the row's terms.
    """

    cdef readonly cnp.ndarray x, s
    cdef cnp.ndarray vectors
    cdef readonly double residual, box_residual, error, infeasibility, outside
    cdef readonly double data_infeasibility, data_gap

    magnitudes = property(lambda self: (<Measurement>self).vectors[MAGNITUDES])
    strict = property(lambda self: (<Measurement>self).vectors[STRICT])
    lenient = property(lambda self: (<Measurement>self).vectors[LENIENT])
    data = property(lambda self: (<Measurement>self).vectors[DATA])
    rounding = property(lambda self: (<Measurement>self).vectors[EXCUSED])
    units = property(lambda self: (<Measurement>self).vectors[UNITS])
    data_units = property(lambda self: (<Measurement>self).vectors[DATA_UNITS])
    violations = property(lambda self: (<Measurement>self).vectors[VIOLATIONS])


@cython.final
cdef class RowMeter:
    """Measures points of lower ≤ x ≤ upper ⊥ Mx + q. A block of several rows is only sized.

    A row's constant is its value at the point of the box nearest 0, so bounds count as data.

    Attributes:
        constants: the size of each row's constant, raised to a floor that `residues` sets. It is
            zero where the constant is itself a residue.
        residues: for each row, the size of a number that rounding may have left in place of zero.
        defaults: each row's default size.
    """

    def __cinit__(self, Csr matrix not None):
        cdef index n = matrix.rows
        if matrix.columns != n:
            raise ValueError("the matrix must be square")
        self.matrix, self.n, self.owner = matrix, n, []
        self.constants, self.residues, self.defaults = new_reals(n), new_reals(n), new_reals(n)
        self.own, self.residue = reals(self.constants, n), reals(self.residues, n)
        self.default = reals(self.defaults, n)
        self.first = scratch_ints(self.owner, 5 * n + 1, 0)
        self.block, self.scratch = self.first + n + 1, self.first + 2 * n + 1
        self.floor = scratch_reals(self.owner, 5 * n)
        self.constant, self.size = self.floor + n, self.floor + 2 * n
        self.weight, self.slack = self.floor + 3 * n, self.floor + 4 * n

    def set_problem(self, cnp.ndarray q, cnp.ndarray heads, cnp.ndarray lower, cnp.ndarray upper,
                    index first_kind):
        """The rows before `first_kind` have one default size, and the others another."""
        cdef index n = self.n
        if not 0 <= first_kind <= n:
            raise IndexError("there are not so many rows")
        self.owner[2:] = [q, lower, upper]
        self.prepare(reals(q, n), flags(heads, n), reals(lower, n), reals(upper, n), first_kind)

    def measure(self, cnp.ndarray x):
        if self.q == NULL:
            raise ValueError("the meter holds no problem")
        cdef Measurement result = Measurement.__new__(Measurement)
        cdef cnp.npy_intp shape[2]
        shape[0], shape[1] = VECTORS, self.n
        result.x, result.s = x, new_reals(self.n)
        result.vectors = cnp.PyArray_EMPTY(2, shape, cnp.NPY_DOUBLE, 0)
        cdef double* point = reals(x, self.n)
        cdef double* s = reals(result.s, self.n)
        cdef double* vectors = reals(result.vectors, VECTORS * self.n)
        cdef Errors errors
        with nogil:
            errors = self.evaluate(point, s, vectors)
        result.residual, result.box_residual = residual_of(errors, False), residual_of(errors, True)
        result.error, result.infeasibility = error_of(errors), errors.infeasibility
        result.outside, result.data_gap = errors.outside, errors.data_gap
        result.data_infeasibility = errors.data_infeasibility
        return result

    cdef void prepare(self, const double* q, const unsigned char* head, const double* lower,
                      const double* upper, index first_kind) noexcept nogil:
        cdef index n = self.n, i
        self.q, self.lower, self.upper, self.blocks = q, lower, upper, 0
        self.find_constants()
        find_residues(self.matrix, head, self.own, self.residue, self.scratch)
        cdef double early = default_among(self.own, first_kind)
        cdef double late = default_among(self.own + first_kind, n - first_kind)
        for i in range(n):
            if head[i] or i == 0:
                self.first[self.blocks], self.constant[self.blocks] = i, 0
                self.blocks += 1
            self.block[i], self.default[i] = self.blocks - 1, early if i < first_kind else late
            self.floor[i] = self.residue[i] * (SMALLER / LAST_DIGITS)
            self.own[i] = max(self.own[i], self.floor[i]) if self.own[i] > self.residue[i] else 0
            self.constant[self.blocks - 1] = max(self.constant[self.blocks - 1], self.own[i])
        self.first[self.blocks] = n

    cdef void find_constants(self) noexcept nogil:
        cdef index i, p
        cdef double* anchor = self.slack
        cdef double value, terms, term
        for i in range(self.n):
            anchor[i] = min(max(0.0, self.lower[i]), self.upper[i])
        cdef bint is_shifted = largest(anchor, self.n) > 0
        for i in range(self.n):
            value, terms = self.q[i], 0
            for p in range(self.matrix.start[i], self.matrix.start[i + 1] if is_shifted else 0):
                term = self.matrix.value[p] * anchor[self.matrix.column[p]]
                value += term
                terms += fabs(term)
            # A fixed variable's row constrains nothing.
            self.own[i] = fabs(value) * (fabs(value) > LAST_DIGITS * terms
                                         and self.lower[i] < self.upper[i])

    cdef Errors evaluate(self, const double* x, double* s, double* vectors) noexcept nogil:
        cdef index i
        for i in range(self.n):
            s[i] = self.matrix.row_dot(i, x) + self.q[i]
        self.find_magnitudes(x, s, vectors + MAGNITUDES * self.n)
        self.borrow(vectors + MAGNITUDES * self.n)
        self.find_sizes(x, vectors)
        return self.find_errors(x, s, vectors)

    cdef void find_magnitudes(self, const double* x, const double* s, double* out) noexcept nogil:
        cdef index b, i
        cdef double top
        for b in range(self.blocks):
            top = 0
            for i in range(self.first[b], self.first[b + 1]):
                top = max(top, fabs(x[i]))
            for i in range(self.first[b], self.first[b + 1]):
                out[i] = top
            i = self.first[b]
            self.slack[b] = 0
            if self.lower[i] == self.upper[i]:
                self.slack[b] = INFINITY
            elif isfinite(self.lower[i] if s[i] > 0 else self.upper[i]):
                self.slack[b] = min(fabs(s[i]), self.default[i])

    cdef void borrow(self, const double* magnitude) noexcept nogil:
        """Find `size` and `weight`. A block that no sweep reaches keeps an infinite size."""
        cdef index b, turn, sweep
        cdef double smaller
        cdef bint changed
        memset(self.weight, 0, self.blocks * sizeof(double))
        for b in range(self.blocks):
            self.size[b] = INFINITY
            if self.constant[b] > 0:
                self.adopt(b, self.constant[b])
        for sweep in range(MAX_SWEEPS):
            changed = False
            for turn in range(self.blocks):
                b = self.blocks - 1 - turn if sweep % 2 else turn
                if self.constant[b] == 0:
                    smaller = max(self.borrowed(b, magnitude),
                                  self.floor[self.first[b]] / SIZE_MARGIN)
                    if 0 < smaller < self.size[b] / 2:
                        self.adopt(b, smaller)
                        changed = True
            if not changed:
                break

    cdef void adopt(self, index b, double size) noexcept nogil:
        """Give a block this size, and lower the units of its variables to what it notices.

        A row notices no change that is smaller than its slack, up to the default size.
        """
        cdef double inverse = 1 / max(size, self.slack[b])
        cdef index p, j
        cdef double* weight = self.weight
        cdef const double* row = self.matrix.value + self.matrix.start[self.first[b]]
        self.size[b] = size
        if self.blocks == self.n == self.matrix.start[b + 1] - self.matrix.start[b]:  # a full row
            for j in range(self.n):
                weight[j] = max(weight[j], fabs(row[j]) * inverse)
            return
        for p in range(self.matrix.start[self.first[b]], self.matrix.start[self.first[b + 1]]):
            j = self.block[self.matrix.column[p]]
            self.weight[j] = max(self.weight[j], fabs(self.matrix.value[p]) * inverse)

    cdef double borrowed(self, index b, const double* magnitude) noexcept nogil:
        cdef double largest_term = 0, most_units = 0
        cdef index p, j
        for p in range(self.matrix.start[self.first[b]], self.matrix.start[self.first[b + 1]]):
            j = self.matrix.column[p]
            largest_term = max(largest_term, fabs(self.matrix.value[p]) * magnitude[j])
            most_units = max(most_units, self.weight[self.block[j]] * magnitude[j])
        return largest_term / most_units if largest_term > 0 and most_units > 0 else INFINITY

    cdef void find_sizes(self, const double* x, double* out) noexcept nogil:
        cdef index n = self.n, b, i
        cdef double* magnitude = out + MAGNITUDES * n
        cdef double* unit = self.slack  # no longer needed as such
        cdef double terms, default, size, raised, strict, most, rounding
        cdef index with_data = 0, swamped = 0
        for b in range(self.blocks):
            unit[b] = 1 / self.weight[b]
            terms = out[TERMS * n + self.first[b]] = self.terms_of(b, x)
            with_data += self.constant[b] > 0
            swamped += LAST_DIGITS * terms > MOST_EXCUSED * self.constant[b] > 0
        self.default_unit = default_among(unit, self.blocks)
        for b in range(self.blocks):
            terms, default = out[TERMS * n + self.first[b]], self.default[self.first[b]]
            size = self.size[b] if self.size[b] < INFINITY else default
            raised = min(SIZE_MARGIN * size, default)
            strict = self.constant[b] if self.constant[b] > 0 else raised
            most = max(size, default) if swamped <= BY_CHANCE * with_data else max(size, strict)
            # The violation is itself computed with an error of about ε times the terms.
            most = MOST_EXCUSED * most - DBL_EPSILON * terms
            rounding = LAST_DIGITS * terms
            if self.blocks < n:  # projecting on a cone rounds every entry as it does the largest
                terms = self.terms_of(b, magnitude)
                rounding = max(rounding, min(LAST_DIGITS * terms, SMALLER * size))
            for i in range(self.first[b], self.first[b + 1]):
                out[STRICT * n + i], out[LENIENT * n + i] = strict, max(strict, raised)
                out[DATA * n + i], out[TERMS * n + i] = max(size, self.floor[i]), terms
                out[EXCUSED * n + i] = min(rounding + self.residue[i], most)
                out[UNITS * n + i] = min(unit[b], self.default_unit)
                out[DATA_UNITS * n + i] = unit[b] if unit[b] < INFINITY else self.default_unit

    cdef double terms_of(self, index b, const double* x) noexcept nogil:
        cdef double terms = 0
        cdef index i
        for i in range(self.first[b], self.first[b + 1]):
            terms = max(terms, self.constant[b] + self.matrix.row_terms(i, x))
        return terms

    cdef Errors find_errors(self, const double* x, const double* s, double* out) noexcept nogil:
        cdef Errors errors = Errors(0, 0, 0, 0, 0, 0)
        cdef index n = self.n, i
        cdef double excess, room, unit, beyond, size
        for i in range(n):
            out[VIOLATIONS * n + i] = 0
            if not isfinite(x[i] + s[i] + out[EXCUSED * n + i]):
                errors.infeasibility = INFINITY
            if self.first[self.block[i] + 1] - self.first[self.block[i]] > 1:
                continue
            unit, beyond = out[UNITS * n + i], max(self.lower[i] - x[i], x[i] - self.upper[i])
            errors.outside = max(errors.outside, beyond / max(unit, fabs(x[i])))
            excess = unexcused(s[i], out[EXCUSED * n + i], self.lower[i], self.upper[i])
            if excess == 0:
                continue
            # A slack pushes x towards a bound. Where there is none, it violates its row.
            room = x[i] - self.lower[i] if excess > 0 else self.upper[i] - x[i]
            excess = fabs(excess)
            if room == INFINITY:
                out[VIOLATIONS * n + i] = excess / out[STRICT * n + i]
                errors.infeasibility = max(errors.infeasibility, out[VIOLATIONS * n + i])
                errors.data_infeasibility = max(errors.data_infeasibility,
                                                excess / out[DATA * n + i])
                continue
            # The margin is granted to the slack or to the variable, but in all only once.
            errors.gap = max(errors.gap,
                             share(room, min(SIZE_MARGIN * unit, self.default_unit))
                             * share(excess, out[LENIENT * n + i]),
                             share(room, unit) * share(excess, out[STRICT * n + i]) / SIZE_MARGIN)
            size = max(out[DATA * n + i], min(out[TERMS * n + i], self.default[i]))
            errors.data_gap = max(errors.data_gap,
                                  share(room, out[DATA_UNITS * n + i]) * share(excess, size))
            size = min(out[STRICT * n + i], out[DATA * n + i])
            errors.natural = max(errors.natural, min(share(room, unit), share(excess, size)))
        return errors


cdef inline double unexcused(double s, double rounding, double lower, double upper) noexcept nogil:
    """A slack, or zero if rounding excuses it.

    A negative `rounding` says that the row is swamped. The slack is then uncertain by that much,
    and is given the sign that the bounds make worse.
    """
    if rounding >= 0:
        return s if fabs(s) > rounding else 0
    if fabs(s) > -rounding:
        return s
    return rounding if upper == INFINITY or lower > -INFINITY else -rounding


cdef inline double share(double value, double size) noexcept nogil:
    return min(value / size, 1.0)
