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
from conelcp._methods.watchdog import Watchdog, is_decrease, step_lengths

# Once the smoothed equation is solved well enough, μ falls by a factor between these two.
_LEAST_FACTOR = 0.01
_MOST_FACTOR = 0.25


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
    for alpha in step_lengths():
        if is_decrease(split(problem, z + alpha * change, mu).error, error, alpha):
            return alpha
    return 0.0


def smoothing(problem: Equations, z: Vector, mu: float) -> Iterator[Step]:
    """Damped Newton steps on the smoothed equation, with √μ kept in proportion to its error."""
    cones = problem.cones
    x, s, residual, error = split(problem, z, mu)
    width = math.sqrt(max(cones.rank, 1))
    watchdog = Watchdog(math.inf)
    for _ in watchdog.steps():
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
        watchdog.record(error + width * math.sqrt(mu))
