"""Verifies answers to conic programs, through their optimality conditions.

These are the complementarity problem in z = (x, y) ∈ Rⁿ × K* with M = [P Aᵀ; −A 0] and q = (c, b).
Its first n rows are dual feasibility, and the others are the user's constraints.
"""

import math
from typing import NamedTuple

import numpy as np

from conelcp._base.records import Status
from conelcp._base.types import Vector
from conelcp._cones.base import FREE, ZERO, Layout
from conelcp._cones.product import Product
from conelcp._linalg.csr import saddle
from conelcp._linalg.vectors import dot, max_abs
from conelcp._problems.complementarity import ConeProblem
from conelcp._problems.program import Program, ProgramPoint
from conelcp._problems.residue import ROUNDING
from conelcp._verifiers.base import Answer, Certificate
from conelcp._verifiers.cone import ConeVerifier
from conelcp._verifiers.rows import Measurement

_ROW_GAP_ALLOWANCE = 30
_TINY = float(np.finfo(float).tiny)


class ProgramErrors(NamedTuple):
    """The relative errors that docs/statuses.md defines.

    The duality gap is held to `tol`. One row's own complementarity, `row_gap`, need only show that
    its part of the answer is not lost beside a larger part, so it may exceed `tol` by
    `_ROW_GAP_ALLOWANCE`.
    """

    primal: float
    dual: float
    duality_gap: float
    row_gap: float
    dual_cone: float

    @property
    def gap(self) -> float:
        return max(self.duality_gap, self.row_gap / _ROW_GAP_ALLOWANCE)

    @property
    def residual(self) -> float:
        return max(self.primal, self.dual, self.gap, self.dual_cone)


class ProgramVerifier:
    _conditions: ConeVerifier

    def __init__(self, program: Program, earlier: "ProgramVerifier | None" = None) -> None:
        """An `earlier` verifier lends its matrix, if only the vectors have changed."""
        self.program, n = program, program.c.size
        b = np.where(program.binding, program.b, 0)
        self._all_binding, self._has_slack = program.binding.all(), program.layout.kinds != ZERO
        if earlier is not None and earlier._has_structure_of(program):
            matrix, cones = earlier._conditions.problem.matrix, earlier._conditions.problem.cones
        else:
            matrix, cones = saddle(program.P, program.A), Product(_conditions_layout(program))
        conditions = ConeProblem(matrix, np.concatenate([program.c, b]), cones)
        self._conditions = ConeVerifier(conditions, first_kind=n)
        # An objective counts as no smaller than the default size of c times that of b.
        defaults = self._conditions.rows.defaults
        self._least_objective = max(defaults[:n][:1].prod() * defaults[n:][:1].prod(), _TINY)

    def _has_structure_of(self, other: Program) -> bool:
        own = self.program
        return own.P is other.P and own.A is other.A and np.array_equal(own.binding, other.binding)

    def verify(self, point: ProgramPoint) -> Answer:
        program, (x, y, _) = self.program, point
        at, value = self._conditions.rows.measure(np.concatenate([x, y])), self.program.objective(x)
        errors = self._errors(at, value)
        s = self._slacks(at)
        if not self._all_binding:
            np.subtract(program.b, program.A.dot(x), out=s, where=~program.binding)
        fields = {"x": x, "y": y, "s": s, "objective": value + program.offset}
        return Answer(
            errors.residual, max(errors.residual, errors.row_gap, at.data_infeasibility), fields
        )

    def errors(self, x: Vector, y: Vector) -> ProgramErrors:
        at = self._conditions.rows.measure(np.concatenate([x, y]))
        return self._errors(at, self.program.objective(x))

    def _slacks(self, at: Measurement) -> Vector:
        """The point of K nearest to b − Ax."""
        cones, n = self._conditions.problem.cones, self.program.c.size
        s = cones.project(at.s) if cones.outside(at.s) else at.s
        return s[n:] * self._has_slack

    def _errors(self, at: Measurement, value: float) -> ProgramErrors:
        n, blocks = self.program.c.size, self._conditions.blocks
        q = self._conditions.problem.q
        # The primal objective less the dual one is xᵀPx + cᵀx + bᵀy.
        curvature = 2 * (value - dot(q[:n], at.x[:n]))
        gap = abs(curvature + dot(q, at.x)) - ROUNDING * dot(np.abs(q), np.abs(at.x))
        if not math.isfinite(at.infeasibility + gap + value):
            return ProgramErrors(*[math.inf] * 5)
        gap /= max(self._least_objective, min(abs(value), abs(value + self.program.offset)))
        primal, dual = max_abs(at.violations[n:]), max_abs(at.violations[:n])
        row_gap, outside = at.data_gap, at.outside
        if blocks is not None:
            primal = max(primal, blocks.infeasibility(at))
            row_gap = max(row_gap, blocks.gap(at, at.data_units, at.data))
            outside = max(outside, blocks.outside(at, at.data_units))
        return ProgramErrors(primal, dual, max(gap, 0), row_gap, outside)

    def certify(self, ray: Vector) -> Certificate | None:
        """Of a direction (x, y), y may prove infeasibility, and x that the dual is infeasible."""
        n = self.program.c.size
        for status, part in ((Status.INFEASIBLE, slice(n, None)), (Status.UNBOUNDED, slice(n))):
            alone = np.zeros(ray.size)
            alone[part] = ray[part]
            if proof := self._conditions.certify(alone):
                gain = -dot(self._conditions.problem.q, proof.vector)
                return Certificate(status, proof.vector[part] / gain)
        return None


def _conditions_layout(program: Program) -> Layout:
    """x is free, and y is in K*: free on an equation, and zero on a row that binds nothing."""
    n, layout = program.c.size, program.layout
    duals = np.where(program.binding, np.where(layout.kinds == ZERO, FREE, layout.kinds), ZERO)
    kinds = np.concatenate([np.full(n, FREE), duals]).astype(np.int8)
    return Layout(kinds, np.concatenate([np.ones(n, bool), layout.heads]))
