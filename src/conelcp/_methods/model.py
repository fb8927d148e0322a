"""The problem as the methods see it, and the steps they report."""

from typing import NamedTuple

from conelcp._base.types import Vector
from conelcp._newton.system import NewtonSystem


class Step(NamedTuple):
    """The iterate after a step. `residual` is Mx + q − s; `ray` may prove infeasibility."""

    x: Vector
    s: Vector
    residual: Vector
    mu: float
    alpha: float
    delta: float | None = None
    kappa: float | None = None
    ray: Vector | None = None


class Model:
    """A scaled problem x ∈ K ⊥ s = F(x) ∈ K*. Here F(x) = Mx + q; subclasses bend it."""

    def __init__(self, newton: NewtonSystem, q: Vector) -> None:
        self.newton, self.cones, self.q = newton, newton.cones, q
        # Whether a program's primal and dual variables may take steps of different lengths.
        self.separable = newton.bipartite

    def residual(self, x: Vector, s: Vector) -> Vector:
        """F(x) − s."""
        return self.newton.matrix.dot(x, self.q, s)

    def factor(self, x: Vector, s: Vector, share: float = 1.0) -> None:
        """Prepare `solve` for this iterate, at which the cones are already scaled. F′ takes only
        `share` of the derivative of F's nonlinear part."""
        self.newton.factor()

    def solve(self, residual: Vector | None, target: Vector | None, tolerance: float) -> Vector:
        """The direction with F′Δx − Δs = −residual and Δx̃ + Δs̃ = target."""
        return self.newton.solve(residual, target, tolerance)
