"""Algorithm 1 of Sayadi Shahraki, Mansouri and Zangiabadi (2016). Numbers are its equations.

All three directions are computed in the NT frame, where x̃ = s̃ = λ. The xs and sx scalings differ
from it by Q(λ^±½), which on each Peirce space of λ is a number: see `solve` and `product`.
"""
cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, NAN, isfinite, isnan, sqrt

from conelcp._cones.algebra cimport NT, XS, Spectral, Weights
from conelcp._cones.product cimport neighbourhood_margin
from conelcp._linalg.arrays cimport (
    add_multiple, copy, index, inner, largest, length, reals, scratch_reals,
)
from conelcp._methods.equations cimport Equations
from conelcp._methods.method cimport Method
from conelcp._newton.system cimport DIRECTION_ROWS

from conelcp._methods.paper import Ending

cnp.import_array()

# A solve may err by this share of the first residual, so that (15) holds to as many digits.
cdef double EXACTNESS = 1e-11
# It must also be within this share of the present residual, or of one that is harmless beside μ.
cdef double INEXACTNESS = 1e-3
# The start exceeds the least-squares estimate of the solution by this factor. Where a problem has
# no interior point the iterates drift in proportion to it, and one too small is found and raised.
cdef double START_MARGIN = 2
# A start was too small if μ has fallen this far below the residual while δ is under `SMALL_DELTA`.
cdef double OVERTAKEN = 1e-2
cdef double SMALL_DELTA = 0.1
# The next start is this many times larger.
cdef double GROWTH = 1e3
# Steps this short, or a μ this far below its start, cannot lead anywhere in double precision.
cdef double SHORTEST_STEP = 1e-9
cdef double SMALLEST_MU = 1e-32
# Block products below this share of ‖Δx̃‖² + ‖Δs̃‖² are rounding, and prove nothing about κ.
cdef double ROUNDING = 1e-9
# The arc's exit from the neighbourhood is found to this share of α, or of 1 − α if that is less.
cdef double ARC_PRECISION = 5e-4

cdef enum:
    MAX_RESTARTS = 4
    # The arc is sampled this often for its first exit, which at most this many trials then locate.
    ARC_SAMPLES = 4
    ARC_TRIALS = 40
    # A root of μ′(α) is bisected this often.
    BISECTIONS = 45

cdef enum:  # the members of `Ending`, in order
    RUNNING = -1
    OUT_OF_RANGE
    NOT_P_STAR
    KAPPA_TOO_SMALL
    SHORT_STEPS
    MU_VANISHED


