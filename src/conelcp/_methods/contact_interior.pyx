"""A path-following method for friction, under either law, which can start from any forces.

The iterate is a point of the central path of every `Bound` and `Limit`, as `contact_pairs` defines
them. Since a contact's slip is an unknown of its own, both laws are smooth: u_N is the s of its
normal force, plus the slips under the convex law. The pairs are eliminated contact by contact,
which leaves the `ContactSystem`.

The *strain* of a step on a pair is the largest share that it takes of a quantity which must stay
positive. Coulomb's law is not monotone, so its path has folds, where the strain has a pole and the
determinant changes sign. A step beyond a fold is reversed, which carries it on to the next branch,
and the steps after it *lag*: they take in part the convex law's matrix, which has no folds.
"""
cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, sqrt

from conelcp._linalg.arrays cimport add_multiple, clear, copy, index, largest
from conelcp._linalg.room cimport kept_reals
from conelcp._linalg.tiles cimport NARROW, WIDE
from conelcp._methods.contact_pairs cimport (
    Bound, Limit, dot, eliminate, settle_bound, settle_limit,
)
from conelcp._methods.contact_system cimport ContactSystem

cnp.import_array()

# Every row gives way by this share of its mobility, so that rounding leaves something of M.
cdef double LEAST_COMPLIANCE = 1e-13
# A step aims at σμ. σ is the first share of the excess strain of a step to the solution, within the
# two limits, plus the last share of what the step before left. So μ waits where steps are short.
cdef double CENTRING = 0.2
cdef double LEAST_CENTRING = 0.002
cdef double MOST_CENTRING = 0.4
cdef double WAITING = 0.8
# A step is solved this many times more, each time with the second-order terms of the last.
cdef index CORRECTIONS = 2
# Those terms are trusted fully up to this strain, and move a force by at most this share of it.
cdef double TRUSTED_STRAIN = 1.5
cdef double MOST_INSET = 0.2
# A contact that leaves its cone settles well, so that counts only by this share as a strain.
cdef double SLIDING_WEIGHT = 0.3
# A step is shortened to the square root of its strain, and at most to the first of these. One that
# is reversed is shortened to the second.
cdef double MOST_STRAIN = 2.5
cdef double REVERSED_STRAIN = 0.6
# A step with more strain than this may be near a fold.
cdef double FOLD_STRAIN = 1.2
# Beyond a fold the lag doubles and grows by the first. Any other step multiplies it by the second.
cdef double LAG_STEP = 0.1
cdef double LAG_FADING = 0.65


