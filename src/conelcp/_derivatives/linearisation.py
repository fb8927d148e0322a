"""The equation F(x) = s, linearised in z = x − s, where x is the projection Π(z).

A change δ in F moves z by the dz with F′Π′dz − (Π′dz − dz) = −δ. That system is singular where the
solution is not unique, so it is solved by refinement, which leaves alone what it cannot determine.
The Newton system, whose (I + D)⁻¹ only approaches Π′, serves as the preconditioner.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from conelcp._base.precision import ROUNDING
from conelcp._base.types import LinearMap, Vector
from conelcp._cones.base import FREE
from conelcp._cones.product import Product
from conelcp._cones.projection_jacobian import Bend, CurvedDerivative
from conelcp._linalg.krylov import solve_iteratively
from conelcp._linalg.vectors import max_abs
from conelcp._methods.equations import Equations
from conelcp._methods.polish import SHARPNESS, TIE_BREAK
from conelcp._newton.system import NewtonSystem

# A direction that the system amplifies by more than this counts as undetermined.
_SINGULAR_GAIN = 1e11
# The equations hold if they leave no more than this share of their right-hand side, or rounding.
# Flat cones allow less, which tells equations that are nearly dependent from those that are.
_MET_CURVED, _MET_FLAT = 1e-8, 1e-11
# Each round of refinement aims to leave this share of the residual, in at most this many products.
_ROUND_ACCURACY = 1e-3
_ROUND_PRODUCTS = 100
_MAX_ROUNDS = 10


def projection_slope(cones: Product, z: Vector, bend: Bend) -> LinearMap:
    flat = np.where(cones.layout.kinds == FREE, 1, bend.slopes(z, z))
    if cones.is_polyhedral:
        return lambda v: flat * v
    return CurvedDerivative(cones).at(z, bend.mu, flat, bend.kink, bend.tie)


def generic_vector(size: int) -> Vector:
    """A vector in no special position, which is the same on every call."""
    return np.random.default_rng(0).standard_normal(size)


class Linearisation:
    """Uses its Newton system, so it is valid only until that is factored again.

    Attributes:
        slope: Π′, which takes dz to dx.
    """

    def __init__(
        self,
        newton: NewtonSystem,
        factor: Callable[[], None],
        z: Vector,
        mu: float,
        slope: LinearMap,
    ) -> None:
        self._newton, self._z, self._mu, self.slope = newton, z, mu, slope
        newton.may_pivot = True
        newton.cones.linearise(z, mu or TIE_BREAK, 0 if mu else SHARPNESS)
        factor()
        # A solve that fails has the Newton system change to steadier factors.
        self._probe = self._image(generic_vector(z.size))
        newton.solve(self._probe, None, _ROUND_ACCURACY * max_abs(self._probe))

    @staticmethod
    def of(problem: Equations, z: Vector, s: Vector, bend: Bend) -> "Linearisation":
        slope = projection_slope(problem.cones, z, bend)
        return Linearisation(problem.newton, lambda: problem.factor(z + s, s), z, bend.mu, slope)

    @cached_property
    def adjoint(self) -> "Linearisation":
        """Π′ is symmetric, so the map from δ to dx is transposed by transposing F′."""
        newton = NewtonSystem(self._newton.matrix.transposed(), self._newton.cones.layout)
        return Linearisation(newton, newton.factor, self._z, self._mu, self.slope)

    @cached_property
    def uncertainty(self) -> Vector:
        """What the equations fail to recover of a generic dz of size 1.

        That is its part in their null space, or the error that rounding causes in z.
        """
        return generic_vector(self._z.size) - self.solve(-self._probe)[0]

    def _image(self, dz: Vector) -> Vector:
        dx = self.slope(dz)
        return self._newton.matrix.dot(dx) - (dx - dz)

    def _inverse(self, right: Vector) -> Vector:
        direction = self._newton.solve(-right, None, math.inf)
        return direction.x - direction.s

    def solve(
        self, change: Vector, start: Vector | None = None, damping: float = 0.0
    ) -> tuple[Vector, bool]:
        """The dz for this δ, and whether it meets the equations, to which damping · dz is added."""

        def image(dz: Vector) -> Vector:
            return self._image(dz) + damping * dz

        size, dz = max_abs(change), np.zeros(change.size) if start is None else start
        residual = change if start is None else image(dz) + change
        error = max_abs(residual)
        for _ in range(_MAX_ROUNDS):
            if not error > ROUNDING * max(size, max_abs(dz)) / 4:
                break
            correction = error * solve_iteratively(
                image,
                residual / error,
                _ROUND_ACCURACY,
                self._inverse,
                False,
                _ROUND_PRODUCTS,
            )
            left = image(dz - correction) + change
            if not (max_abs(left) < error and max_abs(correction) < _SINGULAR_GAIN * error):
                break
            dz, residual, before, error = dz - correction, left, error, max_abs(left)
            if error > before / 2:
                break
        share = _MET_FLAT if self._newton.cones.is_polyhedral else _MET_CURVED
        return dz, error <= share * size + ROUNDING * max_abs(dz)
