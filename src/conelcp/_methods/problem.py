"""The problem as the methods see it, and the steps they report."""

from typing import NamedTuple

from conelcp._base.types import Vector
from conelcp._cones.base import Layout
from conelcp._cones.pair import Pair
from conelcp._linalg.csr import Csr
from conelcp._newton.system import NewtonSystem


class Step(NamedTuple):
    """The iterate after one step of a method.

    Attributes:
        x, s: the iterate.
        residual: F(x) − s.
        mu: ⟨x, s⟩ over the rank, or 0 for a method whose iterates are complementary.
        alpha: the length of the step.
        delta, kappa: the paper's δ and κ, for its method alone.
        points_to_ray: whether the method has evidence that there is no solution, and that x is
            turning into the certificate of that.
    """

    x: Vector
    s: Vector
    residual: Vector
    mu: float
    alpha: float
    delta: float | None = None
    kappa: float | None = None
    points_to_ray: bool = False


class ScaledProblem:
    """x ∈ K ⊥ s = F(x) ∈ K*, in units that make its data about 1.

    Here F(x) = Mx + q. A subclass with a nonlinear F clears `is_linear`, and overrides `residual`,
    `factor` and `newton_pattern`.
    """

    is_linear = True

    @staticmethod
    def newton_pattern(matrix: Csr, layout: Layout) -> Csr:
        """M, with an entry stored wherever F′ can have one."""
        return matrix

    def __init__(self, newton: NewtonSystem, q: Vector) -> None:
        self.newton, self.cones, self.q = newton, newton.cones, q
        # Whether a program's primal and dual variables may take steps of different lengths.
        self.separable = newton.bipartite

    def residual(self, x: Vector, s: Vector) -> Vector:
        """F(x) − s."""
        return self.newton.matrix.dot(x, self.q, s)

    def sensitivity(self, s: Vector, change: Vector, transposed: bool = False) -> Vector:
        """The change in F that a change in Mx + q causes, or the transpose of that map."""
        return change

    def factor(self, x: Vector, s: Vector, share: float = 1.0) -> None:
        """Prepare `solve` for this iterate, at which the cones are already scaled.

        F′ takes only `share` of the derivative of F's nonlinear part.
        """
        self.newton.factor()

    def solve(self, residual: Vector | None, target: Vector | None, tolerance: float) -> Pair:
        """The direction with F′Δx − Δs = −residual and Δx̃ + Δs̃ = target; None stands for 0."""
        return self.newton.solve(residual, target, tolerance)
