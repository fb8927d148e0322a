"""Verifies answers to complementarity problems on a box, row by row."""

import math

import numpy as np

from conelcp._base.records import Status
from conelcp._base.types import Vector
from conelcp._linalg.vectors import dot, max_abs
from conelcp._problems.complementarity import BoxProblem, Point
from conelcp._problems.residue import ROUNDING
from conelcp._verifiers.base import Answer, Certificate
from conelcp._verifiers.proofs import is_clearly_negative, residue_in
from conelcp._verifiers.rows import RowMeter


class BoxVerifier:
    def __init__(self, problem: BoxProblem) -> None:
        self.problem = problem
        self._rows, heads = RowMeter(problem.matrix), np.ones(problem.q.size, bool)
        self._rows.set_problem(problem.q, heads, problem.lower, problem.upper, 0)

    def verify(self, point: Point) -> Answer:
        """The residual is the natural one: the median of x − upper, s and x − lower."""
        at = self._rows.measure(point.x)
        return Answer(at.box_residual, at.error, {"x": at.x, "s": at.s})

    def certify(self, ray: Vector) -> Certificate | None:
        """Accepts a direction y in which the box is unbounded, with yᵀ(Mx + q) < 0 on the box."""
        box = self.problem
        if not 0 < (size := max_abs(ray)) < math.inf:
            return None
        y = ray / size
        if (y[box.upper < math.inf] > 0).any() or (y[box.lower > -math.inf] < 0).any():
            return None
        slope, terms = box.matrix.transposed_dot(y), box.matrix.transposed_terms(y)
        # The x that makes yᵀMx largest. A slope that is only rounding counts as zero.
        flat = np.abs(slope) <= ROUNDING * terms
        worst = np.where(flat, box.anchor, np.where(slope > 0, box.upper, box.lower))
        largest = (
            dot(slope, worst) + dot(box.q, y) + residue_in(self._rows, box.slack(box.anchor), y)
        )
        if is_clearly_negative(largest, dot(terms, np.abs(worst)) + dot(np.abs(box.q), np.abs(y))):
            return Certificate(Status.INFEASIBLE, y)
        return None
