"""The default method: Mehrotra's predictor and corrector, kept in the paper's neighbourhood."""
cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs, pow, sqrt

from conelcp._cones.algebra cimport Spectral, Weights
from conelcp._cones.pair cimport pair_of
from conelcp._cones.product cimport Lengths, neighbourhood_margin
from conelcp._linalg.arrays cimport (
    add_multiple, copy, copy_of, index, inner, largest, reals, scratch_reals,
)
from conelcp._methods.equations cimport Equations
from conelcp._methods.method cimport Method
from conelcp._newton.system cimport DIRECTION_ROWS

cnp.import_array()

# The neighbourhood N(τ, β) is far wider than the theory's: it only keeps single products from
# collapsing ahead of μ.
NEIGHBOURHOOD = 1e-3, 0.9
cdef double TAU = NEIGHBOURHOOD[0], BETA = NEIGHBOURHOOD[1]
# Shares of the way to the boundary, tried in turn until the iterate is in the neighbourhood.
cdef double[11] STEP_SHARES = [0.999, 0.99, 0.95, 0.9, 0.8, 0.6, 0.4, 0.2, 0.1, 0.03, 0.01]
# Going near a curved boundary shortens the next step, so there the first share starts from this
# and grows with the length of the step.
cdef double LEAST_CURVED_SHARE = 0.7
cdef double MOST_CURVED_SHARE = 0.999
# The predictor is taken to cut μ by no smaller a factor than this.
cdef double LEAST_FACTOR = 1e-3
# σ is that factor to a power: this one on an orthant, and one in this range on curved cones.
cdef double FLAT_POWER = 4
cdef double LEAST_CURVED_POWER = 1.5
cdef double MOST_CURVED_POWER = 3
# Gondzio's corrector aims at a step this much longer than the present one.
cdef double REACH = 0.3
# It pulls the products to within this factor of σμ.
cdef double BAND = 10.0
# It is tried only on a step shorter than this.
cdef double LONG_ENOUGH = 0.9
# It is kept if the primal and dual lengths together gain this much.
cdef double LEAST_GAIN = 0.02
# One more corrector is allowed at each of these ratios of a factorisation's cost to a solve's.
cdef double COSTLY_FACTOR = 50, VERY_COSTLY_FACTOR = 200
# A solve passes over each vector about this often, besides its work on the factors.
cdef double PASSES_PER_SOLVE = 10
# A solve may err by this share of the infeasibility that it is to remove.
cdef double INEXACTNESS = 1e-2
# An infeasibility that moves the gap by less than this share of μ is harmless.
cdef double GAP_SHARE = 0.1
# The predictor only sets σ, so its solve may err this many times more.
cdef double PREDICTOR_SLACK = 100
# The start lies at least this far inside the cones.
cdef double LEAST_SHIFT = 1e-2
# Under a linear objective, matrix blocks start this many times further out. That costs an iteration
# or two, and spares problems that have no interior point a long run of short steps.
cdef double MATRIX_INFLATION = 100
# With s this small and x its reciprocal, the Newton matrix is M itself.
cdef double NO_BARRIER = 1e-8
# The method gives up if `PATIENCE` iterations leave more than `PROGRESS` of its error.
cdef int PATIENCE = 15
cdef double PROGRESS = 0.7
# It also gives up once μ is this small beside an infeasibility that has stopped falling.
cdef double OUTRUN = 1e-8
# Numbers beyond this size, or its reciprocal, show that the iteration has broken down.
cdef double RANGE = 1e60


