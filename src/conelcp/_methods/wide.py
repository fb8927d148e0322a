"""Algorithm 1 of Sayadi Shahraki, Mansouri and Zangiabadi (2016). Numbers are its equations.

All three directions are computed in the NT frame, where x̃ = s̃ = λ. The xs and sx scalings differ
from it by Q(λ^±½), which on each Peirce space of λ is a number: see `_Frame`.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass
from enum import Enum

import numpy as np

from conelcp._base.types import Vector
from conelcp._cones.algebra import SearchDirection
from conelcp._cones.pair import Pair
from conelcp._linalg.vectors import dot, max_abs
from conelcp._methods.problem import ScaledProblem, Step

# The search directions by the names that a user gives.
DIRECTIONS = {name.lower(): value for name, value in SearchDirection.__members__.items()}
# Solves are refined to this share of the residual, so that (15) holds to as many digits.
_EXACTNESS = 1e-10
# The start exceeds the least-squares estimate of the solution by this factor.
_START_MARGIN = 10.0
# A start was too small if μ has fallen this far below the residual while δ is under `_SMALL_DELTA`.
_OVERTAKEN = 1e-2
_SMALL_DELTA = 0.1
# The next start is this many times larger.
_GROWTH = 1e3
_MAX_RESTARTS = 4
# Steps this short, or a μ this far below its start, cannot lead anywhere in double precision.
_SHORTEST_STEP = 1e-9
_SMALLEST_MU = 1e-32
# Block products below this share of ‖Δx̃‖² + ‖Δs̃‖² are rounding, and prove nothing about κ.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Parameters:
    """`kappa=None` lets κ rise from 0 as directions prove that it must."""

    tau: float = 0.25
    beta: float = 0.5
    kappa: float | None = None
    direction: SearchDirection = SearchDirection.NT


class Ending(Enum):
    """Why the method cannot go on. Each value completes a sentence for the user."""

    START_TOO_SMALL = "the start is too small for the solution"
    OUT_OF_RANGE = "the data are beyond the range of double precision"
    NOT_P_STAR = "a search direction proves that M is not P*(κ) for any κ"
    KAPPA_TOO_SMALL = "no δ satisfies (10), so kappa is too small for this M"
    SHORT_STEPS = "the steps have become too short"
    MU_VANISHED = "μ has vanished before the residual"


# For each direction, the weights of `Product.weigh` that turn the right-hand side of its Jordan
# equation into a target of the NT system.
_TARGET_WEIGHTS = {
    SearchDirection.NT: {"mean": -1},
    SearchDirection.XS: {"geometric": 1, "square": -1},
    SearchDirection.SX: {"geometric": -1},
}


class _Frame:
    """The chosen direction's Jordan equations, restated in the NT frame."""

    def __init__(self, problem: ScaledProblem, direction: SearchDirection) -> None:
        self.problem, self.direction = problem, direction

    def solve(self, residual: Vector | None, right: Vector, tolerance: float) -> Pair:
        """Ã Δx̃ − Δs̃ = −residual and s̃ ∘ Δx̃ + x̃ ∘ Δs̃ = right."""
        target = self.problem.cones.weigh(right, **_TARGET_WEIGHTS[self.direction])
        return self.problem.solve(residual, target, tolerance)

    def product(self, direction: Pair) -> Vector:
        """Δx̃ ∘ Δs̃."""
        cones = self.problem.cones
        return cones.multiply(
            cones.weigh(direction.scaled_x, geometric=self.direction),
            cones.weigh(direction.scaled_s, geometric=-self.direction),
        )


def wide(
    problem: ScaledProblem, parameters: Parameters, pair: Pair | None
) -> Generator[Step, None, Ending]:
    """Iterate from a scaled pair in N(τ, β), or from the data; return why it cannot go on."""
    if pair is not None:
        return (yield from _iterate(problem, parameters, pair, restartable=False))
    cones, e = problem.cones, problem.cones.identity
    cones.start(e, e)
    problem.factor(e, e)
    least = problem.solve(problem.q, None, _EXACTNESS)
    estimate = max(max_abs(least.x), max_abs(least.s))
    rho = _START_MARGIN * (estimate if 1 < estimate < math.inf else 1)
    for restart in range(_MAX_RESTARTS + 1):
        start = cones.start(rho * e, rho * e)
        if start is None:
            return Ending.OUT_OF_RANGE
        ending = yield from _iterate(problem, parameters, start, restart < _MAX_RESTARTS)
        if ending is not Ending.START_TOO_SMALL:
            break
        rho *= _GROWTH
    return ending