@cython.final
cdef class ContactInterior:
    """Attributes:
        r: the forces of the iterate.
        target: those at the end of the last full step, by its linear model.
        mu, alpha: the level of the pairs, and the share of that step which was taken.
        lift: 1 under the convex law and 0 under Coulomb's. `lag` takes its place in the matrix.
        accuracy: no pair is aimed nearer to its boundary than this. Redundant contacts disagree
            by tiny amounts, and to settle those would take many steps for nothing.
    """

    def __cinit__(self):
        self.kept = [None] * 3

    cdef int load(self, ContactSystem system, bint is_convex, double accuracy) except -1:
        self.system, self.motion, self.cones = system, system.motion, system.motion.cones
        cdef index slots = self.cones.slots, bounds = 2 * self.cones.bounded + self.cones.contacts
        self.lift, self.accuracy, self.k = is_convex, accuracy, self.cones.split - 1
        self.groups = 1 + (self.cones.split < self.cones.dimension)
        cdef index limits = self.groups * self.cones.contacts
        self.bounds = <Bound*>kept_reals(self.kept, 0, bounds * sizeof(Bound) // sizeof(double))
        self.limits = <Limit*>kept_reals(self.kept, 1, limits * sizeof(Limit) // sizeof(double))
        self.r = kept_reals(self.kept, 2, (6 + self.cones.side) * slots)
        self.dr, self.target, self.pressure = self.r + slots, self.r + 2 * slots, self.r + 3 * slots
        self.compliance, self.inverse = self.r + 4 * slots, self.r + 5 * slots
        self.slopes = self.r + 6 * slots
        return 0

    cdef void start(self, const double* r, const double* u, const double* v,
                    double inflation) noexcept nogil:
        """Near the forces r, which cause the velocities u and v.

        Each row moves to where it would be if it alone could move. μ is the mean energy of those
        changes, times `inflation`.
        """
        cdef index slots = self.cones.slots, i
        cdef double* mobility = self.compliance
        cdef double* y = self.pressure
        cdef double energy = 0
        for i in range(slots):
            mobility[i] = self.motion.mobility[i] + self.motion.compliance[i]
            y[i] = u[i] - mobility[i] * r[i]
        self.cones.respond(y, mobility, self.lift, self.r, NULL)
        for i in range(slots):
            energy += mobility[i] * (self.r[i] - r[i]) * (self.r[i] - r[i])
        self.mu = max(inflation * energy / self.cones.size, self.accuracy * self.accuracy)
        self.alpha, self.lag = 1, self.lift
        start_contacts(self, y, mobility)
        start_rows(self, y, mobility)
        self.system.start(r, u, v)

    cdef int step(self) except -1 nogil:
        """Returns whether the step is finite."""
        if self.cones.dimension == NARROW:  # the same, with constants for the compiler
            return take_step(self, NARROW - 1, 1)
        return take_step(self, self.k, self.groups)


cdef void start_contacts(ContactInterior self, const double* y,
                         const double* mobility) noexcept nogil:
    cdef index k = self.k, c, g, i, at, tail
    cdef double* mu = self.cones.coefficient
    cdef double* u = self.dr
    cdef double pull[WIDE]
    cdef double give
    cdef Bound* bound
    cdef Limit* limit
    for c in range(self.cones.contacts):
        bound, at = &self.bounds[c], self.cones.first + c * self.cones.side
        bound.slot, bound.sign = at, 1
        for i in range(at, at + self.cones.side):
            u[i] = y[i] + mobility[i] * self.r[i]
        settle_bound(bound, (self.lift * self.cones.slip(at, u) - y[at]) / mobility[at],
                     mobility[at], self.mu)
        self.r[at] = bound.x
        for g in range(self.groups):
            limit, tail = &self.limits[c * self.groups + g], at + 1 + g * k
            give, limit.least_mu = 0, 1
            for i in range(tail, tail + k):
                give = max(give, mu[i] * mu[i] * mobility[i])
                limit.least_mu = min(limit.least_mu, mu[i] or 1)
            for i in range(tail, tail + k):
                pull[i - tail] = mu[i] * u[i] - give * self.r[i] / mu[i] if mu[i] else 0
            settle_limit(k, limit, pull, give * bound.x, bound.s)
            for i in range(k):
                self.r[tail + i] = -mu[tail + i] * bound.x * limit.t[i]


cdef void start_rows(ContactInterior self, const double* y, const double* mobility) noexcept nogil:
    cdef index i, side
    cdef double edge
    cdef Bound* bound
    self.bound_count = self.cones.contacts
    for i in range(self.cones.bounded):
        for side in range(2 if self.cones.low[i] < self.cones.high[i] else 0):
            edge = self.cones.high[i] if side else self.cones.low[i]
            if -INFINITY < edge < INFINITY:
                bound = &self.bounds[self.bound_count]
                bound.slot, bound.sign = i, 1 - 2 * side
                settle_bound(bound, bound.sign * (-y[i] / mobility[i] - edge), mobility[i], self.mu)
                self.bound_count += 1
    place_rows(self)


cdef void place_rows(ContactInterior self) noexcept nogil:
    """Set each bounded force by its nearer bound, and make the further one agree."""
    cdef index i = self.cones.contacts, at
    cdef double width, stretch
    cdef Bound* near
    cdef Bound* far
    while i < self.bound_count:
        near, at = &self.bounds[i], self.bounds[i].slot
        i += 1
        if i < self.bound_count and self.bounds[i].slot == at:
            far, width = &self.bounds[i], self.cones.high[at] - self.cones.low[at]
            i += 1
            if far.x < near.x:
                near, far = far, near
            stretch = width / (near.x + far.x)
            if stretch > 1 or near.x > width / 2:
                near.s, near.x = near.s / stretch, near.x * stretch
            far.s, far.x = far.s * far.x / (width - near.x), width - near.x
        self.r[at] = self.cones.low[at] + near.x if near.sign > 0 else self.cones.high[at] - near.x


cdef inline int take_step(ContactInterior self, index k, index groups) except -1 nogil:
    cdef index slots = self.cones.slots, i
    linearise(self, k, groups)
    self.system.factor(self.slopes)
    cdef double strain = find_step(self, k, groups, 0, 0)
    cdef double sigma = (min(max(CENTRING * (strain - 1), LEAST_CENTRING), MOST_CENTRING)
                         + WAITING * (1 - self.alpha))
    for i in range(CORRECTIONS):
        clear(self.pressure, slots)
        strain = find_step(self, k, groups, sigma * self.mu, min(TRUSTED_STRAIN / strain, 1.0))
    if self.motion.is_global:
        for i in range(slots):
            self.target[i] = self.r[i] + self.dr[i]
    else:
        copy(self.target, self.system.x, slots)  # the same, without the rounding of a stiff row
    if strain > FOLD_STRAIN and self.system.lu.is_reversing():
        self.alpha = REVERSED_STRAIN / strain
        advance(self, k, groups, -self.alpha)
        self.lag = min(2 * self.lag + LAG_STEP, 1.0)
    else:
        self.alpha = min(1 / sqrt(strain), MOST_STRAIN / strain) if strain > 1 else 1
        advance(self, k, groups, self.alpha)
        self.lag = max(LAG_FADING * self.lag, self.lift)
    self.mu = max(self.mu * (1 - self.alpha * (1 - sigma)), self.accuracy * self.accuracy)
    return largest(self.target, slots) < INFINITY


cdef inline void linearise(ContactInterior self, index k, index groups) noexcept nogil:
    """Find the tiles of G, for dr = −G (pressure + dy), and the pressure with every aim at 0."""
    cdef index side = self.cones.side, slots = self.cones.slots, c, g, i, j, at, tail
    cdef double* D = self.compliance
    cdef double* mu
    cdef double* slope
    cdef double along[WIDE]
    cdef double normal
    cdef Limit* limit
    for i in range(slots):
        self.pressure[i] = self.system.y[i] + self.motion.compliance[i] * self.r[i]
        D[i] = self.motion.compliance[i] + LEAST_COMPLIANCE * self.motion.mobility[i]
    for i in range(self.bound_count):
        D[self.bounds[i].slot] += self.bounds[i].s / self.bounds[i].x
        self.bounds[i].aim = 0
    clear(self.dr, slots)
    clear(self.slopes, slots * side)
    # Joints may be redundant too, and give way as far as a contact at its `accuracy` does.
    cdef double give = self.accuracy / (largest(self.r, slots) or 1)
    for i in range(self.cones.first):
        self.inverse[i] = 1 / (D[i] + give) if self.cones.low[i] < self.cones.high[i] else 0
        self.slopes[i * side + i % side] = self.inverse[i]
    for c in range(self.cones.contacts):
        at = self.cones.first + c * side
        mu, slope = self.cones.coefficient + at, self.slopes + at * side
        normal, along[0] = D[at], -1
        for g in range(groups):
            limit, tail = &self.limits[c * groups + g], 1 + g * k
            eliminate(k, limit, self.r[at], mu + tail, D + at + tail)
            limit.aim = limit.rise = limit.inset = 0
            normal += self.lag * limit.decline
            self.pressure[at] -= (self.lift - self.lag) * limit.slip
            for i in range(k):
                along[tail + i] = mu[tail + i] * limit.kappa * limit.p[i]
                for j in range(k):
                    slope[(tail + i) * side + tail + j] = mu[tail + j] * (
                        (i == j) * mu[tail + i] * limit.inverse[i] - along[tail + i] * limit.p[j])
        self.inverse[at] = normal = 1 / normal
        for i in range(1 + groups * k):
            slope[i * side] = -normal * along[i]
            for j in range(1, 1 + groups * k):
                slope[i * side + j] += normal * along[i] * along[j] * self.lag


cdef inline double find_step(ContactInterior self, index k, index groups, double level,
                             double trust) noexcept nogil:
    """Change the step to one that aims at this level, and return its largest strain.

    `trust` is how far the step so far is a guide to second-order terms. The system is solved for
    all that the step leaves unbalanced, which also refines it.
    """
    cdef index i
    aim_bounds(self, level, trust)
    aim_limits(self, k, groups, level, trust)
    yield_to(self, k, groups, self.pressure)
    for i in range(self.cones.slots):
        self.pressure[i] = self.r[i] + self.dr[i]
    self.system.solve(self.pressure)
    self.system.advance(1)
    yield_to(self, k, groups, self.system.dy)
    return measure_step(self, k, groups)


cdef inline double second_order(double first, double second) noexcept nogil:
    """The product of two relative changes, up to the size of the pair's own product."""
    return min(max(first * second, -1.0), 1.0)


cdef inline void aim_bounds(ContactInterior self, double level, double trust) noexcept nogil:
    cdef index i
    cdef double aim, change
    cdef Bound* bound
    for i in range(self.bound_count):
        bound = &self.bounds[i]
        bound.level = max(level, self.accuracy * max(bound.x, bound.s))
        aim = bound.level / bound.x
        if trust:
            change = bound.dx / bound.x
            aim -= bound.s * second_order(change, bound.aim / bound.s - 1 - change)
        self.pressure[bound.slot] -= bound.sign * (aim - bound.aim)
        bound.aim = aim


cdef inline void aim_limits(ContactInterior self, index k, index groups, double level,
                            double trust) noexcept nogil:
    cdef index c, g, i, at, tail
    cdef double* mu = self.cones.coefficient
    cdef double n, room, aim, change, inset
    cdef Limit* limit
    for c in range(self.cones.contacts):
        at, n = self.bounds[c].slot, self.bounds[c].x
        for g in range(groups):
            limit, tail = &self.limits[c * groups + g], at + 1 + g * k
            room, inset = n * limit.gap, 0
            limit.level = max(level, self.accuracy * limit.least_mu * room)
            aim = limit.level / room
            if trust:
                change = limit.dslip / limit.slip
                aim -= limit.slip * second_order(change, limit.aim / limit.slip - 1 - change)
                inset = trust * turning_inset(k, limit, max(n + self.dr[at], n / 2))
            self.pressure[at] -= self.lag * (aim - limit.aim)
            for i in range(k):
                if mu[tail + i]:
                    self.pressure[tail + i] -= (aim - limit.aim) * limit.t[i] / mu[tail + i]
                self.dr[tail + i] += (inset - limit.inset) * mu[tail + i] * limit.t[i]
            limit.aim, limit.inset = aim, inset


cdef inline double turning_inset(index k, Limit* limit, double n) noexcept nogil:
    """How far a sliding force that turns along its tangent would end outside the cone."""
    cdef double outward = dot(k, limit.t, limit.e), square = dot(k, limit.t, limit.t)
    cdef double turn = dot(k, limit.e, limit.e) - outward * outward / (square or 1)
    return min(turn / (2 * n), MOST_INSET * n) * limit.kappa * dot(k, limit.t, limit.p)


cdef inline void yield_to(ContactInterior self, index k, index groups,
                          const double* pressure) noexcept nogil:
    """dr −= G · pressure, in factors: the rounding of a stiff contact then stays along its cone."""
    cdef index c, g, i, at, tail
    cdef double* mu = self.cones.coefficient
    cdef double a[WIDE]
    cdef double normal, rise
    cdef Limit* limit
    for i in range(self.cones.first):
        self.dr[i] -= self.inverse[i] * pressure[i]
    for c in range(self.cones.contacts):
        at = self.bounds[c].slot
        normal = pressure[at]
        for g in range(groups):
            limit, tail = &self.limits[c * groups + g], at + 1 + g * k
            for i in range(k):
                a[i] = mu[tail + i] * pressure[tail + i]
            rise = limit.kappa * dot(k, limit.p, a)
            limit.rise += rise
            normal -= self.lag * rise
            for i in range(k):
                self.dr[tail + i] -= mu[tail + i] * (limit.inverse[i] * a[i] - rise * limit.p[i])
        normal *= self.inverse[at]
        self.dr[at] -= normal
        for g in range(groups):
            limit, tail = &self.limits[c * groups + g], at + 1 + g * k
            for i in range(k):
                self.dr[tail + i] += mu[tail + i] * limit.kappa * limit.p[i] * normal


cdef inline double measure_step(ContactInterior self, index k, index groups) noexcept nogil:
    """Find from dr the step of each pair, and return the largest strain."""
    cdef index i, g, j, tail
    cdef double* mu = self.cones.coefficient
    cdef double change, strain = 0
    cdef Bound* bound
    cdef Limit* limit
    for i in range(self.bound_count):
        bound = &self.bounds[i]
        bound.dx = bound.sign * self.dr[bound.slot]
        change = bound.dx / bound.x
        strain = max(strain, -change, 1 + change - bound.aim / bound.s)
        for g in range(groups if i < self.cones.contacts else 0):
            limit, tail = &self.limits[i * groups + g], bound.slot + 1 + g * k
            for j in range(k):
                limit.e[j] = (-self.dr[tail + j] / mu[tail + j] - limit.t[j] * bound.dx
                              if mu[tail + j] else 0)
            limit.dslip = limit.aim - limit.slip + limit.rise - limit.decline * bound.dx
            strain = max(strain, -limit.dslip / limit.slip,
                         SLIDING_WEIGHT * (1 + (limit.dslip - limit.aim) / limit.slip),
                         sqrt(dot(k, limit.e, limit.e)) / bound.x)
    return strain


cdef inline void advance(ContactInterior self, index k, index groups, double length) noexcept nogil:
    """Take this multiple of the step, and settle every pair."""
    cdef index i, g, j, tail
    cdef double* mu = self.cones.coefficient
    cdef double pull[WIDE]
    cdef double n, c, level
    cdef Bound* bound
    cdef Limit* limit
    add_multiple(self.r, length, self.dr, self.cones.first)
    for i in range(self.bound_count):
        bound = &self.bounds[i]
        n, c = bound.x, bound.s / bound.x
        level = (1 - self.alpha) * n * bound.s + self.alpha * bound.level
        settle_bound(bound, length * (2 * bound.dx + n - bound.aim / c), c, level)
        for g in range(groups if i < self.cones.contacts else 0):
            limit, tail = &self.limits[i * groups + g], bound.slot + 1 + g * k
            c, self.r[bound.slot] = limit.stiffness, bound.x
            level = (1 - self.alpha) * n * limit.gap * limit.slip + self.alpha * limit.level
            for j in range(k):
                pull[j] = ((limit.slip + length * limit.dslip + c * bound.x) * limit.t[j]
                           + 2 * length * c * limit.e[j])
            settle_limit(k, limit, pull, c * bound.x, level / bound.x)
            for j in range(k):
                self.r[tail + j] = -mu[tail + j] * bound.x * limit.t[j]
    place_rows(self)
