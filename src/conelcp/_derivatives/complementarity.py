"""The derivative of a complementarity problem's solution, and the checks all derivatives share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from conelcp._base.errors import InputError, require_memory
from conelcp._base.precision import quietly
from conelcp._base.types import MatrixLike, Vector
from conelcp._derivatives.sensitivity import Sensitivity, where_unique
from conelcp._linalg.csr import Csr
from conelcp._linalg.matrices import to_scipy
from conelcp._posing.complementarity import pose_complementarity
from conelcp._problems import inputs
from conelcp._problems.complementarity import BoxProblem, ConeProblem, Point, bounds_of


def as_smoothing(smoothing: float) -> float:
    return inputs.as_number(smoothing, "smoothing", 0, 1e100, low_allowed=True)


def vector_or_zero(value: ArrayLike | None, name: str, size: int) -> Vector:
    return np.zeros(size) if value is None else inputs.as_vector(value, name, size)


def as_matrix_change(value: MatrixLike, of: str, shape: tuple[int, int]) -> Csr:
    """A change in the matrix named `of`."""
    matrix = inputs.as_matrix(value, f"d{of}", shape[1])
    if (matrix.rows, matrix.columns) != shape:
        raise InputError(f"d{of} has shape {matrix.rows, matrix.columns}, but {of} has {shape}")
    return matrix


def outer(left: Vector, right: Vector, pattern: Csr | None) -> MatrixLike:
    """left rightᵀ: dense, or sparse on the entries of `pattern`."""
    if pattern is None:
        require_memory(16.0 * left.size * right.size, "a dense gradient in a matrix")
        return np.outer(left, right)
    return to_scipy(pattern.with_data(left[pattern.entry_rows()] * right[pattern.indices]))


@quietly
def bound_shares(x: Vector, s: Vector, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
    """How a move of each bound enters the derivative.

    A bound at distance d holds x with the stiffness μ/d². Moving the two bounds is the same as
    shifting the variable's whole interval by the mean of their moves, weighted by stiffness.
    """
    of_lower = 1 / (1 + np.square((x - lower) / (upper - x)))
    # A fixed variable follows the bound that it presses on.
    of_lower = np.where(lower == upper, (1 + np.sign(s)) / 2, of_lower)
    return np.where(lower > -np.inf, of_lower, 0), np.where(upper < np.inf, 1 - of_lower, 0)


class Derivative:
    """The linear map from changes in the data to the change in x; see `Solver.derivative`.

    Attributes:
        x: the point differentiated: the solution or, with smoothing, that of the central path.
    """

    def __init__(
        self, problem: ConeProblem | BoxProblem, x: Vector, sparse: bool, smoothing: float = 0.0
    ) -> None:
        self._problem, self._pattern = problem, problem.matrix if sparse else None
        solution = Point(x, problem.slack(x))
        self._sensitivity = Sensitivity(pose_complementarity(problem), solution, smoothing)
        self._x: Vector = self._sensitivity.point.x
        self.x, self._arguments = self._x.copy(), (problem, x, sparse, smoothing)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy makes its own factors."""
        return type(self), self._arguments

    def _shares(self) -> tuple[Vector, Vector]:
        return bound_shares(self._x, self._problem.slack(self._x), *bounds_of(self._problem))

    def forward(
        self,
        *,
        dM: MatrixLike | None = None,
        dq: ArrayLike | None = None,
        dlower: ArrayLike | None = None,
        dupper: ArrayLike | None = None,
    ) -> Vector:
        """The change in x along a change in the data. That in s is M dx + dM x + dq.

        An entry of x that is not unique gets NaN.
        """
        n, freedom = self._x.size, self._sensitivity.freedom
        change, shift, spread = vector_or_zero(dq, "dq", n), np.zeros(n), None
        if dM is not None:
            matrix = as_matrix_change(dM, "M", (n, n))
            change, spread = matrix.dot(self._x, change), matrix.dot(freedom)
        for side, (name, move) in enumerate((("dlower", dlower), ("dupper", dupper))):
            if move is not None:
                shift += self._shares()[side] * inputs.as_broadcast(move, name, n)
        change = self._problem.matrix.dot(shift, change)
        return where_unique(shift + self._sensitivity.forward(change, spread), freedom)

    def reverse(self, gradient: ArrayLike) -> tuple[MatrixLike, Vector]:
        """From a function's gradient in x, its gradients in M and in q.

        For a sparse M the first is sparse, on the nonzero entries of M.
        """
        in_q = self._sensitivity.reverse(inputs.as_vector(gradient, "gradient", self._x.size))
        return outer(in_q, self._x, self._pattern), in_q

    def reverse_bounds(self, gradient: ArrayLike) -> tuple[Vector, Vector]:
        """From a function's gradient in x, its gradients in lower and in upper."""
        of_lower, of_upper = self._shares()
        in_x = inputs.as_vector(gradient, "gradient", self._x.size)
        in_shift = in_x + self._problem.matrix.transposed_dot(self._sensitivity.reverse(in_x))
        return of_lower * in_shift, of_upper * in_shift
