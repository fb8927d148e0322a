"""Derivatives of a solution, by implicit differentiation of x = Π(x − s)."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from conelcp._api import inputs
from conelcp._base.errors import InputError, NotDifferentiableError
from conelcp._base.types import MatrixLike, Vector
from conelcp._driver.workspace import Workspace
from conelcp._forms.complementarity import pose_complementarity
from conelcp._linalg.matrices import to_scipy
from conelcp._linalg.vectors import max_abs
from conelcp._methods.newton import TIE_BREAK
from conelcp._newton.system import NewtonSystem
from conelcp._problems.complementarity import BoxProblem, ConeProblem, Point
from conelcp._reductions.base import Chain

# An eigenvalue of x − s below this, in balanced units, is a kink of the projection.
_KINK = 1e-9
# How near the derivative of Π is taken to its 0 and 1. A curved cone's block mixes the two, so
# rounding limits it there.
_SHARPNESS_FLAT = 1e-12
_SHARPNESS_CURVED = 1e-6
# A system that amplifies by this much, or leaves this share of its right-hand side, is singular.
_SINGULAR_GAIN = 1e10
_SINGULAR_ERROR = 1e-6


class Derivative:
    """The linear map from changes in M and q to the change in x; see `Solver.derivative`."""

    def __init__(self, problem: ConeProblem | BoxProblem, x: Vector, sparse: bool) -> None:
        self._matrix, self._x, self._sparse = problem.matrix, x, sparse
        work = Workspace(pose_complementarity(problem))
        self._reduction, self._rows = Chain(work.posed.reduction, work.scaling), work.scaling.rows
        # The standard form begins with the variables that can move, in order, some negated.
        self._signs = work.posed.reduction.restore_ray(np.ones(self._rows.size))
        self._layout = work.posed.standard.layout
        z, s = self._reduction.reduce_point(Point(x, problem.slack(x)))
        self._difference = z - s
        if np.abs(work.problem.cones.eigenvalues(self._difference)).min(initial=1) <= _KINK:
            raise NotDifferentiableError(
                "the solution is not differentiable: x and s vanish together somewhere (it is not "
                "strictly complementary, or not unique), so the change in x depends on the side "
                "it is taken from"
            )
        self._newton = self._factored(work.problem.newton)

    def _factored(self, newton: NewtonSystem) -> NewtonSystem:
        flat = self._layout.is_polyhedral
        newton.cones.linearise(
            self._difference, TIE_BREAK, _SHARPNESS_FLAT if flat else _SHARPNESS_CURVED
        )
        newton.may_pivot = True
        newton.factor()
        response = newton.solve(np.cos(np.arange(self._difference.size)), None, 0).x
        if not (max_abs(response) < _SINGULAR_GAIN and newton.error < _SINGULAR_ERROR):
            raise NotDifferentiableError(
                "the solution is not differentiable: it is not unique, or so nearly not that the "
                "linearised problem is singular"
            )
        return newton

    @functools.cached_property
    def _adjoint(self) -> NewtonSystem:
        return self._factored(NewtonSystem(self._newton.matrix.transposed(), self._layout))

    def _response(self, newton: NewtonSystem, change: Vector) -> Vector:
        """The change in x that a change in Mx + q causes."""
        moving, standard = (self._signs * change)[self._signs != 0], np.zeros(self._rows.size)
        standard[: moving.size] = moving
        direction = newton.solve(self._rows * standard, None, 0)
        return self._reduction.restore_ray(direction.x)

    def forward(self, *, dM: MatrixLike | None = None, dq: ArrayLike | None = None) -> Vector:
        """The change in x along (dM, dq). That in s is M dx + dM x + dq."""
        n = self._x.size
        change = np.zeros(n) if dq is None else inputs.as_vector(dq, "dq", n)
        if dM is not None:
            matrix = inputs.as_square(dM, "dM")
            if matrix.rows != n:
                raise InputError(f"dM has shape {matrix.rows, matrix.rows}, but M has {n, n}")
            change += matrix.dot(self._x)
        return self._response(self._newton, change)

    def reverse(self, gradient: ArrayLike) -> tuple[MatrixLike, Vector]:
        """From a function's gradient in x, its gradients in M and in q.

        For a sparse M the first is sparse, on the nonzero entries of M.
        """
        in_q = self._response(self._adjoint, inputs.as_vector(gradient, "gradient", self._x.size))
        if not self._sparse:
            return np.outer(in_q, self._x), in_q
        M = self._matrix
        return to_scipy(M.with_data(in_q[M.entry_rows()] * self._x[M.indices])), in_q
