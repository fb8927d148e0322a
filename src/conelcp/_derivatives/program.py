"""The derivative of a conic program's solution, which is that of its optimality conditions."""

from typing import Any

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
from conelcp._derivatives.sensitivity import Sensitivity, image_of_freedom, where_unique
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
        self._sensitivity = Sensitivity(pose_optimality(conditions), solution, smoothing, n)
        self._x, self._y = np.split(self._sensitivity.point.x, [n])
        self.x, self.y = self._x.copy(), self._y.copy()
        binds = conditions.kinds[n:] != ZERO
        self.s = np.where(binds, self._sensitivity.point.s[n:], self._slack())
        self._arguments = program, x, y, s, smoothing

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy makes its own factors."""
        return type(self), self._arguments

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
        """The changes in x, y and s along a change in the data. dP counts by its symmetric part.

        An entry that is not unique gets NaN, as does a multiplier that has a kink.
        """
        n, m, A = self._x.size, self._y.size, self._program.A
        of_P = None if dP is None else as_matrix_change(dP, "P", (n, n))
        of_A = None if dA is None else as_matrix_change(dA, "A", (m, n))

        def moved(x: Vector, y: Vector) -> Vector:
            """The change in the optimality conditions' matrix, times (x, y)."""
            dual, primal = np.zeros(n), np.zeros(m)
            if of_P is not None:
                dual = (of_P.dot(x) + of_P.transposed_dot(x)) / 2
            if of_A is not None:
                dual, primal = dual + of_A.transposed_dot(y), -of_A.dot(x)
            return np.append(dual, primal)

        freedom = self._sensitivity.freedom
        change = np.append(vector_or_zero(dc, "dc", n), vector_or_zero(db, "db", m))
        change += moved(self._x, self._y)
        dz = self._sensitivity.forward(change, moved(freedom[:n], freedom[n:]))
        changes = np.append(dz, change[n:] - A.dot(dz[:n]))
        freedom = np.append(freedom, image_of_freedom(A, freedom[:n]))
        dx, dy, ds = np.split(where_unique(changes, freedom), [n, n + m])
        return dx, dy, ds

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
