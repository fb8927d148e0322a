"""Verifies answers to conic programs, through the optimality conditions of `program_rows`."""

import numpy as np

from conelcp._base.records import Status
from conelcp._base.types import Vector
from conelcp._cones.base import FREE, ZERO, Layout
from conelcp._cones.product import Product
from conelcp._linalg.csr import saddle
from conelcp._linalg.vectors import dot
from conelcp._problems.complementarity import ConeProblem
from conelcp._problems.program import Program, ProgramPoint
from conelcp._verifiers.base import Answer, Certificate
from conelcp._verifiers.cone import ConeVerifier
from conelcp._verifiers.program_rows import ProgramErrors
from conelcp._verifiers.rows import Measurement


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

    def _has_structure_of(self, other: Program) -> bool:
        own = self.program
        return own.P is other.P and own.A is other.A and np.array_equal(own.binding, other.binding)

    def verify(self, point: ProgramPoint) -> Answer:
        program, (x, y, _) = self.program, point
        errors = self.errors(x, y)
        s = self._slacks(errors.at)
        if not self._all_binding:
            np.subtract(program.b, program.A.dot(x), out=s, where=~program.binding)
        fields = {"x": x, "y": y, "s": s, "objective": errors.objective}
        return Answer(errors.residual, errors.error, fields)

    def errors(self, x: Vector, y: Vector) -> ProgramErrors:
        program, rows, blocks = self.program, self._conditions.rows, self._conditions.blocks
        errors = ProgramErrors(rows, program.P, x.size, program.offset, np.concatenate([x, y]))
        if blocks is not None and errors.residual < np.inf:
            at = errors.at
            errors.add_curved(
                blocks.infeasibility(at),
                max(gap(at, at.data_units, at.data) for gap in (blocks.gap, blocks.diagonal_gap)),
                blocks.outside(at, at.data_units),
            )
        return errors

    def _slacks(self, at: Measurement) -> Vector:
        """The point of K nearest to b − Ax."""
        cones, n = self._conditions.problem.cones, self.program.c.size
        s = cones.project(at.s) if cones.outside(at.s) else at.s
        return s[n:] * self._has_slack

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
