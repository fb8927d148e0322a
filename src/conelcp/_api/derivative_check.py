"""Compares a user's Jacobian with differences of F, in a few calls of F."""

import math
from typing import NamedTuple

import numpy as np

from conelcp._base.precision import ROUNDING
from conelcp._base.types import Vector
from conelcp._problems.nonlinear import Evaluation

# The comparison is made this share of x away from a point, since a point may lie on a kink.
_OFFSET = 1e-3
# Central differences are taken over both of these shares of x.
_STEPS = (1e-5, 1e-6)
# The Jacobian is wrong if it misses by this share of a row's terms, and by this many times the
# amount by which the two differences miss each other.
_WRONG = 1e-4
_MARGIN = 100


class WrongEntry(NamedTuple):
    row: int
    column: int
    given: float
    measured: float


def generic_point(point: Evaluation) -> Evaluation | None:
    """A point nearby, off the bounds, where no term vanishes by chance."""
    shares = _OFFSET * np.random.default_rng(0).uniform(0.5, 1, point.x.size)
    distances = shares * np.where(point.x == 0, 1, np.abs(point.x))
    return point.problem.evaluate(point.problem.limits.moved_inside(point.x, distances))


def wrong_entry(point: Evaluation) -> WrongEntry | None:
    """Finds a wrong row along a random direction, and then its entry by bisection."""
    if point.jacobian is None:
        return None
    limits, x = point.problem.limits, point.x
    room = np.minimum(x - limits.lower, limits.upper - x) / _OFFSET
    direction = np.minimum(np.abs(x), room) * np.random.default_rng(0).uniform(0.5, 1, x.size)
    given, measured, doubt = _compared(point, direction)
    sizes = point.terms(direction) + np.abs(measured)
    excess = np.nan_to_num((np.abs(given - measured) - doubt) / sizes) * (room > 0)
    if not excess.max(initial=0) > _WRONG:
        return None
    row, suspects = int(excess.argmax()), np.flatnonzero(direction)

    def along(variables: np.ndarray) -> list[float]:
        part = np.zeros(x.size)
        part[variables] = direction[variables]
        return [float(values[row]) for values in _compared(point, part)[:2]]

    for _ in range(math.ceil(math.log2(suspects.size))):
        halves = [half for half in np.array_split(suspects, 2) if half.size]
        suspects = max(halves, key=lambda half: np.ptp(along(half)))
    column = int(suspects[0])
    return WrongEntry(row, column, *(slope / direction[column] for slope in along(suspects)))


def _compared(point: Evaluation, direction: Vector) -> tuple[Vector, Vector, Vector]:
    """The change along a direction by the Jacobian and by F, and how far the second may err."""
    function, x = point.problem.function, point.x
    assert point.jacobian is not None
    coarse, fine = (
        (function(x + step * direction) - function(x - step * direction)) / (2 * step)
        for step in _STEPS
    )
    rounding = ROUNDING * (point.terms(x) + np.abs(point.s)) / _STEPS[0]
    return point.jacobian.dot(direction), coarse, _MARGIN * np.abs(coarse - fine) + rounding
