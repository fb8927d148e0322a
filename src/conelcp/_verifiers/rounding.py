"""The one allowance for rounding, and the evidence that it needs.

On a fine grid, no x in double precision meets the rule: rounding x alone moves a row by more than
`tol` of its size. An inconsistent system looks the same at a huge x. So a row's rounding is excused
only if x is shown to be determined, or if the error is slight and shown to be mendable.
"""

from typing import NamedTuple

import numpy as np

from conelcp._base.precision import EPSILON, ROUNDING
from conelcp._base.types import Mask, Vector
from conelcp._linalg.csr import least_squares
from conelcp._linalg.vectors import max_abs
from conelcp._problems.complementarity import Point
from conelcp._problems.region import Region
from conelcp._verifiers.linear_part import LinearPart
from conelcp._verifiers.rule import Rule

# A change in x is negligible if it is below this share of x, or of its unit.
_NEGLIGIBLE = 1e-4
# x is solved for at each of these multiples, which round differently. Of the many points that a
# singular problem offers, one would return by luck from a single solve.
_MULTIPLES = (1.0, 1 / 3)
# The terms' last digits, all pushing along x, may move it by this share: a condition of 5e13.
_MOST_SENSITIVITY = 1e-2
# An error is slight up to this many times `tol` of its row's ceiling, which the data bound.
_SLIGHT = 30
# The least-squares step that mends it is tried after each of these numbers of iterations.
_MENDING_ITERATIONS = (15, 300)


class Excused(NamedTuple):
    """s without its rounding, and the residual and error of that. Neither is zero."""

    s: Vector
    residual: float
    error: float


def excused(
    rule: Rule, linear: LinearPart, region: Region, point: Point, tol: float
) -> Excused | None:
    """None unless rounding explains the errors of a point, whose sizes and units the rule holds."""
    (x, s), terms = point, linear.terms(point.x)
    is_rounding = (np.abs(s) <= ROUNDING * terms) & ~region.curved
    cleared = np.where(is_rounding, 0, s)
    residual, error = rule.judge(x, cleared)
    if not (residual <= tol and np.isfinite(terms).all()):
        return None
    evidence = _Evidence(rule, linear, region, point, terms)
    is_slight = max_abs((s - cleared) / rule.ceilings) <= _SLIGHT * tol
    if not (
        (is_slight and evidence.is_mendable(cleared, tol))
        or evidence.is_determined(is_rounding, tol)
    ):
        return None
    backward = max_abs((s - cleared) / (terms + rule.sizes))
    return Excused(cleared, max(residual, backward), max(error, backward))


class _Evidence:
    def __init__(
        self, rule: Rule, linear: LinearPart, region: Region, point: Point, terms: Vector
    ) -> None:
        self._rule, self._linear, self._region, self._terms = rule, linear, region, terms
        self._x, self._s = point
        self._room = np.minimum(point.x - region.lower, region.upper - point.x).clip(0)

    def is_mendable(self, cleared: Vector, tol: float) -> bool:
        """Whether a negligible step meets the rule. It is kept apart, as x would lose it."""
        rule, (product, entries, _, _), x, s = self._rule, self._linear, self._x, self._s
        if entries is None:
            return False
        rows = (np.abs(cleared) <= tol * rule.sizes) * ~self._region.curved / rule.sizes
        columns = np.minimum(self._room, rule.units)
        negligible = _NEGLIGIBLE * np.maximum(np.abs(x), rule.units)
        weighted = entries.scaled(rows, columns)
        for count in _MENDING_ITERATIONS:
            step = columns * least_squares(weighted, rows * (cleared - s), count)
            is_negligible = (np.abs(step) <= negligible).all()
            if is_negligible and rule.judge(x + step, s + product(step))[0] <= tol:
                return True
        return False

    def is_determined(self, is_rounding: Mask, tol: float) -> bool:
        """Whether solving the active rows from nothing returns x, as the failing rows see it.

        A part of x that M annihilates does not come back.
        """
        rule, linear, region, x, s = self._rule, self._linear, self._region, self._x, self._s
        reach, failing = self._terms + rule.sizes, is_rounding & (np.abs(s) > tol * rule.sizes)
        magnitude = np.maximum(rule.units, np.abs(x))
        is_active = (self._room * reach > np.abs(s) * magnitude) & ~region.curved
        # What stays fixed must not be what is large, unless a bound holds it there.
        free = x - np.clip(0.0, region.lower, region.upper)
        inverse = linear.inverse_on(is_active * np.sqrt(magnitude / reach))
        rows = (failing if failing.any() else is_rounding) / reach

        def loss(multiple: float) -> float:
            right = linear.product(multiple * free * is_active) - multiple * s
            returned = inverse(right) / multiple
            return max_abs(rows * linear.terms(returned - free * (is_active | region.curved)))

        if not all(loss(multiple) <= _NEGLIGIBLE for multiple in _MULTIPLES):
            return False
        moved = EPSILON * inverse(self._terms * np.sign(free))
        return max_abs(rows * linear.terms(moved)) <= _MOST_SENSITIVITY
