"""Algorithm 1 of Sayadi Shahraki, Mansouri and Zangiabadi (2016). Numbers are its equations.

All three directions are computed in the NT frame, where x̃ = s̃ = λ. The xs and sx scalings differ
from it by Q(λ^±½), which on each Peirce space of λ is a number: see `_Frame`.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from conelcp._base.types import Vector
from conelcp._linalg.vectors import dot, max_abs
from conelcp._methods.model import Model, Step

TWISTS = {"nt": 0, "xs": 1, "sx": -1}
# Solves are refined to this share of the residual, so that (15) holds to as many digits.
_EXACTNESS = 1e-10
# The start exceeds the least-squares estimate of the solution by this factor.
_START_MARGIN = 10.0
# A start was too small if μ runs this far ahead of the residual while δ is this small.
# The next is this much larger.
_OVERTAKEN, _SMALL_DELTA, _GROWTH, _MAX_RESTARTS = 1e-2, 0.1, 1e3, 4
# Steps this short, or a μ this far below its start, cannot lead anywhere in double precision.
_SHORTEST_STEP, _SMALLEST_MU = 1e-9, 1e-32
# Block products below this share of ‖Δx̃‖² + ‖Δs̃‖² are rounding, and prove nothing about κ.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Parameters:
    """`kappa=None` lets κ rise from 0 as directions prove that it must."""

    tau: float = 0.25
    beta: float = 0.5
    kappa: float | None = None
    direction: str = "nt"


class _Frame:
    """The chosen scaling's Jordan equations, restated in the NT frame."""

    def __init__(self, model: Model, direction: str) -> None:
        self.model, self.twist = model, TWISTS[direction]

    def solve(self, residual: Vector | None, right: Vector, tolerance: float) -> Vector:
        """Ã Δx̃ − Δs̃ = −residual and s̃ ∘ Δx̃ + x̃ ∘ Δs̃ = right."""
        powers = {0: (-1, 0, 0), 1: (0, 1, -1), -1: (0, -1, 0)}[self.twist]
        return self.model.solve(residual, self.model.cones.weigh(right, *powers), tolerance)

    def product(self, direction: Vector) -> Vector:
        """Δx̃ ∘ Δs̃."""
        cones = self.model.cones
        return cones.multiply(
            cones.weigh(direction[2], 0, self.twist), cones.weigh(direction[3], 0, -self.twist)
        )


def wide(model: Model, parameters: Parameters, pair: Vector | None) -> Generator[Step, None, str]:
    """Iterate from a scaled pair in N(τ, β), or from the data; return why it cannot go on."""
    if pair is not None:
        return (yield from _iterate(model, parameters, pair, restartable=False)) or ""
    cones, e = model.cones, model.cones.identity
    cones.start(e, e)
    model.factor(e, e)
    estimate = max_abs(model.solve(model.q, None, _EXACTNESS)[:2])
    rho = _START_MARGIN * (estimate if 1 < estimate < math.inf else 1)
    for restart in range(_MAX_RESTARTS + 1):
        start = cones.start(rho * e, rho * e)
        if start is None:
            return "the data are beyond the range of double precision"
        if reason := (yield from _iterate(model, parameters, start, restart < _MAX_RESTARTS)):
            return reason
        rho *= _GROWTH
    return ""


