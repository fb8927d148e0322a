"""The derivative of a conic program's solution, which is that of its optimality conditions."""

import numpy as np
from numpy.typing import ArrayLike

from conelcp._base.precision import quietly
from conelcp._base.types import MatrixLike, Vector
from conelcp._cones.base import ZERO
from conelcp._derivatives.complementarity import (
    as_matrix_change,
    outer,
    vector_or_zero,
)
from conelcp._derivatives.sensitivity import Sensitivity
from conelcp._linalg.matrices import assemble
from conelcp._posing.optimality import pose_optimality
from conelcp._problems.complementarity import Point
from conelcp._problems.conditions import Conditions
from conelcp._problems.program import Program


class ConicDerivative:
    """The linear map from changes in P, c, A and b to those in x, y and s.

    See `ConicSolver.derivative`.

    Attributes:
        x, y, s: the point differentiated: the solution or, with smoothing, that of the central
            path.
    """

    @quietly
    def __init__(self, program: Program, x: Vector, y: Vector, s: Vector, smoothing: float) -> None:
        self._program, n = program, program.c.size
        solution = Point(np.append(x, y), np.append(np.zeros(n), s))
        conditions = Conditions(program)
        self._sensitivity = Sensitivity(pose_optimality(conditions), solution, smoothing)
        self._x, self._y = np.split(self._sensitivity.point.x, [n])
        self.x, self.y = self._x.copy(), self._y.copy()
        binds = conditions.kinds[n:] != ZERO
        self.s = np.where(binds, self._sensitivity.point.s[n:], self._slack())

    def _slack(self) -> Vector:
        return self._program.b - self._program.A.dot(self._x)

    def forward(
        self,
        *,
        dP: MatrixLike | None = None,
        dc: ArrayLike | None = None,
        dA: MatrixLike | None = None,
        db: ArrayLike | None = None,
    ) -> tuple[Vector, Vector, Vector]:
        """The changes in x, y and s along a change in the data. dP counts by its symmetric part."""
        x, y = self._x, self._y
        dual, primal = vector_or_zero(dc, "dc", x.size), vector_or_zero(db, "db", y.size)
        if dP is not None:
            change = as_matrix_change(dP, "P", (x.size, x.size))
            dual += (change.dot(x) + change.transposed_dot(x)) / 2
        if dA is not None:
            change = as_matrix_change(dA, "A", (y.size, x.size))
            dual += change.transposed_dot(y)
            primal -= change.dot(x)
        dx, dy = np.split(self._sensitivity.forward(np.append(dual, primal)), [x.size])
        return dx, dy, primal - self._program.A.dot(dx)

    def reverse(
        self,
        in_x: ArrayLike | None = None,
        in_y: ArrayLike | None = None,
        in_s: ArrayLike | None = None,
        *,
        sparse: bool = False,
    ) -> tuple[MatrixLike, Vector, MatrixLike, Vector]:
        """From a function's gradients in x, y and s, its gradients in P, c, A and b.

        That in P is symmetric. With `sparse`, those in P and A cover only their nonzero entries.
        """
        x, y, P, A = self._x, self._y, self._program.P, self._program.A
        of_s = vector_or_zero(in_s, "in_s", y.size)
        of_x = vector_or_zero(in_x, "in_x", x.size) - A.transposed_dot(of_s)
        gradient = np.append(of_x, vector_or_zero(in_y, "in_y", y.size))
        in_c, in_b = np.split(self._sensitivity.reverse(gradient), [x.size])
        in_b += of_s
        if P is None:
            P = assemble((x.size, x.size), [(np.arange(0), np.arange(0), np.zeros(0))])
        on_P, on_A = (P, A) if sparse else (None, None)
        in_P = outer(in_c / 2, x, on_P) + outer(x, in_c / 2, on_P)
        return in_P, in_c, outer(y, in_c, on_A) - outer(in_b, x, on_A), in_b
