"""The default method: Mehrotra's predictor and corrector, kept in the paper's neighbourhood."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from conelcp._cones.pair import Pair
from conelcp._cones.product import in_neighbourhood
from conelcp._linalg.vectors import dot, max_abs
from conelcp._methods.problem import ScaledProblem, Step

# The neighbourhood N(τ, β) is far wider than the theory's: it only keeps single products from
# collapsing ahead of μ.
TAU = 1e-3
BETA = 0.9
# Shares of the way to the boundary, tried in turn until the iterate is in the neighbourhood.
_STEP_SHARES = (0.999, 0.99, 0.95, 0.9, 0.8, 0.6, 0.4, 0.2, 0.1, 0.03, 0.01)
# Going near a curved boundary shortens the next step, so there the first share starts from this
# and grows with the length of the step.
_LEAST_CURVED_SHARE = 0.7
_MOST_CURVED_SHARE = 0.999
# The predictor is taken to cut μ by no smaller a factor than this.
_LEAST_FACTOR = 1e-3
# σ is that factor to a power: this one on an orthant, and one in this range on curved cones.
_FLAT_POWER = 4
_LEAST_CURVED_POWER = 1.5
_MOST_CURVED_POWER = 3
# Gondzio's corrector aims at a step this much longer than the present one.
_REACH = 0.3
# It pulls the products to within this factor of σμ.
_BAND = 10.0
# It is tried only on a step shorter than this.
_LONG_ENOUGH = 0.9
# It is kept if the primal and dual lengths together gain this much.
_LEAST_GAIN = 0.02
# One more corrector is allowed at each of these ratios of a factorisation's cost to a solve's.
_COSTLY_FACTORS = (50, 200)
# A solve passes over each vector about this often, besides its work on the factors.
_PASSES_PER_SOLVE = 10
# A solve may err by this share of the infeasibility that it is to remove.
_INEXACTNESS = 1e-2
# An infeasibility that moves the gap by less than this share of μ is harmless.
_GAP_SHARE = 0.1
# The predictor only sets σ, so its solve may err this many times more.
_PREDICTOR_SLACK = 100
# The start lies at least this far inside the cones.
_LEAST_SHIFT = 1e-2
# Matrix blocks start this many times further out. That costs an iteration or two, and spares
# problems that have no interior point a long run of short steps.
_MATRIX_INFLATION = 100
# With s this small and x its reciprocal, the Newton matrix is M itself.
_NO_BARRIER = 1e-8
_MAX_ITERATIONS = 250
# The method gives up if `_PATIENCE` iterations leave more than `_PROGRESS` of its error.
_PATIENCE = 15
_PROGRESS = 0.7
# It also gives up once μ is this small beside an infeasibility that has stopped falling.
_OUTRUN = 1e-8
# Numbers beyond this size, or its reciprocal, show that the iteration has broken down.
_RANGE = 1e60


class Lengths(NamedTuple):
    """Of a program's primal and dual steps. In any other problem the two are equal."""

    primal: float
    dual: float


def adaptive(problem: ScaledProblem, pair: Pair | None = None) -> Iterator[Step]:
    """Iterate from a pair at which the cones are scaled, or from `starting_pair`."""
    if pair is None:
        pair = starting_pair(problem, _MATRIX_INFLATION if problem.newton.schur_algebras else 0)
    cones, point = problem.cones, problem.cones.point
    mu, residual = dot(point, point) / cones.rank, problem.residual(pair.x, pair.s)
    infeasibility = max_abs(residual)
    tau = min(TAU, float(cones.eigenvalues(point).min()) ** 2 / mu)
    correctors, progress = _corrector_budget(problem), _Progress(mu, infeasibility)
    for _ in range(_MAX_ITERATIONS):
        harmless = _GAP_SHARE * min(mu, 1) / max(max_abs(pair.x), 1)
        tolerance = _INEXACTNESS * max(infeasibility, harmless)
        problem.factor(pair.x, pair.s)

        predictor = problem.solve(residual, -point, _PREDICTOR_SLACK * tolerance)
        sigma = _centring(problem, pair, predictor, mu)
        target = cones.centring(sigma * mu, predictor)
        direction = problem.solve((1 - sigma) * residual, target, tolerance)
        direction, limits = _recentred(problem, pair, direction, sigma * mu, tolerance, correctors)

        moved, alpha = _step(problem, pair, direction, limits, tau)
        if moved is None:  # pressed against the neighbourhood: take a pure centring step
            direction = problem.solve(None, cones.centring(mu), tolerance)
            moved, alpha = _step(problem, pair, direction, _limits(problem, direction), tau / 2)
        if moved is None:
            return
        cones.accept(pair := moved)
        mu, residual = dot(point, point) / cones.rank, problem.residual(pair.x, pair.s)
        infeasibility = max_abs(residual)
        if not (1 / _RANGE < mu < _RANGE and infeasibility < _RANGE):
            return
        yield Step(pair.x, pair.s, residual, mu, alpha)
        if progress.has_ended(mu, infeasibility):
            return


