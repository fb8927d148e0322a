"""The rule that defines `solved`, on every cone. docs/statuses.md states it in words.

Each row has a *size* and each variable a *unit*, which the caller supplies. The rule measures s in
those sizes and x in those units, and makes no allowance for rounding.
"""
cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.string cimport memset

from conelcp._cones.algebra cimport Spectral
from conelcp._cones.product cimport Product
from conelcp._linalg.arrays cimport (
    codes, flags, index, inner, largest, new_reals, reals, scratch_ints, scratch_reals,
)

cnp.import_array()

# A size or a unit may be small by chance, so in a product the two count for this many times more.
cdef double PRODUCT_MARGIN = 1e3


cdef inline double shortfall(double u, double v, double squares) noexcept nogil:
    """The least amount that, added to both u and v, makes them positive with uv ≥ squares."""
    cdef double root = sqrt((u - v) * (u - v) + 4 * squares)
    if u + v > 0:
        return 2 * (squares * (1 + DBL_EPSILON) - u * v) / (root + u + v)
    return (root - u - v) / 2


cdef class Rule:
    """Judges points of lower ≤ x ≤ upper ⊥ s. A coordinate of a curved cone has no bounds.

    Attributes:
        sizes, units: of each row and each variable.
        defaults: each row's default size.
        ceilings: the largest size that the data suggest for each row; see `rounding.py`.
        violations, gaps: the last point's errors, row by row. A cone's are in its first row.
    """

    def __init__(self, index n, Product cones):
        """`cones` may be None if none of them is curved."""
        self.n, self.owner = n, [None, None]
        self.sizes, self.units, self.defaults = new_reals(n), new_reals(n), new_reals(n)
        self.ceilings, self.violations, self.gaps = new_reals(n), new_reals(n), new_reals(n)
        self.size, self.unit = reals(self.sizes, n), reals(self.units, n)
        self.default, self.ceiling = reals(self.defaults, n), reals(self.ceilings, n)
        self.violation, self.gap = reals(self.violations, n), reals(self.gaps, n)
        self.first = scratch_ints(self.owner, 3 * n + 1, 0)
        self.block, self.width = self.first + n + 1, self.first + 2 * n + 1
        cdef unsigned char* head = NULL if cones is None else flags(cones.layout.heads, n)
        cdef signed char* kind = NULL if cones is None else codes(cones.layout.kinds, n)
        cdef index i
        for i in range(n):
            if head == NULL or head[i] or i == 0:
                self.first[self.blocks] = i
                self.blocks += 1
            elif i == self.first[self.blocks - 1] + 1:
                self.width[self.blocks - 1] = cones.layout.cone_types[kind[i]]._width
            self.block[i] = self.blocks - 1
        self.first[self.blocks] = n
        if self.blocks < n:
            self.cones, self.work = cones, scratch_reals(self.owner, 3 * n)

    def set_bounds(self, cnp.ndarray lower, cnp.ndarray upper):
        self.lower, self.upper = reals(lower, self.n), reals(upper, self.n)
        self.owner[0], self.owner[1] = lower, upper

    def judge(self, cnp.ndarray x, cnp.ndarray s):
        """The residual, and the natural residual, in the sizes and units that are now set."""
        if self.lower == NULL:
            raise ValueError("the rule has no bounds")
        cdef double* point = reals(x, self.n)
        cdef double* slack = reals(s, self.n)
        cdef Errors errors = self.errors(point, slack, NULL)
        cdef double residual = worse(errors.outside, worse(errors.violation, errors.gap))
        return residual, worse(worse(residual, errors.natural), self.natural_residual(point, slack))

    cdef Errors errors(self, const double* x, const double* s, const double* rest) noexcept nogil:
        """How far x is `outside` its cones, the `violation` of s, and their `gap`.

        `natural` is the gap on flat cones if a small product does not count. `rest`, unless NULL,
        holds what rounding has left out of s.
        """
        cdef Errors errors = Errors(0, 0, 0, 0)
        cdef index n = self.n, b, i
        cdef bint is_sound = isfinite(largest(x, n)) and isfinite(largest(s, n))
        cdef bint has_matrices = False
        for i in range(n):
            self.violation[i] = self.gap[i] = 0
            is_sound &= 0 < self.size[i] < INFINITY and 0 < self.unit[i] < INFINITY
        if not is_sound:
            for i in range(n):
                self.violation[i] = self.gap[i] = INFINITY
            return Errors(INFINITY, INFINITY, INFINITY, INFINITY)
        for b in range(self.blocks):
            i = self.first[b]
            if self.first[b + 1] == i + 1:
                self.judge_flat(i, x[i], s[i], &errors)
            elif self.width[b]:
                self.judge_products(b, x, s)
                has_matrices = True
            else:
                self.judge_second_order(b, x, s, rest, &errors)
        if has_matrices:
            self.judge_matrices(x, s, &errors)
        errors.violation = worse(0, largest(self.violation, n))
        errors.gap = worse(0, largest(self.gap, n))
        return errors

    cdef inline double pair_error(self, double x, double s, double product, index i,
                                  double size) noexcept nogil:
        """How far x and s are from complementary: one of them is zero, or their product is small.

        The product is measured against no more than the defaults. Otherwise moving the origin far
        away, which makes the constants large, would excuse an error of the root of `tol` of them.
        """
        cdef double unit = self.unit[i]
        cdef double scale = min(PRODUCT_MARGIN * max(x, unit) * max(s, min(size, self.default[i])),
                                max(x, unit, self.default_unit) * max(s, self.default[i]))
        return min(x / unit, s / size, product / scale)

    cdef void judge_flat(self, index i, double x, double s, Errors* errors) noexcept nogil:
        cdef double unit = self.unit[i], size = self.size[i]
        cdef double beyond = max(self.lower[i] - x, x - self.upper[i])
        # A slack pushes x towards a bound. Where there is none, it violates its row.
        cdef double room = x - self.lower[i] if s > 0 else self.upper[i] - x
        if beyond > 0:
            errors.outside = worse(errors.outside, beyond / unit)
        s = fabs(s)
        if room == INFINITY:
            self.violation[i] = s / size
        elif room > 0 and s > 0:
            self.gap[i] = self.pair_error(room, s, room * s, i, size)
            errors.natural = worse(errors.natural, min(room / unit, s / size))

    cdef void judge_second_order(self, index b, const double* x, const double* s,
                                 const double* rest, Errors* errors) noexcept nogil:
        """The cone is uv ≥ ‖w‖², for the sum u and the difference v of its first two entries.

        Squares are modelled as (t + 1, t − 1, 2x), where only u and v keep the constant.
        """
        cdef index i = self.first[b], count = self.first[b + 1] - i
        cdef double unit = self.unit[i], size = self.size[i]
        x, s = x + i, s + i
        cdef double u = s[0] + s[1], v = s[0] - s[1], x_u = x[0] + x[1], x_v = x[0] - x[1]
        if rest != NULL:
            u, v = u + (rest[i] + rest[i + 1]), v + (rest[i] - rest[i + 1])
        cdef double on_u = x_u * u / 2, on_v = x_v * v / 2, on_w = inner(x + 2, s + 2, count - 2)
        errors.outside = worse(errors.outside,
                               shortfall(x_u, x_v, inner(x + 2, x + 2, count - 2)) / unit)
        self.violation[i] = worse(0, shortfall(u, v, inner(s + 2, s + 2, count - 2)) / size)
        self.gap[i] = worse(
            self.pair_error(largest(x, count), largest(s, count), fabs(on_u + on_v + on_w), i,
                            size),
            worse(self.pair_error(fabs(x_u), fabs(u), on_u + on_w, i, size),
                  self.pair_error(fabs(x_v), fabs(v), on_v + on_w, i, size)))

    cdef void judge_products(self, index b, const double* x, const double* s) noexcept nogil:
        """A matrix block's ⟨x, s⟩, and the terms of it in each diagonal entry's row and column.

        Without the second, one huge diagonal entry would hide the gap on the others.
        """
        cdef index i = self.first[b], count = self.first[b + 1] - i, width = self.width[b]
        cdef index p = i, order = 0, k
        cdef double* share = self.work
        cdef double term, gap
        while p < i + count:  # a column of the packed matrix at a time
            share[order] = 0
            for k in range(order):
                term = inner(x + p, s + p, width)
                share[k] += term
                share[order] += term
                p += width
            share[order] += x[p] * s[p]
            p, order = p + 1, order + 1
        gap = self.pair_error(largest(x + i, count), largest(s + i, count),
                              fabs(inner(x + i, s + i, count)), i, largest(self.size + i, count))
        p = i - 1
        for k in range(order):
            p += k * width + 1
            gap = worse(gap, self.pair_error(fabs(x[p]), fabs(s[p]), share[k], p, self.size[p]))
        self.gap[i] = gap

    cdef void judge_matrices(self, const double* x, const double* s, Errors* errors) noexcept nogil:
        cdef index b = 0
        while not self.width[b]:
            b += 1
        errors.outside = worse(errors.outside, self.outside_matrices(x, self.unit))
        self.violation[self.first[b]] = self.outside_matrices(s, self.size)

    cdef double outside_matrices(self, const double* v, const double* size) noexcept nogil:
        """The least t that puts every matrix block of v + t · diag(size) in its cone."""
        cdef double* scaled = self.work
        cdef double* inverse_root = self.work + self.n
        cdef index b, p, k, j, order, width
        memset(scaled, 0, self.n * sizeof(double))
        for b in range(self.blocks):
            p, order, width = self.first[b], 0, self.width[b]
            while width and p < self.first[b + 1]:
                inverse_root[order] = 1 / sqrt(size[p + order * width])
                for k in range(order):
                    for j in range(width):
                        scaled[p] = v[p] * inverse_root[k] * inverse_root[order]
                        p += 1
                # Rounding in the test must count against the point, however large that is.
                scaled[p] = (v[p] - 4 * DBL_EPSILON * fabs(v[p])) / size[p]
                p, order = p + 1, order + 1
        cdef double distance = self.cones.distance_outside(scaled)
        return distance and worse(distance, DBL_EPSILON * largest(scaled, self.n))

    cdef double natural_residual(self, const double* x, const double* s) noexcept nogil:
        """The largest entry of x − Π(x − s) on the curved cones, each scaled to be at most 1."""
        if self.cones is None:
            return 0
        cdef double* scaled = self.work
        cdef double* difference = self.work + self.n
        cdef double* projected = self.work + 2 * self.n
        cdef double of_x, of_s
        cdef index b, i, count
        for b in range(self.blocks):
            i, count = self.first[b], self.first[b + 1] - self.first[b]
            of_x = (count > 1) / max(largest(x + i, count), self.unit[i])
            of_s = (count > 1) / max(largest(s + i, count), largest(self.size + i, count))
            for i in range(i, i + count):
                scaled[i] = x[i] * of_x
                difference[i] = scaled[i] - s[i] * of_s
        self.cones.map_spectrum(Spectral(0, INFINITY, 0), difference, projected)
        for i in range(self.n):
            projected[i] -= scaled[i]
        return largest(projected, self.n)
