"""Verifies answers row by row, and cone by cone, from products with M alone.

The terms |M||x| of a row are unknown, but the product with any vector no larger than x bounds them
from below. Rounding is excused only up to that bound. docs/large.md states the rules.
"""

import math

import numpy as np

from conelcp._base.types import Vector
from conelcp._linalg.vectors import max_abs
from conelcp._problems.complementarity import Point
from conelcp._problems.operator import OperatorProblem
from conelcp._problems.residue import LARGEST_RESIDUE, ROUNDING
from conelcp._verifiers.base import Answer
from conelcp._verifiers.blocks import SHARE_OF_VALUE
from conelcp._verifiers.rows import EPSILON, MOST_EXCUSED_SHARE, default_size

# Products with this many random vectors make it unlikely that a row's terms cancel in them all.
_PROBES = 3
# A constant is raised to this multiple of a residue, so the default tolerance asks for no less.
_RESIDUE_MARGIN = 1e8


class OperatorVerifier:
    """It grants no certificates, whose test needs the entries of M.

    Attributes:
        has_all_constants: whether every row is measured against a constant of its own.
    """

    def __init__(self, problem: OperatorProblem) -> None:
        self._problem, self._region = problem, problem.region
        self._sizes, self.has_all_constants = self._row_sizes()

    def _terms(self, magnitudes: Vector) -> Vector:
        """A lower bound on |M| times the magnitudes, constant on each cone."""
        terms, random = np.zeros(magnitudes.size), np.random.default_rng(0)
        for _ in range(_PROBES if magnitudes.any() else 0):
            probe = magnitudes * random.uniform(-1, 1, magnitudes.size)
            np.maximum(terms, np.abs(self._problem.product(probe)), out=terms)
        return self._region.block_maxima(terms)

    def _row_sizes(self) -> tuple[Vector, bool]:
        """Each row's constant. A row without one gets its terms at the least x that any notices."""
        problem, region = self._problem, self._region
        moves, anchor = region.lower < region.upper, problem.anchor
        constants = problem.constants * moves
        own = np.abs(constants)
        own[own <= ROUNDING * self._terms(np.abs(anchor))] = 0
        is_held = np.where(constants > 0, anchor == region.lower, anchor == region.upper)
        reach = self._terms(moves.astype(float))
        typical = reach * (max_abs(own * ~is_held) / (max_abs(reach * moves) or 1))
        residue = np.minimum(ROUNDING * typical, LARGEST_RESIDUE)
        own = np.where(own > residue, np.maximum(own, _RESIDUE_MARGIN * residue), 0)
        default, largest = default_size(own), region.block_maxima(own)
        lends = (largest > 0) & (reach > 0)
        borrowed = reach * (largest[lends] / reach[lends]).min() if lends.any() else typical
        borrowed = np.where(largest > 0, largest, np.where(borrowed > 0, borrowed, default))
        return np.where(own > 0, own, np.minimum(borrowed, default)), bool(own[moves].all())

    def verify(self, point: Point) -> Answer:
        """Only x is taken from the point. A variable off its bound at all must have no slack."""
        region, x, sizes = self._region, point.x, self._sizes
        s = self._problem.slack(x)
        terms = np.maximum(
            self._terms(region.block_maxima(np.abs(x))),
            region.block_maxima(np.abs(s - self._problem.q)),
        )
        fields = {"x": x, "s": s}
        if not math.isfinite(max_abs(x) + max_abs(s) + max_abs(terms)):
            return Answer(math.inf, math.inf, fields)
        # Where the terms swamp the row's data this is negative, and counts against the point.
        most = MOST_EXCUSED_SHARE * region.block_maxima(sizes) - EPSILON * terms
        rounding = np.minimum(ROUNDING * terms, most)
        excess = np.maximum(
            np.where(x > region.lower, s - rounding, 0),
            np.where(x < region.upper, -s - rounding, 0),
        )
        residual = max_abs(excess.clip(0) * ~region.curved / sizes)
        if ((x < region.lower) | (x > region.upper)).any():
            residual = max(residual, 1.0)
        curved, natural = self._curved_errors(x, s, rounding)
        return Answer(max(residual, curved), max(residual, curved, natural), fields)

    def _curved_errors(self, x: Vector, s: Vector, rounding: Vector) -> tuple[float, float]:
        """The worst infeasibility or gap of a curved cone, and the worst natural residual."""
        cones, curved = self._region.cones, self._region.curved
        if cones is None:
            return 0.0, 0.0
        layout, sizes = cones.layout, np.maximum(self._sizes, SHARE_OF_VALUE * np.abs(s))
        excused = (s + rounding * cones.identity) * curved
        infeasibility = cones.outside(excused / layout.entry_sizes(sizes))
        magnitudes = layout.block_maxima(np.abs(x))
        x = x * curved / np.where(magnitudes > 0, magnitudes, 1)
        of_s = curved / layout.block_maxima(np.maximum(sizes, np.abs(s)))
        s, rounding = s * of_s, rounding.clip(0) * of_s
        gap = np.abs(layout.block_sums(x * s)) - layout.block_sums(np.abs(x) * rounding)
        natural = np.abs(x - cones.project(x - s)) - rounding
        return max(infeasibility, cones.outside(x), float(gap.max())), float(natural.max())