def starting_pair(problem: ScaledProblem, inflation: float = 0) -> Pair:
    """Mehrotra's start: the least x and s with s = F(x), shifted well inside the cones.

    With `inflation`, that many times their size along the identity instead.
    """
    cones, e = problem.cones, problem.cones.identity
    cones.start(e, e)
    problem.factor(e, e)
    least = problem.solve(problem.q, None, _INEXACTNESS**2)
    x = least.x + 1.5 * cones.outside(least.x) * e
    s = least.s + 1.5 * cones.outside(least.s) * e
    gap = dot(x, s)
    x_shift, s_shift = gap / (2 * dot(s, e) or 1), gap / (2 * dot(x, e) or 1)
    x, s = x + max(x_shift, _LEAST_SHIFT) * e, s + max(s_shift, _LEAST_SHIFT) * e
    # A discretised operator spreads a local load far and wide, so every x starts as large as any.
    x += max_abs(x * e) * e
    if inflation:
        x, s = (inflation * max(max_abs(v * e), 1) * e for v in (x, s))
    pair = cones.start(x, s) if max(max_abs(x), max_abs(s)) < _RANGE else None
    if pair is None:
        pair = cones.start(e, e)
    assert pair is not None
    return pair


def feasible_pair(problem: ScaledProblem) -> Pair | None:
    """For an M-matrix on the orthant: a start with s = Mx + q that lies above the solution.

    The inverse of an M-matrix is nonnegative, so Mx = p has a positive solution for any p > 0.
    None means that the matrix was not one.
    """
    cones, e, size = problem.cones, problem.cones.identity, np.abs(problem.q)
    cones.start(e / _NO_BARRIER, e * _NO_BARRIER)
    problem.factor(e, e)
    x = problem.solve(-size - size.mean(), None, _INEXACTNESS**2).x
    return cones.start(x, problem.residual(x, 0 * e)) if max_abs(x) < _RANGE else None


class _Progress:
    """Tells when further iterations are unlikely to lower μ and the infeasibility."""

    def __init__(self, mu: float, infeasibility: float) -> None:
        # Weighs the infeasibility so that it starts level with μ, unless it starts negligible.
        self._weight = mu / max(infeasibility, _LEAST_FACTOR * math.sqrt(mu))
        self._errors: list[tuple[float, float]] = []

    def has_ended(self, mu: float, infeasibility: float) -> bool:
        errors, weighted = self._errors, self._weight * infeasibility
        errors.append((mu, weighted))
        if len(errors) > 3 and mu < _OUTRUN * weighted and weighted > errors[-4][1] / 2:
            return True
        return len(errors) > _PATIENCE and max(errors[-1]) > _PROGRESS * max(errors[-_PATIENCE - 1])


def _limits(problem: ScaledProblem, direction: Pair) -> Lengths:
    limits = problem.cones.step_limits(direction)
    return Lengths(*limits) if problem.separable else Lengths(min(limits), min(limits))


def _centring(problem: ScaledProblem, pair: Pair, predictor: Pair, mu: float) -> float:
    """The factor σ by which the step aims to cut μ. It is small where the predictor gets far."""
    cones, (primal, dual) = problem.cones, _limits(problem, predictor)
    primal, dual = min(primal, 1), min(dual, 1)
    reached = cones.gap_after(pair, predictor, primal, dual) / (cones.rank * mu)
    factor = min(max(_LEAST_FACTOR, reached, 1 - max(primal, dual)), 1)
    if cones.layout.is_polyhedral:
        return factor**_FLAT_POWER
    return factor ** max(_LEAST_CURVED_POWER, _MOST_CURVED_POWER * min(primal, dual) ** 2)


def _corrector_budget(problem: ScaledProblem) -> int:
    """How many of Gondzio's correctors an iteration may try.

    Each costs a solve, so there are more where that is cheap beside a factorisation, and none
    where it needs an eigendecomposition.
    """
    if problem.cones.flops:
        return 0
    factors = problem.newton.factors
    ratio = factors.flops / (factors.nonzeros + _PASSES_PER_SOLVE * problem.cones.n)
    return 1 + sum(ratio > costly for costly in _COSTLY_FACTORS)


def _recentred(
    problem: ScaledProblem, pair: Pair, direction: Pair, level: float, tolerance: float, budget: int
) -> tuple[Pair, Lengths]:
    """Gondzio's correctors: mend the products that block a longer step, while that lengthens it."""
    cones, limits = problem.cones, _limits(problem, direction)
    low, high = level / _BAND, level * _BAND
    for _ in range(budget):
        if min(limits) > _LONG_ENOUGH:
            break
        aim = cones.moved(
            pair, direction, min(limits.primal + _REACH, 1), min(limits.dual + _REACH, 1)
        )
        products = cones.multiply(aim.scaled_x, aim.scaled_s)
        change = cones.clip(cones.clip(products, low, high) - products, -high, math.inf)
        corrected = problem.solve(None, cones.weigh(change, -1), tolerance)
        corrected += direction
        longer = _limits(problem, corrected)
        gain = (
            min(longer.primal, 1)
            - min(limits.primal, 1)
            + min(longer.dual, 1)
            - min(limits.dual, 1)
        )
        if not gain > _LEAST_GAIN:
            break
        direction, limits = corrected, longer
    return direction, limits


def _step(
    problem: ScaledProblem, pair: Pair, direction: Pair, limits: Lengths, tau: float
) -> tuple[Pair | None, float]:
    """The longest of the steps on offer that ends in N(τ, β)."""
    cones = problem.cones
    if cones.layout.is_polyhedral:
        first = _STEP_SHARES[0]
    else:
        first = _LEAST_CURVED_SHARE + (_MOST_CURVED_SHARE - _LEAST_CURVED_SHARE) * min(*limits, 1)
    for k, share in enumerate((first, *_STEP_SHARES)):
        if k == 0 or share < first:
            primal, dual = min(share * limits.primal, 1), min(share * limits.dual, 1)
            moved = cones.moved(pair, direction, primal, dual)
            products = cones.trial(moved)
            if products is not None and in_neighbourhood(products, tau, BETA):
                return moved, min(primal, dual)
    return None, 0.0
