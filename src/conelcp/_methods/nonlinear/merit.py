"""The units in which the methods compare points."""

import math
from typing import NamedTuple

import numpy as np

from conelcp._base.types import Vector
from conelcp._linalg.csr import Csr
from conelcp._linalg.vectors import dot
from conelcp._problems.nonlinear import Evaluation
from conelcp._problems.region import Region

# The weight of the product of x and F, which is small so as to matter only after an overshoot.
_PENALTY = 0.1


class Move(NamedTuple):
    """The point after one step of a method, and the length of that step."""

    point: Evaluation
    alpha: float


def norm(vector: Vector) -> float:
    length = math.sqrt(dot(vector, vector))
    return length if length == length else math.inf


class Metric:
    """Measures x in `units` and F in 1 / `weights`, both constant on each cone."""

    def __init__(self, region: Region, units: Vector, weights: Vector) -> None:
        self.units, self.weights, self.region = units, weights, region.in_units(units)

    @staticmethod
    def plain(point: Evaluation) -> "Metric":
        """The user's own units."""
        ones = np.ones(point.x.size)
        return Metric(point.problem.region, ones, ones)

    @staticmethod
    def balanced(point: Evaluation) -> "Metric":
        """Units in which no variable, no row and no row's terms exceed 1 at this point."""
        region = point.problem.region
        units = region.block_maxima(np.maximum(np.abs(point.x), 1))
        if isinstance(point.jacobian, Csr):
            terms = point.terms(units * (region.lower < region.upper))
            sizes = region.block_maxima(np.maximum(terms, np.abs(point.s)))
        else:  # one scale keeps an operator's symmetry, and its single rows are barely known
            units = np.full(units.size, units.max())
            sizes = np.full(units.size, max(point.terms(units).mean(), np.abs(point.s).mean()))
        usable = (sizes > np.finfo(float).tiny) & (sizes < math.inf)
        return Metric(region, units, 1 / np.where(usable, sizes, 1))

    def error(self, point: Evaluation) -> float:
        """The norm of a residual that vanishes exactly where x and F are complementary."""
        if self.region.cones is None:
            return norm(self.fischer_burmeister(point.x, point.s)[0])
        return norm(self.region.natural_residual(point.x / self.units, point.s * self.weights))

    def penalised_error(self, point: Evaluation) -> float:
        """The error, plus a term for F that is large where x is off its bound.

        The error alone is then only the distance to that bound, however far a step has overshot.
        """
        x, s = point.x / self.units, point.s * self.weights
        apart = np.minimum(np.abs(self.region.natural_residual(x, s)), 1)
        return self.error(point) + _PENALTY * norm(apart * s)

    def fischer_burmeister(self, x: Vector, s: Vector) -> tuple[Vector, Vector, Vector]:
        """The residual on a box, with its derivatives by the scaled x and by the scaled s."""
        x, s = x / self.units, s * self.weights
        inner, by_room, by_s = _smooth_minimum(self.region.upper - x, -s)
        outer, by_x, by_inner = _smooth_minimum(x - self.region.lower, -inner)
        return outer, by_x + by_inner * by_room, by_inner * by_s


def _smooth_minimum(room: Vector, push: Vector) -> tuple[Vector, Vector, Vector]:
    """a + b − √(a² + b²) and its two derivatives. It is b where the room a is infinite."""
    bounded = room < math.inf
    a = np.where(bounded, room, 0)
    radius, total = np.hypot(a, push), a + push
    value = np.where(total > 0, 2 * a * (push / (total + radius)), total - radius)
    cosine, sine = (np.where(radius > 0, side / radius, math.sqrt(0.5)) for side in (a, push))
    return np.where(bounded, value, push), bounded * (1 - cosine), np.where(bounded, 1 - sine, 1.0)
