"""The bounds of a box as an interior-point method sees them.

Each finite bound has a *gap* g, its distance from x, and a *force* z, the part of F that it bears.
The method solves F(x) = Σ ±z with g z = μ w, where the weight w is a unit times a row's size.

A bound *repels* if its row falls as log g does. Then F is its own barrier, and the solution may lie
at any depth, such as g = 1e-30. Such a bound has no force, and its gap changes by factors, which is
Newton's method in log g.
"""
cimport cython
cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport exp, expm1, fabs, isfinite, log, sqrt

from conelcp._linalg.arrays cimport copy, copy_of, index, new_reals, reals, scratch_reals
from conelcp._methods.nonlinear.scale cimport Scale

cnp.import_array()

cdef struct Bound:
    index variable
    double sign, level, weight
    double gap, force, target, earlier_target
    double gap_step, force_step, next_force
    double known_gap, known_slope  # where it was last seen whether the bound repels
    bint repels

# A logarithm's slope is the power −1 of the gap. A bound repels if its row's power is this near to
# that while the gap changes by the factor, and if slope times gap is the share of the force.
cdef double POWER_MISFIT = 0.1
cdef double TELLING_CHANGE = 2
cdef double REPELLING_SHARE = 3e-3
# Such a gap changes by at most this factor in a step. It grows by factors only up to the share of
# its typical value, beyond which the rows that are linear in it would feel that.
cdef double LARGEST_FACTOR = 1e6
cdef double UNFELT_SHARE = 0.1
# The force of a bound that seems active may change by this factor, to follow the curvature of F.
cdef double FORCE_CHANGE = 3
# A product is well centred within this factor of its target.
cdef double CENTRED = 10
cdef double LEAST_GAP = 1e-290