def _iterate(
    problem: ScaledProblem, parameters: Parameters, pair: Pair, restartable: bool
) -> Generator[Step, None, Ending]:
    cones, frame = problem.cones, _Frame(problem, parameters.direction)
    tau, beta, kappa = parameters.tau, parameters.beta, parameters.kappa or 0.0
    rank, point = cones.rank, cones.point
    mu = first_mu = dot(point, point) / rank
    residual, phi = problem.residual(pair.x, pair.s), 1.0
    while mu > _SMALLEST_MU * first_mu:  # the caller also bounds the iterations
        problem.factor(pair.x, pair.s)
        tolerance = _EXACTNESS * max_abs(residual)
        shortfall = tau * mu * cones.identity - cones.multiply(point, point)
        right = shortfall + (math.sqrt(rank) - 1) * cones.project(shortfall)

        predictor, delta = frame.solve(residual, right, tolerance), 1.0  # (8)
        allowance = 0.6 * (1 + beta * tau) * rank * mu
        if dot(predictor.scaled_x, predictor.scaled_s) < -(1 + 2 * kappa) * allowance:
            feasible = frame.solve(None, right, tolerance)  # (9)
            if parameters.kappa is None:
                kappa = max(kappa, _handicap(problem, feasible))
                if kappa == math.inf:
                    return Ending.NOT_P_STAR
            delta = largest_delta(predictor, feasible, (1 + 2 * kappa) * allowance)  # (10)
            if math.isnan(delta):
                return Ending.KAPPA_TOO_SMALL
            predictor = delta * predictor + (1 - delta) * feasible  # (11)
        corrector = frame.solve(None, -frame.product(predictor), tolerance)  # (12)

        alpha = gap_minimiser(pair, predictor, corrector)  # step 5
        alpha = cones.arc_limit(pair, predictor, corrector, alpha, tau, beta)  # step 6
        pair = pair + alpha * (predictor + alpha * corrector)  # (13)
        if not alpha > _SHORTEST_STEP or cones.trial(pair) is None:
            return Ending.SHORT_STEPS
        cones.accept(pair)
        mu, phi = dot(point, point) / rank, phi * (1 - delta * alpha)
        residual = problem.residual(pair.x, pair.s)
        yield Step(pair.x, pair.s, residual, mu, alpha, delta, kappa)
        if restartable and mu / first_mu < _OVERTAKEN * phi and delta < _SMALL_DELTA:
            return Ending.START_TOO_SMALL
    return Ending.MU_VANISHED


def largest_delta(first: Pair, second: Pair, allowance: float) -> float:
    """The largest δ in [0, 1] with Tr(Δx̃₃ ∘ Δs̃₃) ≥ −allowance, or NaN."""
    change = first - second
    a = dot(change.scaled_x, change.scaled_s)
    b = dot(change.scaled_x, second.scaled_s) + dot(second.scaled_x, change.scaled_s)
    c = dot(second.scaled_x, second.scaled_s) + allowance
    if a + b + c >= 0:
        return 1.0
    # δ = 1 fails, so the answer is the root at which the quadratic falls through zero.
    root = math.sqrt(b * b - 4 * a * c) if b * b >= 4 * a * c else math.nan
    delta = 2 * c / (root - b) if b < 0 else -(b + root) / (2 * a) if a else math.nan
    return delta if 0 <= delta <= 1 else math.nan


def gap_minimiser(pair: Pair, predictor: Pair, corrector: Pair) -> float:
    """Step 5: the largest α in [0, 1] with μ(α) least on [0, α]. By (14), μ(α) is a quartic."""
    terms, quartic = (pair, predictor, corrector), np.zeros(5)
    for i, left in enumerate(terms):
        for j, right in enumerate(terms):
            quartic[4 - i - j] += dot(left.scaled_x, right.scaled_s)
    if not np.isfinite(quartic).all():
        return 0.0
    candidates = np.append(1.0, np.roots(np.polyder(quartic)).real.clip(0, 1))
    return float(candidates[np.polyval(quartic, candidates).argmin()])


def _handicap(problem: ScaledProblem, direction: Pair) -> float:
    x, s = direction.scaled_x, direction.scaled_s
    noise = _ROUNDING * (dot(x, x) + dot(s, s))
    return handicap_bound(problem.cones.layout.block_sums(x * s), noise)


def handicap_bound(products: Vector, noise: float = 0.0) -> float:
    """The least κ that the block products ⟨u, Mu⟩ of one vector allow."""
    positive, total = products[products > 0].sum(), products.sum()
    if total >= -noise:
        return 0.0
    return float(-total / (4 * positive)) if positive > 0 else math.inf
