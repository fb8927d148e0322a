"""Verifies answers to complementarity problems whose M has known entries."""

import numpy as np

from conelcp._base.precision import quietly
from conelcp._base.records import Status
from conelcp._base.types import Vector
from conelcp._linalg.vectors import max_abs
from conelcp._problems.complementarity import BoxProblem, ConeProblem, Point
from conelcp._problems.region import Region
from conelcp._verifiers.base import Answer, Certificate
from conelcp._verifiers.linear_part import LinearPart
from conelcp._verifiers.meter import Form, Meter
from conelcp._verifiers.proofs import refutes_box, refutes_cones
from conelcp._verifiers.rounding import excused

# Rounding in a row, times a huge x, is a real error in the objective. No more of that is excused.
_MOST_EXCUSED_GAP = 1e-6


class LinearVerifier:
    """For cones or a box. A program's conditions come with their own meter."""

    describe = None

    def __init__(self, problem: ConeProblem | BoxProblem, meter: Meter | None = None) -> None:
        self.problem = problem
        if isinstance(problem, BoxProblem):
            self._region, form = Region(problem.lower, problem.upper), Form.BOX
        else:
            cones = None if problem.cones.is_polyhedral else problem.cones
            self._region, form = Region(*problem.layout.bounds, cones), Form.CONES
        if meter is None:
            meter = Meter(problem.matrix, self._region.cones, form)
            meter.set_problem(problem.q, self._region.lower, self._region.upper)
        self.meter = meter

    def verify(self, point: Point, tol: float) -> Answer:
        reading, s = self.measure(point.x, tol)
        return Answer(reading["residual"], reading["error"], {"x": point.x, "s": s})

    @quietly
    def measure(self, x: Vector, tol: float) -> tuple[dict[str, float], Vector]:
        """The errors of x, and Mx + q. If rounding explains them, they are those that it leaves."""
        meter = self.meter
        reading, s = meter.measure(x, tol)
        if not tol < reading["residual"] <= reading["rounding"]:
            return reading, s
        if not reading["duality"] <= max(tol, _MOST_EXCUSED_GAP):
            return reading, s
        linear = LinearPart.of_matrix(meter.matrix)
        if (found := excused(meter, linear, self._region, Point(x, s), tol)) is not None:
            reading = meter.remeasure(x, found.s)
            reading["residual"], reading["error"] = found.residual, found.error
        return reading, s

    @quietly
    def certify(self, ray: Vector, tol: float) -> Certificate | None:
        """Accepts a proof that holds even if each constant moves by `tol` of its size."""
        if not 0 < (size := max_abs(ray)) < float("inf"):
            return None
        y, problem, sizes = ray / size, self.problem, self.meter.constants
        # A constant without a size is zero, or a residue that may as well be.
        constants = problem.slack(np.clip(0.0, self._region.lower, self._region.upper))
        leeway = np.where(sizes > 0, tol * sizes, np.abs(constants))
        if isinstance(problem, BoxProblem):
            proves = refutes_box(problem, y, leeway)
        else:
            proves = refutes_cones(problem, y, leeway)
        return Certificate(Status.INFEASIBLE, y) if proves else None