@cython.final
cdef class Barrier:
    """Attributes:
        mu: the mean of g z / w at the present point.
        imbalance: the root mean square there of F − Σ ±z, in the rows' sizes.
        keeps_weights: whether the weights have ceased to follow the scale.
    """

    cdef readonly double mu, imbalance
    cdef public bint keeps_weights
    cdef Scale scale
    cdef list owner
    cdef index n, count
    cdef Bound* bound
    cdef double* rest

    def __cinit__(self, Scale scale not None, cnp.ndarray point, cnp.ndarray function, double mu):
        """Starts at a point inside the box, with products g z / w of at least about `mu`."""
        cdef index n = scale.n, i
        cdef double* x = reals(point, n)
        cdef double* s = reals(function, n)
        cdef double level, nearness
        cdef int sign
        cdef Bound* b
        self.scale, self.n, self.owner = scale, n, []
        self.bound = <Bound*>scratch_reals(self.owner, 2 * n * (sizeof(Bound) // 8 + 1))
        self.rest = scratch_reals(self.owner, n)
        for sign in range(1, -2, -2):
            for i in range(n):
                level = scale.lower[i] if sign > 0 else scale.upper[i]
                if scale.unit[i] and isfinite(level):
                    b = self.bound + self.count
                    b.variable, b.sign, b.level = i, sign, level
                    nearness = scale.unit[i] / gap_at(b, x)
                    b.next_force = (max(sign * s[i], 0) * min(nearness, 1)
                                    + mu * scale.size[i] * min(nearness, FORCE_CHANGE))
                    self.count += 1
        self.accept(point, function)

    def accept(self, cnp.ndarray point, cnp.ndarray function):
        """Move to the point that was last tried, which the scale has followed."""
        cdef double* x = reals(point, self.n)
        cdef double* s = reals(function, self.n)
        cdef Bound* b
        cdef index k
        for k in range(self.count):
            b = self.bound + k
            b.gap, b.force = gap_at(b, x), b.next_force
            if not self.keeps_weights:
                b.weight = self.scale.unit[b.variable] * self.scale.size[b.variable]
            if not b.known_gap / TELLING_CHANGE < b.gap < b.known_gap * TELLING_CHANGE:
                self.classify(b, s[b.variable])
            b.next_force = b.force
        self.balance(s)
        self.mu, self.imbalance = self.mean_product(x), self.mean_rest()

    cdef void classify(self, Bound* b, double s) noexcept nogil:
        cdef double slope = self.scale.slope[b.variable], size = self.scale.size[b.variable]
        cdef bint repels = b.known_slope > 0 and slope * b.gap > REPELLING_SHARE * b.force
        if repels:
            repels = fabs(log(slope / b.known_slope) / log(b.gap / b.known_gap) + 1) < POWER_MISFIT
        if repels:
            b.force = 0
        elif b.repels:
            b.force = max(b.sign * s, min(max(self.mu, DBL_EPSILON) * b.weight / b.gap, size))
        b.repels, b.known_gap, b.known_slope = repels, b.gap, slope

    cdef void balance(self, const double* s) noexcept nogil:
        cdef index k
        copy(self.rest, s, self.n)
        for k in range(self.count):
            self.rest[self.bound[k].variable] -= self.bound[k].sign * self.bound[k].next_force

    cdef double mean_product(self, const double* x) noexcept nogil:
        cdef double total = 0
        cdef index k
        for k in range(self.count):
            total += gap_at(self.bound + k, x) * self.bound[k].next_force / self.bound[k].weight
        return total / max(self.count, 1)

    cdef double mean_rest(self) noexcept nogil:
        cdef double squares = 0, share
        cdef index i
        for i in range(self.n):
            share = self.rest[i] / self.scale.size[i] if self.scale.unit[i] else 0
            squares += share * share
        return sqrt(squares / max(self.n, 1))

    def error_after(self, cnp.ndarray point, cnp.ndarray function, double alpha):
        """Try the point that a step of this length has reached: its `mu` plus its `imbalance`."""
        cdef double* x = reals(point, self.n)
        cdef double force, change
        cdef Bound* b
        cdef index k, i
        for k in range(self.count):
            self.bound[k].next_force = self.bound[k].force + alpha * self.bound[k].force_step
        self.balance(reals(function, self.n))
        for k in range(self.count):
            b = self.bound + k
            i, force = b.variable, b.next_force
            if force > gap_at(b, x) * self.scale.stiff[i]:
                change = min(max(b.sign * self.rest[i], force / FORCE_CHANGE - force),
                             force * FORCE_CHANGE - force)
                b.next_force += change
                self.rest[i] -= b.sign * change
        return self.mean_product(x) + self.mean_rest()

    def forces(self):
        """Σ ±z for each variable."""
        cdef cnp.ndarray result = new_reals(self.n)
        cdef double* out = reals(result, self.n)
        cdef index k
        for k in range(self.count):
            out[self.bound[k].variable] += self.bound[k].sign * self.bound[k].force
        return result

    def diagonal(self, double damping):
        """Σ z / g, which eliminating Δz adds to the Jacobian, and this share of the stiffness."""
        cdef cnp.ndarray result = new_reals(self.n)
        cdef double* out = reals(result, self.n)
        cdef index k
        for k in range(self.n):
            out[k] = damping * self.scale.stiff[k]
        for k in range(self.count):
            out[self.bound[k].variable] += self.bound[k].force / self.bound[k].gap
        return result

    def aim(self, cnp.ndarray function, double mu, double correction):
        """The right-hand side for the target g z = μ w, less this share of the last Δg Δz."""
        cdef Bound* b
        cdef index k
        for k in range(self.count):
            b = self.bound + k
            b.target = 0 if b.repels else mu * b.weight
            if correction:
                b.target -= correction * b.gap_step * b.force_step
        return self.right_side(reals(function, self.n))

    def aim_further(self, cnp.ndarray function, double mu, double alpha):
        """The same, with targets that also centre the products after a step of this length."""
        cdef double product, centre
        cdef Bound* b
        cdef index k
        for k in range(self.count):
            b = self.bound + k
            b.earlier_target, centre = b.target, 0 if b.repels else mu * b.weight
            product = (b.gap + alpha * b.gap_step) * (b.force + alpha * b.force_step)
            b.target += max(min(max(product, centre / CENTRED), centre * CENTRED) - product,
                            -centre * CENTRED)
        return self.right_side(reals(function, self.n))

    def aim_as_before(self):
        """Undo `aim_further`."""
        cdef index k
        for k in range(self.count):
            self.bound[k].target = self.bound[k].earlier_target

    cdef cnp.ndarray right_side(self, const double* s):
        cdef cnp.ndarray result = new_reals(self.n)
        cdef double* out = reals(result, self.n)
        cdef Bound* b
        cdef index k
        for k in range(self.n):
            out[k] = -s[k]
        for k in range(self.count):
            b = self.bound + k
            out[b.variable] += b.sign * b.target / b.gap
        return result

    def follow(self, cnp.ndarray step):
        """Complete Δx. Returns how far the gaps, and how far the forces, stay positive along it."""
        cdef double* change = reals(step, self.n)
        cdef double of_gaps = DBL_EPSILON, of_forces = DBL_EPSILON
        cdef Bound* b
        cdef index k
        for k in range(self.count):
            b = self.bound + k
            b.gap_step = b.sign * change[b.variable]
            b.force_step = (b.target - b.force * b.gap_step) / b.gap - b.force
            if not b.repels:
                of_gaps = max(of_gaps, -b.gap_step / b.gap)
                of_forces = max(of_forces, -b.force_step / b.force)
        return 1 / of_gaps, 1 / of_forces

    def share_left(self, double along_gaps, double along_forces):
        """The share of `mu`, from 0 to 1, that steps of these lengths would leave."""
        cdef double total = 0
        cdef Bound* b
        cdef index k
        for k in range(self.count):
            b = self.bound + k
            total += ((b.gap + along_gaps * b.gap_step)
                      * (b.force + along_forces * b.force_step) / b.weight)
        return min(total / (self.count * self.mu), 1) if total > 0 else 0.0

    def moved(self, cnp.ndarray point, cnp.ndarray step, double alpha):
        """x + α Δx, on a path that is straight in the logarithms of the gaps that repel."""
        cdef double* x = reals(point, self.n)
        cdef double* change = reals(step, self.n)
        cdef cnp.ndarray result = copy_of(x, self.n)
        cdef double* out = reals(result, self.n)
        cdef double growth, gap
        cdef Bound* b
        cdef index k
        for k in range(self.n):
            out[k] += alpha * change[k]
        for k in range(self.count):
            b = self.bound + k
            if b.repels and b.gap_step > 0:
                growth = alpha * b.gap_step / b.gap
                gap = min(b.gap * min(exp(growth), LARGEST_FACTOR),
                          UNFELT_SHARE * self.scale.least[b.variable])
                if gap > b.gap * (1 + growth):
                    out[b.variable] = b.level + b.sign * gap
        for k in range(self.count):  # last, since the bound that is approached must not be crossed
            b = self.bound + k
            if b.repels and b.gap_step < 0:
                growth = max(alpha * b.gap_step / b.gap, -log(LARGEST_FACTOR))
                out[b.variable] = x[b.variable] + b.sign * b.gap * expm1(growth)
        return result


cdef inline double gap_at(const Bound* b, const double* x) noexcept nogil:
    """Positive even where rounding has put x on the bound."""
    return max(b.sign * (x[b.variable] - b.level), DBL_EPSILON / 2 * fabs(b.level), LEAST_GAP)