@cython.final
cdef class Wide(Method):
    """Starts from the data, unless `start_at` is called first. `remaining` bounds its steps."""

    cdef public double remaining
    cdef double tau, beta, first_kappa, rho, first_mu, first_residual, phi
    cdef bint learns_kappa, needs_start
    cdef int orientation, restarts, outcome
    cdef double* pair
    cdef double* predictor
    cdef double* corrector
    cdef double* moved
    cdef double* right
    cdef double* work
    cdef double* products

    def __init__(self, Equations equations, parameters, double remaining=INFINITY):
        self.attach(equations)
        cdef index n = self.n
        self.tau, self.beta = parameters.tau, parameters.beta
        self.orientation = parameters.direction
        self.learns_kappa, self.first_kappa = parameters.kappa is None, parameters.kappa or 0
        self.remaining, self.needs_start, self.outcome = remaining, True, RUNNING
        self.pair = scratch_reals(self.owner, (8 + 2 * DIRECTION_ROWS + 5) * n)
        self.moved, self.predictor = self.pair + 4 * n, self.pair + 8 * n
        self.corrector = self.predictor + DIRECTION_ROWS * n
        self.residual = self.corrector + DIRECTION_ROWS * n
        self.right, self.products = self.residual + n, self.residual + 2 * n
        self.work, self.x, self.s = self.residual + 3 * n, self.pair, self.pair + n

    @property
    def ending(self):
        """Why it cannot go on, or None."""
        return None if self.outcome == RUNNING else list(Ending)[self.outcome]

    def start_at(self, cnp.ndarray x, cnp.ndarray s):
        """False unless the point is in N(τ, β). The method never restarts from it."""
        copy(self.moved, reals(x, self.n), self.n)
        copy(self.moved + self.n, reals(s, self.n), self.n)
        self.restarts = MAX_RESTARTS
        return self.begin() and self.margin(self.pair) >= 0

    cdef bint begin(self) noexcept nogil:
        """At the x and s in `moved`."""
        if not self.cones.scale_at(self.moved):
            return False
        self.take()
        self.first_mu, self.first_residual = self.mu, largest(self.residual, self.n)
        self.kappa, self.phi, self.needs_start = self.first_kappa, 1, False
        return True

    cdef bint begin_from_data(self) except -1 nogil:
        """At ρe, with ρ above an estimate of the solution, or far above the last start."""
        cdef index n = self.n, i
        cdef const double* e = self.cones.e
        if self.restarts == 0:
            copy(self.moved, e, n)
            copy(self.moved + n, e, n)
            self.cones.scale_at(self.moved)
            self.equations.linearise(e, e)
            self.equations.find_direction(self.equations.constant, NULL, INEXACTNESS * INEXACTNESS,
                                          self.predictor)
            self.rho = largest(self.predictor, 2 * n)
            self.rho = START_MARGIN * (self.rho if 1 < self.rho < INFINITY else 1)
        else:
            self.rho *= GROWTH
        for i in range(n):
            self.moved[i] = self.moved[n + i] = self.rho * e[i]
        return self.begin()

    cdef void take(self) noexcept nogil:
        copy(self.pair, self.moved, 4 * self.n)
        self.mu = inner(self.cones.scaled, self.cones.scaled, self.n) / self.cones.rank
        self.equations.evaluate(self.x, self.s, self.residual)

    cdef bint advance(self) except -1 nogil:
        if self.outcome != RUNNING or self.remaining < 1 or self.cones.rank == 0:
            return False
        if self.needs_start and not self.begin_from_data():
            self.outcome = OUT_OF_RANGE
        elif not self.mu > SMALLEST_MU * self.first_mu:
            self.outcome = MU_VANISHED
        else:
            self.outcome = self.iterate()
        if self.outcome != RUNNING:
            return False
        self.remaining -= 1
        if (self.restarts < MAX_RESTARTS and self.delta < SMALL_DELTA
                and self.mu / self.first_mu < OVERTAKEN * self.phi):
            self.needs_start, self.restarts = True, self.restarts + 1
        return True

    cdef int iterate(self) except -2 nogil:
        cdef index n = self.n, rank = self.cones.rank, i
        cdef double* predictor = self.predictor
        cdef double* corrector = self.corrector
        cdef double* feasible = self.corrector
        cdef double tau = self.tau, mu = self.mu, delta = 1, alpha
        cdef double allowance = 0.6 * (1 + self.beta * tau) * rank * mu
        self.equations.linearise(self.x, self.s)

        # The right-hand side of (8) and (9): (τμe − λ²)⁻ + √r (τμe − λ²)⁺.
        self.cones.jordan(self.cones.scaled, self.cones.scaled, self.right)
        for i in range(n):
            self.right[i] = tau * mu * self.cones.e[i] - self.right[i]
        self.cones.map_spectrum(Spectral(0, INFINITY, 0), self.right, self.work)
        add_multiple(self.right, sqrt(rank) - 1, self.work, n)

        self.solve(self.residual, self.right, predictor)  # (8)
        if trace(predictor, predictor, n) < -(1 + 2 * self.kappa) * allowance:
            self.solve(NULL, self.right, feasible)  # (9)
            if self.learns_kappa:
                self.kappa = max(self.kappa, self.handicap(feasible))
                if self.kappa == INFINITY:
                    return NOT_P_STAR
            delta = find_delta(predictor, feasible, n, (1 + 2 * self.kappa) * allowance)  # (10)
            if isnan(delta):
                return KAPPA_TOO_SMALL
            for i in range(4 * n):
                predictor[i] = delta * predictor[i] + (1 - delta) * feasible[i]  # (11)
        self.negated_product(predictor, self.right)
        self.solve(NULL, self.right, corrector)  # (12)

        alpha = gap_minimiser(self.pair, predictor, corrector, n)  # step 5
        alpha = self.arc_limit(alpha)  # step 6
        self.along_arc(alpha, 0)  # (13)
        if not (alpha > SHORTEST_STEP and self.cones.try_pair(self.moved, self.products)):
            return SHORT_STEPS
        self.cones.take_pair(self.moved)
        self.take()
        self.alpha, self.delta, self.phi = alpha, delta, self.phi * (1 - delta * alpha)
        return RUNNING

    cdef int solve(self, const double* residual, const double* right, double* out) except -1 nogil:
        """Ã Δx̃ − Δs̃ = −residual and s̃ ∘ Δx̃ + x̃ ∘ Δs̃ = right, in the chosen direction."""
        cdef Weights weights = Weights(-1, 0, 0)
        if self.orientation != NT:
            weights = Weights(0, 1, -1) if self.orientation == XS else Weights(0, -1, 0)
        self.cones.weighted(weights, right, self.work)
        cdef double harmless = min(self.mu, 1.0) / max(largest(self.x, self.n), 1.0)
        cdef double tolerance = INEXACTNESS * max(largest(self.residual, self.n), harmless)
        return self.equations.find_direction(residual, self.work,
                                             min(tolerance, EXACTNESS * self.first_residual), out)

    cdef void negated_product(self, const double* direction, double* out) noexcept nogil:
        """−Δx̃ ∘ Δs̃, in the chosen direction."""
        cdef index n = self.n, i
        if self.orientation == NT:
            self.cones.jordan(direction + 2 * n, direction + 3 * n, out)
        else:
            self.cones.weighted(Weights(0, self.orientation, 0), direction + 2 * n, self.work)
            self.cones.weighted(Weights(0, -self.orientation, 0), direction + 3 * n, self.work + n)
            self.cones.jordan(self.work, self.work + n, out)
        for i in range(n):
            out[i] = -out[i]

    cdef double handicap(self, const double* direction) noexcept nogil:
        cdef index n = self.n, i, blocks = 0
        cdef const double* x = direction + 2 * n
        for i in range(n):
            if self.cones.head[i] or i == 0:
                self.work[blocks] = 0
                blocks += 1
            self.work[blocks - 1] += x[i] * x[n + i]
        return least_kappa(self.work, blocks, ROUNDING * inner(x, x, 2 * n))

    cdef void along_arc(self, double alpha, index first_row) noexcept nogil:
        cdef index i
        for i in range(first_row * self.n, 4 * self.n):
            self.moved[i] = self.pair[i] + alpha * (self.predictor[i] + alpha * self.corrector[i])

    cdef double margin(self, const double* pair) noexcept nogil:
        """(7) holds if this is at least 0."""
        if not self.cones.find_products(pair, self.products):
            return -INFINITY
        return neighbourhood_margin(self.products, self.cones.rank, self.tau, self.beta)

    cdef double arc_limit(self, double longest) noexcept nogil:
        """Step 6: where the arc first leaves N(τ, β), or `longest`.

        The exit is bracketed by samples, and located by the Illinois form of regula falsi.
        """
        cdef double inside = 0, outside = INFINITY, within = 0, beyond = 0, alpha, margin, width
        cdef int trial, last_side = 0
        for trial in range(1, ARC_TRIALS + 1):
            width = ARC_PRECISION * min(outside, 1 - inside)
            if inside >= longest or outside - inside <= width:
                break
            if outside == INFINITY:
                alpha = longest * trial / ARC_SAMPLES
            elif inside == 0 or beyond == -INFINITY:
                alpha = (inside + outside) / 2
            else:
                alpha = inside + (outside - inside) * within / (within - beyond)
                alpha = min(max(alpha, inside + width / 2), outside - width / 2)
            self.along_arc(alpha, 2)
            margin = self.margin(self.moved)
            if margin >= 0:
                inside, within, beyond = alpha, margin, beyond / 2 if last_side > 0 else beyond
            else:
                outside, beyond, within = alpha, margin, within / 2 if last_side < 0 else within
            last_side = 1 if margin >= 0 else -1
        return inside


