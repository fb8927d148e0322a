"""Newton's method on the smoothed natural residual.

Its unknown is z = x − s, as in `polish.pyx`. Smoothing the projection by μ puts (x, s) on the
central path, where the exact one makes them complementary.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from conelcp._base.types import Vector
from conelcp._linalg.vectors import dot
from conelcp._methods.equations import Equations
from conelcp._methods.polish import INEXACTNESS, SHARPNESS, TIE_BREAK
from conelcp._methods.step import Step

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


def split(problem: Equations, z: Vector, mu: float) -> Split:
    x = problem.cones.project(z, mu)
    s = x - z
    residual = problem.residual(x, s)
    return Split(x, s, residual, math.sqrt(dot(residual, residual)))


def damped(problem: Equations, z: Vector, change: Vector, mu: float, error: float) -> float:
    """The length of a step from z that lowers the error enough, or 0 if there is none."""
    alpha = 1.0
    for _ in range(_MAX_HALVINGS):
        if split(problem, z + alpha * change, mu).error <= (1 - _ARMIJO * alpha) * error:
            return alpha
        alpha /= 2
    return 0.0


def smoothing(problem: Equations, z: Vector, mu: float) -> Iterator[Step]:
    """Damped Newton steps on the smoothed equation, with √μ kept in proportion to its error."""
    cones = problem.cones
    x, s, residual, error = split(problem, z, mu)
    width = math.sqrt(max(cones.rank, 1))
    merits = []
    for _ in range(_MAX_SMOOTHING_STEPS):
        cones.linearise(z, mu, SHARPNESS)
        problem.factor(x, s)
        direction = problem.solve(residual, None, INEXACTNESS * error)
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
