"""The default method: Mehrotra's predictor and corrector, kept in the paper's neighbourhood."""

import math
from collections.abc import Iterator

from conelcp._base.types import Vector
from conelcp._cones.product import in_neighbourhood
from conelcp._linalg.vectors import dot, max_abs
from conelcp._methods.model import Model, Step

# N(τ, β), far wider than the theory's: it only keeps products from collapsing ahead of μ.
TAU, BETA = 1e-3, 0.9
# Shares of the way to the boundary, tried in turn until the iterate is in the neighbourhood.
_STEP_SHARES = (0.999, 0.99, 0.95, 0.9, 0.8, 0.6, 0.4, 0.2, 0.1, 0.03, 0.01)
# Near a curved boundary the next step suffers, so there the first share grows with the step.
_BOLDEST_SHARE, _LEAST_CURVED_SHARE, _MOST_CURVED_SHARE = 0.9999, 0.7, 0.999
# σ is the predictor's factor on μ, taken as at least the first number, to one of these powers.
_LEAST_FACTOR, _FLAT_POWER, _LEAST_CURVED_POWER, _MOST_CURVED_POWER = 1e-3, 4, 1.5, 3
# Gondzio's corrector aims this much further, and pulls products into this band around σμ.
_REACH, _BAND = 0.3, (0.1, 10.0)
# It is tried on a step shorter than this, and kept if the two lengths gain this much in all.
_LONG_ENOUGH, _LEAST_GAIN = 0.9, 0.02
# One more is allowed where a factorisation has this many flops per number that a solve touches.
_COSTLY_FACTORS, _PASSES_PER_SOLVE = (50, 200), 10
# A solve may err by this share of the infeasibility, or of what would move the gap by μ/10.
_INEXACTNESS, _GAP_SHARE, _PREDICTOR_SLACK = 1e-2, 0.1, 100
# The start is at least this far inside. Matrix blocks start this many times further out, which
# costs an iteration or two and spares those that have no interior a long crawl.
_LEAST_SHIFT, _MATRIX_INFLATION = 1e-2, 100
# The method gives up when so many iterations have not cut its error by this factor, when μ is this
# far ahead of an infeasibility that has stopped falling, or when its numbers leave this range.
_MAX_ITERATIONS, _PATIENCE, _PROGRESS, _OUTRUN, _RANGE = 250, 15, 0.7, 1e-8, 1e60

Lengths = tuple[float, float]  # of a program's primal and dual steps; equal for other problems


def adaptive(model: Model, pair: Vector | None = None) -> Iterator[Step]:
    """Iterate from a pair at which the cones are scaled, or from `starting_pair`."""
    if pair is None:
        pair = starting_pair(model, _MATRIX_INFLATION if model.newton.schur_algebras else 0)
    cones, point = model.cones, model.cones.point
    mu, residual = dot(point, point) / cones.rank, model.residual(pair[0], pair[1])
    infeasibility = max_abs(residual)
    tau = min(TAU, float(cones.eigenvalues(point).min()) ** 2 / mu)
    correctors, progress = _corrector_budget(model), _Progress(mu, infeasibility)
    for _ in range(_MAX_ITERATIONS):
        harmless = _GAP_SHARE * min(mu, 1) / max(max_abs(pair[0]), 1)
        tolerance = _INEXACTNESS * max(infeasibility, harmless)
        model.factor(pair[0], pair[1])

        predictor = model.solve(residual, -point, _PREDICTOR_SLACK * tolerance)
        sigma = _centring(model, pair, predictor, mu)
        target = cones.centring(sigma * mu, predictor)
        direction = model.solve((1 - sigma) * residual, target, tolerance)
        direction, limits = _recentred(model, pair, direction, sigma * mu, tolerance, correctors)

        moved, alpha = _step(model, pair, direction, limits, tau, sigma)
        if moved is None:  # pressed against the neighbourhood: take a pure centring step
            direction = model.solve(None, cones.centring(mu), tolerance)
            moved, alpha = _step(model, pair, direction, _limits(model, direction), tau / 2, 1)
        if moved is None:
            return
        cones.accept(pair := moved)
        mu, residual = dot(point, point) / cones.rank, model.residual(pair[0], pair[1])
        infeasibility = max_abs(residual)
        if not (1 / _RANGE < mu < _RANGE and infeasibility < _RANGE):
            return
        yield Step(pair[0], pair[1], residual, mu, alpha)
        if progress.has_ended(mu, infeasibility):
            return


