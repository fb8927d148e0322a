"""Applies the rule to F itself. docs/nonlinear.md says where the sizes and units come from."""

import math

import numpy as np

from conelcp._base.precision import NEARLY_SOLVED, ROUNDING
from conelcp._base.types import Vector
from conelcp._linalg.csr import Csr
from conelcp._linalg.vectors import max_abs
from conelcp._problems.complementarity import Point
from conelcp._problems.nonlinear import Evaluation
from conelcp._verifiers.base import Answer
from conelcp._verifiers.linear_part import LinearPart
from conelcp._verifiers.rounding import excused
from conelcp._verifiers.rule import Rule

# A row's size is at most what it changes by when each variable moves by itself and this much more.
# As a factor on x, such a margin would let any fading row pass once x is large.
_SIZE_MARGIN = 1e3
# A row that is this small just before it vanishes has underflowed. The place is found by bisection.
_UNDERFLOW = 1e-250
_BISECTIONS = 60
# Rounding is excused only if the Jacobian predicts F over this share of x, to the second share.
_PROBE = 1e-9
_MISFIT = 1e-2


class NonlinearVerifier:
    """`start` is a point where F is defined."""

    def __init__(self, start: Evaluation) -> None:
        self._start, self._region = start, start.problem.region
        self._rule = Rule(start.x.size, self._region.cones)
        self._rule.set_bounds(self._region.lower, self._region.upper)
        self._rule.defaults[:] = self._rule.units[:] = self._rule.ceilings[:] = 1

    def verify(self, point: Evaluation, tol: float) -> Answer:
        """The residual is the natural one. Only it allows for rounding, and the error does not."""
        residual, error = self._judge(point, tol)
        # A variable counts as on its bound only if the point is still a solution once it is there.
        # A nearly solved point is held to that too, or a higher `tol` would not accept it.
        accepted_at = max(tol, min(residual, NEARLY_SOLVED))
        if residual <= accepted_at and (x := self._on_bounds(point, accepted_at)) is not point.x:
            in_place = min(max_abs((x != point.x) * point.s / self._rule.sizes), 1)
            moved = point.problem.evaluate(x)
            there = (math.inf, math.inf) if moved is None else self._judge(moved, tol)
            residual, error = (
                max(residual, min(there[0], in_place)),
                max(error, min(there[1], in_place)),
            )
        if residual <= tol and self._has_underflowed(point):
            residual = error = 1.0
        return Answer(residual, error, {"x": point.x, "s": point.s})

    def may_pass(self, point: Evaluation, natural: Vector, tol: float) -> bool:
        """A quick test of the natural residual, which every point that `verify` accepts meets."""
        if self._region.cones is not None or not point.has_matrix:
            return True
        return bool((np.abs(natural) - ROUNDING * point.terms(point.x)).max(initial=0) <= tol)

    def row_errors(self, point: Evaluation) -> Vector:
        """Each row's natural residual, relative to its size."""
        return np.abs(self._region.natural_residual(point.x, point.s / self._sizes(point)))

    def _judge(self, point: Evaluation, tol: float) -> tuple[float, float]:
        rule, jacobian = self._rule, point.jacobian
        rule.sizes[:] = self._sizes(point)
        error = rule.judge(point.x, point.s)[1]
        if not tol < error < math.inf or jacobian is None:
            return error, error
        if isinstance(jacobian, Csr):
            linear = LinearPart.of_matrix(jacobian)
        else:
            linear = LinearPart.of_operator(jacobian.dot)
        found = excused(rule, linear, self._region, Point(point.x, point.s), tol)
        if found is None or not self._is_nearly_linear(point, linear):
            return error, error
        return found.error, error

    def _sizes(self, point: Evaluation) -> Vector:
        """1, or less for a row that hardly moves: fading away as x grows is not being zero.

        It is NaN, which the rule refuses, if the Jacobian is missing, overflows or underflows.
        """
        reach = point.terms(np.abs(point.x) + _SIZE_MARGIN) + np.abs(point.s)
        reach = self._region.block_maxima(reach)
        is_known = (point.jacobian is not None) & (reach > _UNDERFLOW) & (reach < math.inf)
        is_zero = (point.jacobian is not None) & (reach == 0)
        return np.where(is_known, np.minimum(reach, 1), np.where(is_zero, 1, np.nan))

    def _on_bounds(self, point: Evaluation, tol: float) -> Vector:
        """x with each variable on the bound that its row pushes it to; x itself if it is there."""
        region, x = self._region, point.x
        bounds = np.where(point.s > 0, region.lower, region.upper)
        is_pushed = (np.abs(point.s) > tol * self._rule.sizes) & (np.abs(x - bounds) <= tol)
        return np.where(is_pushed, bounds, x) if (is_pushed & (x != bounds)).any() else x

    def _has_underflowed(self, point: Evaluation) -> bool:
        """Whether a row is zero only by underflow, as exp(−x) is for a large x.

        Such a row is flat here, and was next to nothing just before it vanished.
        """
        start, rows = self._start, (point.s == 0) & (self._start.s != 0)
        if rows.any():
            rows &= point.terms(np.ones(rows.size)) == 0
        last, vanished = start, point.x
        for _ in range(_BISECTIONS if rows.any() else 0):
            if (middle := point.problem.evaluate((last.x + vanished) / 2)) is None:
                break
            last, vanished = (middle, vanished) if middle.s[rows].any() else (last, middle.x)
        return bool((rows & (last.s != 0) & (np.abs(last.s) < _UNDERFLOW)).any())

    def _is_nearly_linear(self, point: Evaluation, linear: LinearPart) -> bool:
        """At a huge x, the Jacobian of sin x + 2 promises a root that F does not have."""
        nearby = point.problem.evaluate(self._region.project(point.x * (1 - _PROBE)))
        if nearby is None:
            return False
        misfit = np.abs(nearby.s - point.s - linear.product(nearby.x - point.x))
        allowed = _MISFIT * _PROBE * (linear.terms(point.x) + np.abs(point.s) + self._rule.sizes)
        return bool((misfit <= allowed).all())
