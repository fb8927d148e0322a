"""Where the variables of a nonlinear or matrix-free problem lie: a box, or a product of cones."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from conelcp._base.types import Mask, Vector
from conelcp._cones.base import NONNEG, Layout
from conelcp._cones.product import Product
from conelcp._cones.projection_jacobian import CurvedDerivative


@dataclass(eq=False)
class Region:
    """Bounds on each coordinate, and the cones if any of them is curved.

    A coordinate of a curved cone has infinite bounds.
    """

    lower: Vector
    upper: Vector
    cones: Product | None = None

    @staticmethod
    def of_cones(layout: Layout) -> "Region":
        return Region(*layout.bounds, None if layout.is_polyhedral else Product(layout))

    @cached_property
    def curved(self) -> Mask:
        """The coordinates that belong to second-order and matrix cones."""
        if self.cones is None:
            return np.zeros(self.lower.size, bool)
        return self.cones.layout.kinds > NONNEG

    @cached_property
    def curved_derivative(self) -> CurvedDerivative | None:
        return None if self.cones is None else CurvedDerivative(self.cones)

    def project(self, z: Vector) -> Vector:
        return (z if self.cones is None else self.cones.project(z)).clip(self.lower, self.upper)

    def block_maxima(self, values: Vector) -> Vector:
        """Each coordinate gets the largest value in its cone."""
        return values if self.cones is None else self.cones.layout.block_maxima(values)

    def natural_residual(self, x: Vector, s: Vector) -> Vector:
        """x − Π(x − s). On the box it is taken as a median, so a large x cannot absorb s."""
        residual = s.clip(x - self.upper, x - self.lower)
        if self.cones is None:
            return residual
        return np.where(self.curved, x - self.cones.project(x - s), residual)

    def moved_inside(self, x: Vector, distances: Vector) -> Vector:
        """A point of the region that lies about these distances further from the boundary."""
        above, below = self.upper - x, x - self.lower
        step = np.where(
            above >= below, np.minimum(distances, above / 2), -np.minimum(distances, below / 2)
        )
        if self.cones is not None:
            step = np.where(self.curved, self.block_maxima(distances) * self.cones.identity, step)
        return x + step

    def in_units(self, units: Vector) -> "Region":
        """The region of x / units, for units that are constant on each cone."""
        return Region(self.lower / units, self.upper / units, self.cones)