def starting_pair(model: Model, inflation: float = 0) -> Vector:
    """Mehrotra's start: the least x and s with s = F(x), shifted well inside the cones.

    With `inflation`, that many times their size along the identity instead.
    """
    cones, e = model.cones, model.cones.identity
    cones.start(e, e)
    model.factor(e, e)
    x, s = model.solve(model.q, None, _INEXACTNESS**2)[:2]
    x = x + 1.5 * cones.outside(x) * e
    s = s + 1.5 * cones.outside(s) * e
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


class _Progress:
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


def _limits(model: Model, direction: Vector) -> Lengths:
    limits = model.cones.step_limits(direction)
    return limits if model.separable else (min(limits), min(limits))


def _centring(model: Model, pair: Vector, predictor: Vector, mu: float) -> float:
    """σ: small where the predictor gets far."""
    cones, (primal, dual) = model.cones, _limits(model, predictor)
    primal, dual = min(primal, 1), min(dual, 1)
    reached = cones.gap_after(pair, predictor, primal, dual) / (cones.rank * mu)
    factor = min(max(_LEAST_FACTOR, reached, 1 - max(primal, dual)), 1)
    if cones.layout.is_polyhedral:
        return factor**_FLAT_POWER
    return factor ** max(_LEAST_CURVED_POWER, _MOST_CURVED_POWER * min(primal, dual) ** 2)


def _corrector_budget(model: Model) -> int:
    """More where a solve is cheap beside a factorisation; none if each needs an eigenproblem."""
    if model.cones.flops:
        return 0
    factors = model.newton.factors
    ratio = factors.flops / (factors.nonzeros + _PASSES_PER_SOLVE * model.cones.n)
    return 1 + (ratio > _COSTLY_FACTORS[0]) + (ratio > _COSTLY_FACTORS[1])


def _recentred(
    model: Model, pair: Vector, direction: Vector, level: float, tolerance: float, budget: int
) -> tuple[Vector, Lengths]:
    """Gondzio's correctors: mend the products that block a longer step, while that lengthens it."""
    cones, limits = model.cones, _limits(model, direction)
    low, high = _BAND[0] * level, _BAND[1] * level
    for _ in range(budget):
        if min(limits) > _LONG_ENOUGH:
            break
        aim = cones.moved(pair, direction, min(limits[0] + _REACH, 1), min(limits[1] + _REACH, 1))
        products = cones.multiply(aim[2], aim[3])
        change = cones.clip(cones.clip(products, low, high) - products, -high, math.inf)
        corrected = model.solve(None, cones.weigh(change, -1), tolerance)
        corrected += direction
        longer = _limits(model, corrected)
        gain = min(longer[0], 1) - min(limits[0], 1) + min(longer[1], 1) - min(limits[1], 1)
        if not gain > _LEAST_GAIN:
            break
        direction, limits = corrected, longer
    return direction, limits


def _step(
    model: Model, pair: Vector, direction: Vector, limits: Lengths, tau: float, sigma: float
) -> tuple[Vector | None, float]:
    """The longest of the steps on offer that ends in N(τ, β)."""
    cones = model.cones
    if cones.layout.is_polyhedral:
        first = min(max(1 - sigma ** (1 / _FLAT_POWER) / 10, _STEP_SHARES[0]), _BOLDEST_SHARE)
    else:
        first = _LEAST_CURVED_SHARE + (_MOST_CURVED_SHARE - _LEAST_CURVED_SHARE) * min(*limits, 1)
    for k, share in enumerate((first, *_STEP_SHARES)):
        if k == 0 or share < first:
            primal, dual = min(share * limits[0], 1), min(share * limits[1], 1)
            moved = cones.moved(pair, direction, primal, dual)
            products = cones.trial(moved)
            if products is not None and in_neighbourhood(products, tau, BETA):
                return moved, min(primal, dual)
    return None, 0.0