def _iterate(
    model: Model, parameters: Parameters, pair: Vector, restartable: bool
) -> Generator[Step, None, str | None]:
    cones, frame = model.cones, _Frame(model, parameters.direction)
    tau, beta, kappa = parameters.tau, parameters.beta, parameters.kappa or 0.0
    rank, point = cones.rank, cones.point
    mu = first_mu = dot(point, point) / rank
    residual, phi = model.residual(pair[0], pair[1]), 1.0
    while mu > _SMALLEST_MU * first_mu:  # the caller also bounds the iterations
        model.factor(pair[0], pair[1])
        tolerance = _EXACTNESS * max_abs(residual)
        shortfall = tau * mu * cones.identity - cones.multiply(point, point)
        right = shortfall + (math.sqrt(rank) - 1) * cones.project(shortfall)

        predictor, delta = frame.solve(residual, right, tolerance), 1.0  # (8)
        allowance = 0.6 * (1 + beta * tau) * rank * mu
        if dot(predictor[2], predictor[3]) < -(1 + 2 * kappa) * allowance:
            feasible = frame.solve(None, right, tolerance)  # (9)
            if parameters.kappa is None:
                kappa = max(kappa, _handicap(model, feasible))
                if kappa == math.inf:
                    return "a search direction proves that M is not P*(κ) for any κ"
            delta = largest_delta(predictor, feasible, (1 + 2 * kappa) * allowance)  # (10)
            if math.isnan(delta):
                return f"no δ satisfies (10), so kappa={kappa:g} is too small for this M"
            predictor = delta * predictor + (1 - delta) * feasible  # (11)
        corrector = frame.solve(None, -frame.product(predictor), tolerance)  # (12)

        alpha = gap_minimiser(pair, predictor, corrector)  # step 5
        alpha = cones.arc_limit(pair, predictor, corrector, alpha, tau, beta)  # step 6
        pair = pair + alpha * (predictor + alpha * corrector)  # (13)
        if not alpha > _SHORTEST_STEP or cones.trial(pair) is None:
            return "the steps have become too short"
        cones.accept(pair)
        mu, phi = dot(point, point) / rank, phi * (1 - delta * alpha)
        residual = model.residual(pair[0], pair[1])
        yield Step(pair[0], pair[1], residual, mu, alpha, delta, kappa)
        if restartable and mu / first_mu < _OVERTAKEN * phi and delta < _SMALL_DELTA:
            return None
    return "μ has vanished before the residual"


def largest_delta(first: Vector, second: Vector, allowance: float) -> float:
    """The largest δ in [0, 1] with Tr(Δx̃₃ ∘ Δs̃₃) ≥ −allowance, or NaN."""
    change = first - second
    a = dot(change[2], change[3])
    b = dot(change[2], second[3]) + dot(second[2], change[3])
    c = dot(second[2], second[3]) + allowance
    if a + b + c >= 0:
        return 1.0
    # δ = 1 fails, so the answer is the root at which the quadratic falls through zero.
    root = math.sqrt(b * b - 4 * a * c) if b * b >= 4 * a * c else math.nan
    delta = 2 * c / (root - b) if b < 0 else -(b + root) / (2 * a) if a else math.nan
    return delta if 0 <= delta <= 1 else math.nan


def gap_minimiser(pair: Vector, predictor: Vector, corrector: Vector) -> float:
    """Step 5: the largest α in [0, 1] with μ(α) least on [0, α]. By (14), μ(α) is a quartic."""
    terms, quartic = (pair, predictor, corrector), np.zeros(5)
    for i, left in enumerate(terms):
        for j, right in enumerate(terms):
            quartic[4 - i - j] += dot(left[2], right[3])
    if not np.isfinite(quartic).all():
        return 0.0
    candidates = np.append(1.0, np.roots(np.polyder(quartic)).real.clip(0, 1))
    return float(candidates[np.polyval(quartic, candidates).argmin()])


def _handicap(model: Model, direction: Vector) -> float:
    noise = _ROUNDING * dot(direction[2:], direction[2:])
    return handicap_bound(model.cones.layout.block_sums(direction[2] * direction[3]), noise)


def handicap_bound(products: Vector, noise: float = 0.0) -> float:
    """The least κ that the block products ⟨u, Mu⟩ of one vector allow."""
    positive, total = products[products > 0].sum(), products.sum()
    if total >= -noise:
        return 0.0
    return float(-total / (4 * positive)) if positive > 0 else math.inf
