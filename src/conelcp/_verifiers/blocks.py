"""The errors of a measured point on its curved cones, each cone against its own sizes."""

import numpy as np

from conelcp._base.types import Mask, Vector
from conelcp._cones.base import NONNEG
from conelcp._cones.product import Product
from conelcp._verifiers.rows import ROUNDING, Measurement


class BlockMeter:
    """The counterpart of `RowMeter` for second-order and matrix cones."""

    def __init__(self, cones: Product, constants: Vector, default: Vector) -> None:
        self._cones, self._constants, self._default = cones, constants, default
        self._curved: Mask = cones.layout.kinds > NONNEG

    def infeasibility(self, at: Measurement) -> float:
        """How far s is outside its cones, with each diagonal entry against its own constant."""
        own = self._constants
        sizes = np.where(own > 0, own, np.minimum(at.strict, self._default))
        return self._distance(at.s, at.rounding, sizes)

    def outside(self, at: Measurement, units: Vector) -> float:
        """How far x is outside its cones."""
        return self._distance(at.x, ROUNDING * at.magnitudes, np.maximum(units, at.magnitudes))

    def _distance(self, vector: Vector, rounding: Vector, sizes: Vector) -> float:
        cones = self._cones
        excused = vector + rounding * cones.identity
        return cones.outside(self._curved * excused / cones.layout.entry_sizes(sizes))

    def gap(self, at: Measurement, units: Vector, sizes: Vector) -> float:
        """The largest relative |⟨x, s⟩| of a block, beyond rounding."""
        x, s, rounding = self._relative(at, units, sizes)
        sums = self._cones.layout.block_sums
        return float((np.abs(sums(x * s)) - sums(np.abs(x) * rounding)).max(initial=0))

    def natural(self, at: Measurement) -> float:
        """The largest relative entry of x − Π(x − s), beyond rounding."""
        x, s, rounding = self._relative(at, at.units, at.strict)
        return float((np.abs(x - self._cones.project(x - s)) - rounding).max(initial=0))

    def _relative(
        self, at: Measurement, units: Vector, sizes: Vector
    ) -> tuple[Vector, Vector, Vector]:
        """x, s and the rounding in s, scaled so that a block is 1 unless it is negligible."""
        of_x = self._curved / np.maximum(units, at.magnitudes)
        of_s = self._curved / np.maximum(sizes, self._cones.layout.block_maxima(np.abs(at.s)))
        return at.x * of_x, at.s * of_s, np.maximum(at.rounding, 0) * of_s
