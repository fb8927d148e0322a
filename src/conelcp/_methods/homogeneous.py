"""The homogeneous embedding of a monotone problem (Andersen and Ye, 1999; Yoshise, 2007):

    s = Mx + qτ,    κ = −xᵀMx/τ − qᵀx,    (x, τ) ⊥ (s, κ)

It always has a solution. If τ > 0 then x/τ solves the problem; if κ > 0 then x proves that
nothing does. τ and κ are the last coordinates of x and s, so the default method runs unchanged.
"""

from collections.abc import Iterator

import numpy as np

from conelcp._base.types import Vector
from conelcp._cones.base import NONNEG, Layout
from conelcp._cones.pair import Pair
from conelcp._linalg.csr import Csr
from conelcp._linalg.matrices import assemble, triplets
from conelcp._linalg.vectors import dot
from conelcp._methods.adaptive import adaptive
from conelcp._methods.problem import ScaledProblem, Step
from conelcp._newton.system import NewtonSystem

# Every direction takes a multiple of the one with Δτ = τ, so that is solved this much better.
_SHARPER = 1e-2


def bordered(matrix: Csr, layout: Layout) -> tuple[Csr, Layout]:
    """The matrix and cones with one more coordinate, nonnegative and as yet uncoupled."""
    n = matrix.rows + 1
    extended = Layout(np.append(layout.kinds, np.int8(NONNEG)), np.append(layout.heads, True))
    return assemble((n, n), [triplets(matrix)]), extended


class HomogeneousEmbedding(ScaledProblem):
    """Solves with the uncoupled factors, and then finds Δτ from the last equation."""

    def __init__(self, newton: NewtonSystem, q: Vector) -> None:
        super().__init__(newton, np.append(q, 0.0))
        self.separable = False

    def residual(self, x: Vector, s: Vector) -> Vector:
        value = self.newton.matrix.dot(x) + self.q * x[-1]
        value[-1] = -dot(x, value) / x[-1]
        return value - s

    def factor(self, x: Vector, s: Vector, share: float = 1.0) -> None:
        self.newton.factor()
        self._x, self._s = x, s
        self._dilation: Pair | None = None

    def solve(self, residual: Vector | None, target: Vector | None, tolerance: float) -> Pair:
        if self._dilation is None:
            self._dilation = self._prepare(tolerance)
        direction = self._without_tau(residual, target, tolerance)
        point, tau = self.cones.point[-1], self._x[-1]
        centring = 0 if target is None else target[-1]
        infeasibility = 0 if residual is None else residual[-1]
        # θ = Δτ/τ, from the last row's linearisation times τ
        theta = (
            dot(self._gradient, direction.x) + point * centring - tau * infeasibility
        ) / self._pivot
        direction += theta * self._dilation
        scaled = centring - theta * point
        direction.rows[:, -1] = theta * tau, scaled * self._s[-1] / point, theta * point, scaled
        return direction

    def _prepare(self, tolerance: float) -> Pair:
        """The direction with Δτ = τ. Found as the iterate plus a correction, whose right-hand
        side is small where q is not, it stays accurate to the end."""
        x, s, point, matrix = self._x, self._s, self.cones.point, self.newton.matrix
        value = matrix.dot(x) + self.q * x[-1]
        correction = self._without_tau(value - s, -2 * point, _SHARPER * tolerance)
        self._gradient = value + matrix.transposed_dot(x)
        self._pivot = point[-1] ** 2 - dot(self._gradient, correction.x) - dot(x, value)
        return correction + Pair(x, s, point, point)

    def _without_tau(
        self, residual: Vector | None, target: Vector | None, tolerance: float
    ) -> Pair:
        sides = [None if side is None else np.append(side[:-1], 0.0) for side in (residual, target)]
        return self.newton.solve(sides[0], sides[1], tolerance)


def homogeneous(embedding: HomogeneousEmbedding) -> Iterator[Step]:
    """The default method on the embedding, reported in the problem's own variables."""
    e = embedding.cones.identity
    for step in adaptive(embedding, embedding.cones.start(e, e)):
        tau, kappa = step.x[-1], step.s[-1]
        x, s, residual = (vector[:-1] / tau for vector in (step.x, step.s, step.residual))
        # κ/τ is the gap that x/τ would have to close: it grows only if there is no solution.
        yield Step(x, s, residual, step.mu / tau**2, step.alpha, points_to_ray=kappa > tau)
