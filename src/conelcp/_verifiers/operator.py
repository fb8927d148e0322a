"""Applies the rule to a problem whose M is known only by its products. See docs/large.md."""

import numpy as np

from conelcp._base.precision import EPSILON
from conelcp._problems.complementarity import Point
from conelcp._problems.operator import OperatorProblem
from conelcp._verifiers.base import Answer
from conelcp._verifiers.linear_part import LinearPart
from conelcp._verifiers.meter import sizes_of
from conelcp._verifiers.rounding import excused
from conelcp._verifiers.rule import Rule


class OperatorVerifier:
    """It grants no certificates, whose test needs the entries of M.

    Attributes:
        has_all_constants: whether every row is measured against a constant of its own.
    """

    def __init__(self, problem: OperatorProblem) -> None:
        self._problem, region = problem, problem.region
        self._linear = LinearPart.of_operator(problem.product, problem.preconditioner)
        self._rule, moves = Rule(problem.q.size, region.cones), region.lower < region.upper
        self._rule.set_bounds(region.lower, region.upper)
        own, defaults, least = sizes_of(problem.constants * moves)
        self.has_all_constants = bool(own[moves].all())
        # It is not known which rows share variables, so all share the strictest row's unit.
        reach = region.block_maxima(self._linear.terms(moves.astype(float)))
        largest = region.block_maxima(own)
        lends = (largest > 0) & (reach > 0)
        unit = (largest[lends] / reach[lends]).min() if lends.any() else 1.0
        borrowed = np.where(largest > 0, largest, np.where(reach > 0, unit * reach, defaults))
        self._rule.sizes[:] = np.where(own > 0, own, borrowed.clip(least, defaults))
        self._rule.units[:], self._rule.defaults[:] = min(unit, 1.0), defaults
        self._rule.ceilings[:] = np.maximum(own, defaults)

    def verify(self, point: Point, tol: float) -> Answer:
        """Only x is taken from the point."""
        x, s = point.x, self._problem.slack(point.x)
        # A product is rounded, so a row can look right by chance where its terms are huge.
        doubt = EPSILON * self._linear.terms(x)
        rule, fields = self._rule, {"x": x, "s": s}
        errors = np.maximum(rule.judge(x, s + doubt), rule.judge(x, s - doubt)).tolist()
        if errors[0] > tol:
            found = excused(rule, self._linear, self._problem.region, Point(x, s), tol)
            errors = errors if found is None else [found.residual, found.error]
        return Answer(errors[0], errors[1], fields)
