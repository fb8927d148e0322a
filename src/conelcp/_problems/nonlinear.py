"""Nonlinear complementarity problems, and the values of their function at a point."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from scipy.sparse.linalg import LinearOperator

from conelcp._base.types import Vector
from conelcp._linalg.csr import Csr, from_dense
from conelcp._linalg.vectors import max_abs
from conelcp._problems.differences import Group, finite_differences
from conelcp._problems.operator import probed_terms
from conelcp._problems.region import Region

Jacobian: TypeAlias = Csr | LinearOperator

# A derivative that is infinite at x, as a root's is at 0, is taken this share of x further inside.
_NUDGE = 1e-8


@dataclass(frozen=True, eq=False, kw_only=True)
class NonlinearProblem:
    """x in the region, with −F(x) in the region's normal cone at x.

    Attributes:
        function: F, with entries that are not finite where it is undefined.
        derivative: takes x and F(x) to the Jacobian, or to None where that is not finite.
        region: the box or the cones.
        limits: a box inside the region's, which x must stay in but which F may not push against.
            An equation in a bounded variable has an infinite region and finite limits.
        start: the user's first guess.
        is_affine: whether F is known to be Mx + q.
        names, variable_names: what messages call each row and each variable, if not by its index.
        groups: the variables that finite differences may move together, if that is known.
    """

    function: Callable[[Vector], Vector]
    derivative: Callable[[Vector, Vector], Jacobian | None]
    region: Region
    limits: Region
    start: Vector
    is_affine: bool = False
    names: Sequence[str] | None = None
    variable_names: Sequence[str] | None = None
    groups: list[Group] | None = None

    def evaluate(self, x: Vector) -> "Evaluation | None":
        """F at a point of the region, moved within the limits; None where F is undefined."""
        x = np.minimum(np.maximum(x, self.limits.lower), self.limits.upper)
        if not math.isfinite(max_abs(x)):
            return None
        value = self.function(x)
        return Evaluation(self, x, value) if math.isfinite(max_abs(value)) else None

    @property
    def has_limits(self) -> bool:
        """Whether the limits are tighter than the region anywhere."""
        region, limits = self.region, self.limits
        return bool(((limits.lower > region.lower) | (limits.upper < region.upper)).any())

    def with_matrices(self) -> "NonlinearProblem":
        """The same problem, with each operator written out by one product for each variable."""

        def derivative(x: Vector, value: Vector) -> Jacobian | None:
            jacobian = self.derivative(x, value)
            if not isinstance(jacobian, LinearOperator):
                return jacobian
            matrix = np.column_stack([jacobian @ unit for unit in np.eye(x.size)])
            return from_dense(np.ascontiguousarray(matrix)) if np.isfinite(matrix).all() else None

        return replace(self, derivative=derivative)

    def constant_term(self, matrix: Csr) -> Vector:
        """The q of an affine F, from the point within the limits where Mx rounds the least."""
        x = self.limits.project(np.zeros(self.start.size))
        return self.function(x) - matrix.dot(x)

    def name(self, row: int) -> str:
        return f"F[{row}]" if self.names is None else self.names[row]

    def variable_name(self, index: int) -> str:
        return f"x[{index}]" if self.variable_names is None else self.variable_names[index]


class Evaluation:
    """A point x with its value s = F(x), and the Jacobian there once it has been asked for."""

    def __init__(self, problem: NonlinearProblem, x: Vector, s: Vector) -> None:
        self.problem, self.x, self.s = problem, x, s
        self._jacobian: list[Jacobian | None] = []

    @property
    def jacobian(self) -> Jacobian | None:
        # `cached_property` holds one lock for all instances in Python 3.11, which would let only
        # one thread at a time differentiate.
        if not self._jacobian:
            self._jacobian.append(self._differentiate())
        return self._jacobian[0]

    @property
    def has_matrix(self) -> bool:
        return isinstance(self.jacobian, Csr)

    @property
    def matrix(self) -> Csr:
        """The Jacobian, at a point that `has_matrix`."""
        jacobian = self.jacobian
        assert isinstance(jacobian, Csr)
        return jacobian

    @property
    def has_operator(self) -> bool:
        return isinstance(self.jacobian, LinearOperator)

    def _differentiate(self) -> Jacobian | None:
        problem = self.problem
        if (jacobian := problem.derivative(self.x, self.s)) is not None:
            return jacobian
        distances = _NUDGE * np.maximum(np.abs(self.x), 1)
        nearby = problem.evaluate(problem.limits.moved_inside(self.x, distances))
        if nearby is not None and (jacobian := problem.derivative(nearby.x, nearby.s)) is not None:
            return jacobian
        return finite_differences(problem.function, problem.limits, self.x, self.s, problem.groups)

    def terms(self, sizes: Vector) -> Vector:
        """|J||sizes|: how far each row can move when each variable moves by its size.

        An operator's entries are hidden, so its terms are estimated with random weights.
        """
        jacobian = self.jacobian
        if jacobian is None:
            return np.zeros(sizes.size)
        if isinstance(jacobian, Csr):
            return jacobian.terms(sizes)
        return probed_terms(jacobian.dot, sizes)
