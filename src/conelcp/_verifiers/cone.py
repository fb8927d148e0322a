"""Verifies answers to x ∈ K ⊥ Mx + q ∈ K*, row by row and cone by cone."""

import math

import numpy as np

from conelcp._base.records import Status
from conelcp._base.types import Vector
from conelcp._cones.base import FREE, ZERO
from conelcp._linalg.vectors import dot, max_abs
from conelcp._problems.complementarity import ConeProblem, Point
from conelcp._verifiers.base import Answer, Certificate
from conelcp._verifiers.blocks import BlockMeter
from conelcp._verifiers.proofs import (
    is_clearly_negative,
    is_in_cones,
    is_too_lopsided,
    last_digits,
    residue_in,
)
from conelcp._verifiers.rows import MARGIN, RowMeter


class ConeVerifier:
    """`rows` measures the polyhedral coordinates, and `blocks` the curved cones, if any."""

    def __init__(self, problem: ConeProblem, first_kind: int = 0) -> None:
        """If the rows are of two kinds, as in a program, `first_kind` is the count of the first."""
        self.problem, layout = problem, problem.layout
        self.rows = RowMeter(problem.matrix)
        self.rows.set_problem(problem.q, layout.heads, *layout.bounds, first_kind)
        self.blocks = None if layout.is_polyhedral else BlockMeter(problem, self.rows)

    def verify(self, point: Point) -> Answer:
        at, blocks = self.rows.measure(point.x), self.blocks
        residual, error = at.residual, at.error
        if blocks is not None and residual < math.inf:
            residual = max(
                residual,
                blocks.infeasibility(at),
                blocks.outside(at, at.units),
                blocks.gap(at, at.units, at.lenient),
                blocks.diagonal_gap(at, at.units, at.lenient) / MARGIN,
            )
            error = max(error, residual, blocks.natural(at))
        return Answer(residual, error, {"x": at.x, "s": at.s})

    def certify(self, ray: Vector) -> Certificate | None:
        """Accepts y ∈ K with −Mᵀy ∈ K* and qᵀy < 0."""
        matrix, q, cones = self.problem.matrix, self.problem.q, self.problem.cones
        if not 0 < (size := max_abs(ray)) < math.inf:
            return None
        y, kinds = ray / size, cones.layout.kinds
        share = last_digits(cones.layout, y)
        gain, image = dot(q, y) + residue_in(self.rows, q, y), -matrix.transposed_dot(y)
        proves = (
            is_clearly_negative(gain, dot(np.abs(q), np.abs(y)), share)
            and is_in_cones(cones, image, kinds == FREE, matrix.transposed_terms(y), share)
            and is_in_cones(cones, y, kinds == ZERO, np.abs(y), share)
            and not is_too_lopsided(cones.layout, y)
        )
        return Certificate(Status.INFEASIBLE, y) if proves else None
