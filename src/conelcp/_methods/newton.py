"""Newton's method on the natural residual, smoothed or not.

Its unknown is z = x − s. With Π the projection on K, x = Π(z) and s = x − z are complementary for
every z, which leaves the equation F(x) − s = 0. Smoothing Π by μ puts (x, s) on the central path
instead. Either way the derivative of Π is (I + D)⁻¹ for a scaling D of the cones, so a step is one
solve with the interior-point methods' own Newton system.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from conelcp._base.types import Vector
from conelcp._linalg.vectors import dot
from conelcp._methods.problem import ScaledProblem, Step

# The exact derivative has D = 0 or ∞. It is held within this square and its reciprocal.
SHARPNESS = 1e-5
# Smoothing that decides the derivative where z is zero, far below any tolerance squared.
TIE_BREAK = 1e-40
# A solve may err by this share of the residual.
_INEXACTNESS = 1e-8
# Once the smoothed equation is solved well enough, μ falls by a factor between these two.
_LEAST_FACTOR = 0.01
_MOST_FACTOR = 0.25
# Armijo's rule: a step of length α must remove α times this share of the error.
_ARMIJO = 1e-4
_MAX_HALVINGS = 20
# Smoothing gives up if `_PATIENCE` steps leave more than `_PROGRESS` of its error.
_PATIENCE = 12
_PROGRESS = 0.9
_MAX_SMOOTHING_STEPS = 150


class Split(NamedTuple):
    """The pair with x − s = z and x ∘ s = μe, its residual F(x) − s, and the norm of that."""

    x: Vector
    s: Vector
    residual: Vector
    error: float


def split(problem: ScaledProblem, z: Vector, mu: float) -> Split:
    x = problem.cones.project(z, mu)
    s = x - z
    residual = problem.residual(x, s)
    return Split(x, s, residual, math.sqrt(dot(residual, residual)))


def damped(problem: ScaledProblem, z: Vector, change: Vector, mu: float, error: float) -> float:
    """The length of a step from z that lowers the error enough, or 0 if there is none."""
    alpha = 1.0
    for _ in range(_MAX_HALVINGS):
        if split(problem, z + alpha * change, mu).error <= (1 - _ARMIJO * alpha) * error:
            return alpha
        alpha /= 2
    return 0.0


def polish(
    problem: ScaledProblem, z: Vector, steps: int, sharpness: float = SHARPNESS
) -> Iterator[Step]:
    """Full semismooth Newton steps: on an orthant, the primal-dual active set method."""
    x, s, residual, error = split(problem, z, 0)
    for _ in range(steps):
        problem.cones.linearise(z, TIE_BREAK, sharpness)
        problem.factor(x, s)
        direction = problem.solve(residual, None, _INEXACTNESS * error)
        z = z + (direction.x - direction.s)
        x, s, residual, error = split(problem, z, 0)
        if not math.isfinite(error):
            return
        yield Step(x, s, residual, 0.0, 1.0)


def smoothing(problem: ScaledProblem, z: Vector, mu: float) -> Iterator[Step]:
    """Damped Newton steps on the smoothed equation, with √μ kept in proportion to its error."""
    cones = problem.cones
    x, s, residual, error = split(problem, z, mu)
    width = math.sqrt(max(cones.rank, 1))
    merits = []
    for _ in range(_MAX_SMOOTHING_STEPS):
        cones.linearise(z, mu, SHARPNESS)
        problem.factor(x, s)
        direction = problem.solve(residual, None, _INEXACTNESS * error)
        change = direction.x - direction.s
        if (alpha := damped(problem, z, change, mu, error)) == 0:
            return
        z = z + alpha * change
        error = split(problem, z, mu).error
        if error < width * math.sqrt(mu):
            mu = max(mu * _LEAST_FACTOR, min(mu * _MOST_FACTOR, (error / width) ** 2), TIE_BREAK)
        x, s, residual, error = split(problem, z, mu)
        yield Step(x, s, residual, mu, alpha)
        merits.append(error + width * math.sqrt(mu))
        if len(merits) > _PATIENCE and merits[-1] > _PROGRESS * merits[-_PATIENCE - 1]:
            return