@cython.final
cdef class Adaptive(Method):
    """Starts from the data, unless `start_at` is called first.

    With `inflation`, that start is this many times its usual size, along the identity.
    """

    def __init__(self, Equations equations, double inflation=0):
        self.attach(equations)
        cdef index n = self.n
        self.pair = scratch_reals(self.owner, (4 + 2 * DIRECTION_ROWS + 3) * n)
        self.direction = self.pair + 4 * n
        self.spare = self.direction + DIRECTION_ROWS * n
        self.residual = self.spare + DIRECTION_ROWS * n
        self.target, self.products = self.residual + n, self.residual + 2 * n
        self.x, self.s = self.pair, self.pair + n
        self.restart(inflation)

    def start_at(self, cnp.ndarray x, cnp.ndarray s):
        """False if the point is not interior."""
        return self.restart_at(reals(x, self.n), reals(s, self.n))

    def start_above_solution(self):
        """For an M-matrix on the orthant: start with s = Mx + q. False if M was not one.

        The inverse of an M-matrix is nonnegative, so Mx = p has a positive solution for any p > 0.
        """
        equations, e, size = self.equations, self.cones.identity, abs(self.equations.q)
        self.cones.start(e / NO_BARRIER, e * NO_BARRIER)
        equations.factor(e, e)
        x = equations.solve(-size - size.mean(), None, INEXACTNESS * INEXACTNESS).x
        return abs(x).max() < RANGE and self.start_at(x, equations.residual(x, 0 * e))

    def starting_pair(self):
        """The start that the data suggest, at which the cones are left scaled."""
        self.find_start()
        return pair_of(copy_of(self.pair, 4 * self.n).reshape(4, self.n))

    cdef void restart(self, double inflation) noexcept nogil:
        self.inflation, self.iterations, self.has_pair, self.has_ended = inflation, 0, False, False

    cdef bint restart_at(self, const double* x, const double* s) noexcept nogil:
        self.restart(0)
        copy(self.x, x, self.n)
        copy(self.s, s, self.n)
        self.has_pair = self.cones.scale_at(self.pair)
        return self.has_pair

    cdef int find_start(self) except -1 nogil:
        """Mehrotra's start: the least x and s with s = F(x), shifted well inside the cones."""
        cdef index n = self.n, i
        cdef double inflation = self.inflation
        cdef const double* e = self.cones.e
        cdef double* x = self.direction
        cdef double* s = self.direction + n
        self.restart_at(e, e)
        self.equations.linearise(e, e)
        self.equations.find_direction(self.equations.constant, NULL, INEXACTNESS * INEXACTNESS, x)
        add_multiple(x, 1.5 * self.cones.distance_outside(x), e, n)
        add_multiple(s, 1.5 * self.cones.distance_outside(s), e, n)
        cdef double gap = inner(x, s, n), of_x = inner(x, e, n), of_s = inner(s, e, n)
        add_multiple(x, max(LEAST_SHIFT, gap / (2 * of_s or 1)), e, n)
        add_multiple(s, max(LEAST_SHIFT, gap / (2 * of_x or 1)), e, n)
        # A discretised operator spreads a local load far, so every x starts as large as any.
        add_multiple(x, largest_along(x, e, n), e, n)
        if inflation:
            of_x, of_s = largest_along(x, e, n), largest_along(s, e, n)
            for i in range(n):
                x[i], s[i] = inflation * max(of_x, 1.0) * e[i], inflation * max(of_s, 1.0) * e[i]
        if not (largest(x, 2 * n) < RANGE and self.restart_at(x, s)):
            self.restart_at(e, e)
        return 0

    cdef void begin(self) noexcept nogil:
        cdef double least = INFINITY, cost
        cdef index i
        self.measure()
        self.cones.find_eigenvalues(self.cones.scaled, self.products)
        for i in range(self.cones.rank):
            least = min(least, self.products[i])
        self.tau = min(TAU, least * least / self.mu)
        # Weighs the infeasibility so that it starts level with μ, unless it starts negligible.
        self.weight = self.mu / max(self.infeasibility, LEAST_FACTOR * sqrt(self.mu))
        # Each of Gondzio's correctors costs a solve, so there are more where that is cheap beside
        # a factorisation, and none where it needs an eigendecomposition.
        cost = self.equations.newton.factors.flops / (self.equations.newton.factors.nonzeros
                                                      + PASSES_PER_SOLVE * self.n)
        self.correctors = (0 if self.cones.flops
                           else 1 + (cost > COSTLY_FACTOR) + (cost > VERY_COSTLY_FACTOR))

    cdef void measure(self) noexcept nogil:
        self.mu = inner(self.cones.scaled, self.cones.scaled, self.n) / self.cones.rank
        self.equations.evaluate(self.x, self.s, self.residual)
        self.infeasibility = largest(self.residual, self.n)

    cdef bint advance(self) except -1 nogil:
        if self.has_ended or self.cones.rank == 0:
            return False
        if not self.has_pair:
            if (self.equations.newton.has_schur_form and self.equations.newton.bipartite
                    and not self.inflation):
                self.inflation = MATRIX_INFLATION
            self.find_start()
        if self.iterations == 0:
            self.begin()
        cdef index n = self.n, i
        cdef double* predictor = self.spare
        cdef double harmless = GAP_SHARE * min(self.mu, 1.0) / max(largest(self.x, n), 1.0)
        cdef double tolerance = INEXACTNESS * max(self.infeasibility, harmless)
        self.has_ended = True  # unless the step succeeds
        self.equations.linearise(self.x, self.s)

        for i in range(n):
            self.target[i] = -self.cones.scaled[i]
        self.equations.find_direction(self.residual, self.target, PREDICTOR_SLACK * tolerance,
                                      predictor)
        cdef double sigma = self.centring(predictor)
        self.cones.aim(sigma * self.mu, predictor, self.target)
        for i in range(n):
            self.products[i] = (1 - sigma) * self.residual[i]
        self.equations.find_direction(self.products, self.target, tolerance, self.direction)
        cdef Lengths limits = self.limits(self.direction)
        self.recentre(&limits, sigma * self.mu, tolerance)

        cdef double alpha = self.step(limits, self.tau)
        if not alpha > 0:  # pressed against the neighbourhood: take a pure centring step
            self.cones.aim(self.mu, NULL, self.target)
            self.equations.find_direction(NULL, self.target, tolerance, self.direction)
            alpha = self.step(self.limits(self.direction), self.tau / 2)
        if not alpha > 0:
            return False
        self.cones.take_pair(self.spare)
        if not (1 / RANGE < inner(self.cones.scaled, self.cones.scaled, n) / self.cones.rank < RANGE
                and largest(self.spare, 2 * n) < RANGE * RANGE):
            return False
        copy(self.pair, self.spare, 4 * n)
        self.measure()
        self.alpha, self.has_ended = alpha, self.is_futile()
        return True

    cdef Lengths limits(self, const double* direction) noexcept nogil:
        cdef Lengths most = self.cones.limits(direction)
        if not self.equations.separable:
            most.primal = most.dual = min(most.primal, most.dual)
        return most

    cdef double centring(self, const double* predictor) noexcept nogil:
        """The factor σ by which the step aims to cut μ. It is small if the predictor gets far."""
        cdef Lengths reach = shortened(self.limits(predictor), 1, 0)
        cdef double reached = self.cones.gap_after(predictor, reach) / (self.cones.rank * self.mu)
        cdef double factor = min(max(LEAST_FACTOR, reached, 1 - max(reach.primal, reach.dual)), 1.0)
        cdef double shorter = min(reach.primal, reach.dual)
        if self.cones.is_polyhedral:
            return pow(factor, FLAT_POWER)
        return pow(factor, max(LEAST_CURVED_POWER, MOST_CURVED_POWER * shorter * shorter))

    cdef int recentre(self, Lengths* limits, double level, double tolerance) except -1 nogil:
        """Gondzio's correctors: mend the products that block a longer step, while that helps."""
        cdef index n = self.n, attempt
        cdef double* products
        cdef double* change
        cdef Lengths before, after, longer
        for attempt in range(self.correctors):
            if min(limits.primal, limits.dual) > LONG_ENOUGH:
                break
            products, change = self.spare, self.spare + n
            self.cones.move(self.pair, self.direction, shortened(limits[0], 1, REACH), 2,
                            self.spare)
            self.cones.jordan(self.spare + 2 * n, self.spare + 3 * n, products)
            self.cones.map_spectrum(Spectral(level / BAND, level * BAND, 0), products, change)
            add_multiple(change, -1, products, n)
            self.cones.map_spectrum(Spectral(-level * BAND, INFINITY, 0), change, products)
            self.cones.weighted(Weights(-1, 0, 0), products, self.target)
            self.equations.find_direction(NULL, self.target, tolerance, self.spare)
            add_multiple(self.spare, 1, self.direction, 4 * n)
            longer = self.limits(self.spare)
            before, after = shortened(limits[0], 1, 0), shortened(longer, 1, 0)
            if not after.primal - before.primal + after.dual - before.dual > LEAST_GAIN:
                break
            self.direction, self.spare, limits[0] = self.spare, self.direction, longer
        return 0

    cdef double step(self, Lengths limits, double tau) noexcept nogil:
        """Leave in `spare` the longest step on offer that ends in N(τ, β). Returns its length."""
        cdef double share = STEP_SHARES[0]
        cdef int k
        cdef Lengths lengths
        if not self.cones.is_polyhedral:
            share = LEAST_CURVED_SHARE + ((MOST_CURVED_SHARE - LEAST_CURVED_SHARE)
                                          * min(limits.primal, limits.dual, 1.0))
        for k in range(-1, 11):
            if k < 0 or STEP_SHARES[k] < share:
                share = share if k < 0 else STEP_SHARES[k]
                lengths = shortened(limits, share, 0)
                self.cones.move(self.pair, self.direction, lengths, 0, self.spare)
                if (self.cones.try_pair(self.spare, self.products)
                        and neighbourhood_margin(self.products, self.cones.rank, tau, BETA) >= 0):
                    return min(lengths.primal, lengths.dual)
        return 0

    cdef bint is_futile(self) noexcept nogil:
        """Whether further iterations are unlikely to lower μ and the infeasibility."""
        cdef int k = self.iterations
        cdef double weighted = self.weight * self.infeasibility
        self.weighted[k], self.error[k] = weighted, max(self.mu, weighted)
        self.iterations += 1
        if self.iterations == MAX_ITERATIONS or not self.infeasibility < RANGE:
            return True
        if k >= 3 and self.mu < OUTRUN * weighted and weighted > self.weighted[k - 3] / 2:
            return True
        # On the way to a large solution μ may stand still while the infeasibility falls.
        return (k >= PATIENCE and self.error[k] > PROGRESS * self.error[k - PATIENCE]
                and not OUTRUN * self.mu < weighted < self.weighted[k - PATIENCE] / 10)


cdef inline Lengths shortened(Lengths limits, double share, double extra) noexcept nogil:
    return Lengths(min(share * limits.primal + extra, 1.0), min(share * limits.dual + extra, 1.0))


cdef double largest_along(const double* v, const double* e, index n) noexcept nogil:
    cdef double most = 0
    cdef index i
    for i in range(n):
        most = max(most, fabs(v[i] * e[i]))
    return most
