"""The errors of a measured point on its curved cones, each cone against its own sizes."""

import numpy as np

from conelcp._base.types import Mask, Vector
from conelcp._cones.base import NONNEG, SECOND_ORDER
from conelcp._problems.complementarity import ConeProblem
from conelcp._problems.residue import ROUNDING
from conelcp._verifiers.rows import Measurement, RowMeter

# A cone's own rounding is harmless if it is below this share of its smallest diagonal coordinate.
_HARMLESS = 1e-10
# An entry of a matrix block is measured against no less than this share of its own value, so that
# eigenvalues are computed accurately. At the default tolerance that excuses only rounding.
SHARE_OF_VALUE = 1e-6


class BlockMeter:
    """The counterpart of `RowMeter` for second-order and matrix cones."""

    def __init__(self, problem: ConeProblem, rows: RowMeter) -> None:
        self._problem, self._constants, self._default = problem, rows.constants, rows.defaults
        self._cones, self._layout = problem.cones, problem.layout
        self._curved: Mask = self._layout.kinds > NONNEG

    def infeasibility(self, at: Measurement) -> float:
        """How far s is outside its cones, with each diagonal entry against its own constant."""
        own, sizes = self._constants, self._own_sizes(at)
        worst, is_matrix = 0.0, self._layout.kinds > SECOND_ORDER
        if self._layout.second_order_heads.size:
            worst = self._second_order_violation(at, sizes)
        if is_matrix.any():
            terms = self._problem.matrix.terms(at.magnitudes) + own
            rounding = np.where(own > 0, np.minimum(ROUNDING * terms, at.rounding), at.rounding)
            sizes = np.maximum(sizes, SHARE_OF_VALUE * np.abs(at.s))
            worst = max(worst, self._distance(at.s * is_matrix, rounding, sizes))
        return worst

    def _own_sizes(self, at: Measurement) -> Vector:
        return np.where(self._constants > 0, self._constants, np.minimum(at.strict, self._default))

    def _mixed_slacks(self, at: Measurement) -> tuple[Vector, Vector]:
        """s in the coordinates of `Layout.mixed`, and the rounding that is excused in those."""
        heads, mixed = self._layout.second_order_heads, self._layout.mixed(at.s)
        smaller = np.minimum(mixed[heads], mixed[heads + 1])
        if not (np.abs(at.rounding[heads]) > _HARMLESS * np.abs(smaller)).any():
            return mixed, at.rounding
        # In (t + 1, t − 1, 2x), v is exactly 2. Only rows mixed beforehand show that.
        matrix, q = self._problem.mixed_matrix, self._layout.mixed(self._problem.q)
        own = ROUNDING * (matrix.terms(at.magnitudes) + np.abs(q))
        is_harmless = own < _HARMLESS * self._own_sizes(at)
        return matrix.dot(at.x, q), np.where(is_harmless, own, np.minimum(own, at.rounding))

    def _second_order_violation(self, at: Measurement, sizes: Vector) -> float:
        """The cone is uv ≥ ‖w‖², for the sum u and the difference v of its first two entries."""
        layout, heads = self._layout, self._layout.second_order_heads
        mixed, rounding = self._mixed_slacks(at)
        u, v = mixed[heads] + rounding[heads], mixed[heads + 1] + rounding[heads + 1]
        mixed[heads] = mixed[heads + 1] = 0
        squares = layout.block_sums(mixed * mixed)[layout.block_numbers[heads]]
        # The least amount that, added to both u and v, puts the point in the cone.
        root = np.sqrt((u - v) ** 2 + 4 * squares)
        shortfall = np.where(u + v > 0, 2 * (squares - u * v) / (root + u + v), (root - u - v) / 2)
        return float(np.nan_to_num(shortfall / sizes[heads], nan=np.inf).max(initial=0))

    def outside(self, at: Measurement, units: Vector) -> float:
        """How far x is outside its cones."""
        sizes = np.maximum(units, at.magnitudes)
        return self._distance(at.x * self._curved, ROUNDING * at.magnitudes, sizes)

    def _distance(self, vector: Vector, rounding: Vector, sizes: Vector) -> float:
        excused = vector + rounding * self._cones.identity * self._curved
        return self._cones.outside(excused / self._layout.entry_sizes(sizes))

    def gap(self, at: Measurement, units: Vector, sizes: Vector) -> float:
        """The largest relative |⟨x, s⟩| of a block, beyond rounding."""
        x, s, rounding = self._relative(at, units, sizes)
        sums = self._layout.block_sums
        return float((np.abs(sums(x * s)) - sums(np.abs(x) * rounding)).max(initial=0))

    def diagonal_gap(self, at: Measurement, units: Vector, sizes: Vector) -> float:
        """The largest share of ⟨x, s⟩ that one diagonal entry accounts for, against its own size.

        That share is what the product loses when the entry's row and column are struck out. A
        second-order cone has u and v for its diagonal. In `gap`, a huge entry hides the others.
        """
        layout = self._layout
        x, (s, rounding) = layout.mixed(at.x), self._mixed_slacks(at)
        terms = self._problem.matrix.terms(at.magnitudes) + self._constants
        is_matrix = layout.kinds > SECOND_ORDER
        rounding = np.where(is_matrix, np.minimum(ROUNDING * terms, rounding), rounding)
        products = x * s - np.abs(x) * np.maximum(rounding, 0)
        products -= ROUNDING * at.magnitudes * np.abs(s) * ~is_matrix
        sizes = np.minimum(sizes, np.maximum(self._constants, self._default))
        scale = np.maximum(units, np.abs(x)) * np.maximum(sizes, np.abs(s))
        shares = layout.diagonal_shares(products) / scale
        return float(shares.max(initial=0, where=self._curved))

    def natural(self, at: Measurement) -> float:
        """The largest relative entry of x − Π(x − s), beyond rounding."""
        x, s, rounding = self._relative(at, at.units, at.strict)
        return float((np.abs(x - self._cones.project(x - s)) - rounding).max(initial=0))

    def _relative(
        self, at: Measurement, units: Vector, sizes: Vector
    ) -> tuple[Vector, Vector, Vector]:
        """x, s and the rounding in s, scaled so that a block is 1 unless it is negligible."""
        of_x = self._curved / np.maximum(units, at.magnitudes)
        of_s = self._curved / np.maximum(sizes, self._layout.block_maxima(np.abs(at.s)))
        return at.x * of_x, at.s * of_s, np.maximum(at.rounding, 0) * of_s