cdef inline double trace(const double* left, const double* right, index n) noexcept nogil:
    """Tr(x̃ ∘ s̃), with x̃ from one pair and s̃ from another."""
    return inner(left + 2 * n, right + 3 * n, n)


cdef double find_delta(const double* first, const double* second, index n,
                       double allowance) noexcept nogil:
    """The largest δ in [0, 1] with Tr(Δx̃₃ ∘ Δs̃₃) ≥ −allowance, or NaN."""
    cdef double mixed = trace(first, second, n) + trace(second, first, n)
    cdef double own = trace(second, second, n), c = own + allowance
    cdef double a = trace(first, first, n) - mixed + own, b = mixed - 2 * own
    if a + b + c >= 0:
        return 1
    # δ = 1 fails, so the answer is the root at which the quadratic falls through zero.
    cdef double root = sqrt(b * b - 4 * a * c)
    cdef double delta = 2 * c / (root - b) if b < 0 else -(b + root) / (2 * a)
    return delta if 0 <= delta <= 1 else NAN


cdef double gap_minimiser(const double* pair, const double* first, const double* second,
                          index n) noexcept nogil:
    """Step 5: the largest α in [0, 1] with μ(α) least on [0, α]. By (14), μ(α) is a quartic."""
    cdef double c1 = trace(pair, first, n) + trace(first, pair, n)
    cdef double c2 = trace(pair, second, n) + trace(first, first, n) + trace(second, pair, n)
    cdef double c3 = trace(first, second, n) + trace(second, first, n)
    cdef double c4 = trace(second, second, n)
    if not isfinite(c1 + c2 + c3 + c4):
        return 0
    # Between the roots of μ″, the slope is monotone and has at most one root.
    cdef double root = sqrt(max(9 * c3 * c3 - 24 * c2 * c4, 0.0))
    root = -3 * c3 - (root if c3 > 0 else -root)
    cdef double one = unit_interval(root / (12 * c4)), other = unit_interval(2 * c2 / root)
    cdef double ends[4]
    ends[0], ends[1], ends[2], ends[3] = 0, min(one, other), max(one, other), 1
    cdef double best = 0, least = 0, low, alpha, middle, value
    cdef int piece, step
    for piece in range(3):
        low, alpha = ends[piece], ends[piece + 1]
        if slope(c1, c2, c3, c4, low) < 0 < slope(c1, c2, c3, c4, alpha):
            for step in range(BISECTIONS):
                middle = (low + alpha) / 2
                if slope(c1, c2, c3, c4, middle) < 0:
                    low = middle
                else:
                    alpha = middle
        value = alpha * (c1 + alpha * (c2 + alpha * (c3 + alpha * c4)))
        if value <= least:
            best, least = alpha, value
    return best


cdef inline double slope(double c1, double c2, double c3, double c4, double alpha) noexcept nogil:
    return c1 + alpha * (2 * c2 + alpha * (3 * c3 + alpha * 4 * c4))


cdef inline double unit_interval(double value) noexcept nogil:
    return value if 0 < value < 1 else 1


cdef double least_kappa(const double* products, index count, double noise) noexcept nogil:
    cdef double positive = 0, total = 0
    cdef index i
    for i in range(count):
        positive, total = positive + max(products[i], 0.0), total + products[i]
    if total >= -noise:
        return 0
    return -total / (4 * positive) if positive > 0 else INFINITY


def handicap_bound(cnp.ndarray products):
    """The least κ that the block products ⟨u, Mu⟩ of one vector allow."""
    return least_kappa(reals(products, 0), length(products), 0)


def largest_delta(first, second, double allowance):
    """(10), for two `Pair`s."""
    cdef index size = length(first.rows)
    return find_delta(reals(first.rows, size), reals(second.rows, size), size // 4, allowance)
