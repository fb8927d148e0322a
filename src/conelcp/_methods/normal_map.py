"""The Newton equations of the normal map F(Π(z)) + z − Π(z), solved from products with F′."""

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from conelcp._base.stopping import checkpoint
from conelcp._base.types import Indices, LinearMap, Vector
from conelcp._linalg.krylov import solve_iteratively
from conelcp._problems.operator import OperatorProblem

# M counts as symmetric if uᵀMv and vᵀMu differ by less than this share of ‖Mu‖ + ‖Mv‖.
_ASYMMETRY = 1e-10
# Factoring a dense block costs about one product with it for every so many of its rows.
_ROWS_PER_PRODUCT = 20


def krylov_direction(
    product: LinearMap,
    derivative: LinearMap,
    residual: Vector,
    shift: float,
    accuracy: float,
    inverse: LinearMap | None = None,
) -> Vector:
    """Solves ((F′ + shift · I) Π′ + I − Π′) Δz = −residual, to the relative `accuracy`.

    `product` multiplies by F′, `derivative` by Π′, and `inverse` by an approximation of F′⁻¹.
    """

    def jacobian(v: Vector) -> Vector:
        dx = derivative(v)
        return product(dx) + v - (1 - shift) * dx

    def preconditioner(v: Vector) -> Vector:
        assert inverse is not None
        dx = derivative(v)
        return v + derivative(inverse(dx) - dx)

    return solve_iteratively(jacobian, -residual, accuracy, inverse and preconditioner)


class NormalMap:
    """The normal map of a linear problem, with M and q divided by the size of M.

    Attributes:
        size: the factor by which M lengthens a random vector.
        products: how often M has been applied.
        is_symmetric: whether M is, to judge by two random vectors.
    """

    def __init__(self, problem: OperatorProblem) -> None:
        self.problem, self.region, self.products = problem, problem.region, 0
        u, v = np.random.default_rng(0).standard_normal((2, problem.q.size))
        of_u, of_v = problem.product(u), problem.product(v)
        length = float(np.linalg.norm(of_u) + np.linalg.norm(of_v))
        self.size = length / float(np.linalg.norm(u) + np.linalg.norm(v)) or 1.0
        self.is_symmetric = bool(abs(v @ of_u - u @ of_v) <= _ASYMMETRY * length)
        self._prefers_factors = False

    def product(self, v: Vector) -> Vector:
        self.products += 1
        return self.problem.product(v) / self.size

    def evaluate(self, z: Vector) -> tuple[Vector, Vector, Vector]:
        """x = Π(z), its slack Mx + q in the user's units, and the value of the map."""
        x = self.region.project(z)
        s = self.problem.slack(x)
        return x, s, s / self.size + (z - x)

    def direction(self, z: Vector, residual: Vector, shift: float, accuracy: float) -> Vector:
        """The Newton step that cancels `residual`, once M has grown by `shift` times I."""
        region, given = self.region, self.problem.preconditioner
        is_inside = (region.lower < z) & (z < region.upper)
        if region.curved_derivative is not None:
            derivative = region.curved_derivative.at(z, 0, is_inside.astype(float))
            inverse = given and (lambda v: self.size * given(v))
            return krylov_direction(self.product, derivative, residual, shift, accuracy, inverse)
        # On a box Π′ selects coordinates, and only their block of M has to be solved with.
        inside, dx = is_inside.nonzero()[0], np.zeros(z.size)
        right = -residual[inside]
        if right.any():
            solve = self._solve_by_products if self.problem.entries is None else self._solve_dense
            dx[inside] = solve(inside, right, shift, accuracy)
        return np.where(is_inside, dx, -residual - self.product(dx))

    def _solve_by_products(
        self, inside: Indices, right: Vector, shift: float, accuracy: float
    ) -> Vector:
        given, padded = self.problem.preconditioner, np.zeros(self.problem.q.size)

        def restricted(function: LinearMap, v: Vector) -> Vector:
            padded[inside] = v
            return function(padded)[inside]

        return solve_iteratively(
            lambda v: restricted(self.product, v) + shift * v,
            right,
            accuracy,
            given and (lambda v: restricted(given, v)),
            self.is_symmetric,
        )

    def _solve_dense(self, inside: Indices, right: Vector, shift: float, accuracy: float) -> Vector:
        """Krylov steps, until they once cost more than a factorisation would have."""
        assert self.problem.entries is not None
        block, right = _principal_block(self.problem.entries, inside), self.size * right
        block.flat[:: inside.size + 1] += shift * self.size
        if not self._prefers_factors and (allowed := inside.size // _ROWS_PER_PRODUCT):
            found = solve_iteratively(block.dot, right, accuracy, None, self.is_symmetric, allowed)
            # A step with half the digits that were asked for still converges fast.
            if np.linalg.norm(block @ found - right) <= accuracy**0.5 * np.linalg.norm(right):
                return found
            self._prefers_factors = True
        checkpoint()
        factors, swaps, _ = dgetrf(block.T, overwrite_a=True)
        return np.asarray(dgetrs(factors, swaps, right, trans=1)[0])


def _principal_block(matrix: Vector, chosen: Indices) -> Vector:
    """Gathers row by row, which is several times faster than indexing both axes at once."""
    block = np.empty((chosen.size, chosen.size))
    for row, source in zip(block, chosen.tolist(), strict=True):
        matrix[source].take(chosen, out=row, mode="clip")
    return block
