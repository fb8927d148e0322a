"""Verifies answers to conic programs, through their optimality conditions."""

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
from conelcp._verifiers.linear import LinearVerifier


class ProgramVerifier:
    """The conditions are z = (x, y) ∈ Rⁿ × K* ⊥ Mz + q, with M = [P Aᵀ; −A 0] and q = (c, b)."""

    _conditions: ConeProblem

    def __init__(self, program: Program, earlier: "ProgramVerifier | None" = None) -> None:
        """An `earlier` verifier lends its matrix, if only the vectors have changed."""
        self.program, n = program, program.c.size
        b = np.where(program.binding, program.b, 0)
        self._all_binding, self._has_slack = program.binding.all(), program.layout.kinds != ZERO
        if earlier is not None and earlier._has_structure_of(program):
            matrix, cones = earlier._conditions.matrix, earlier._conditions.cones
        else:
            matrix, cones = saddle(program.P, program.A), Product(_conditions_layout(program))
        self._conditions = ConeProblem(matrix, np.concatenate([program.c, b]), cones)
        self._verifier = LinearVerifier(self._conditions, n, program.offset)

    def _has_structure_of(self, other: Program) -> bool:
        own = self.program
        return own.P is other.P and own.A is other.A and np.array_equal(own.binding, other.binding)

    def verify(self, point: ProgramPoint, tol: float) -> Answer:
        program, (x, y, _) = self.program, point
        reading, slacks = self.measure(x, y, tol)
        s = self._nearest_in_cones(slacks)
        if not self._all_binding:
            np.subtract(program.b, program.A.dot(x), out=s, where=~program.binding)
        fields = {"x": x, "y": y, "s": s, "objective": reading["objective"]}
        return Answer(reading["residual"], reading["error"], fields)

    def measure(self, x: Vector, y: Vector, tol: float) -> tuple[dict[str, float], Vector]:
        return self._verifier.measure(np.concatenate([x, y]), tol)

    def _nearest_in_cones(self, slacks: Vector) -> Vector:
        cones, n = self._conditions.cones, self.program.c.size
        s = cones.project(slacks) if cones.outside(slacks) else slacks
        return s[n:] * self._has_slack

    def certify(self, ray: Vector, tol: float) -> Certificate | None:
        """Of a direction (x, y), y may prove infeasibility, and x that the dual is infeasible."""
        n = self.program.c.size
        for status, part in ((Status.INFEASIBLE, slice(n, None)), (Status.UNBOUNDED, slice(n))):
            alone = np.zeros(ray.size)
            alone[part] = ray[part]
            if proof := self._verifier.certify(alone, tol):
                gain = -dot(self._conditions.q, proof.vector)
                return Certificate(status, proof.vector[part] / gain)
        return None


def _conditions_layout(program: Program) -> Layout:
    """x is free, and y is in K*: free on an equation, and zero on a row that binds nothing."""
    n, layout = program.c.size, program.layout
    duals = np.where(program.binding, np.where(layout.kinds == ZERO, FREE, layout.kinds), ZERO)
    kinds = np.concatenate([np.full(n, FREE), duals]).astype(np.int8)
    return Layout(kinds, np.concatenate([np.ones(n, bool), layout.heads]))
