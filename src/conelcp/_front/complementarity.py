"""Complementarity problems, over cones or a box: their standard forms and their verifiers."""

import math
from abc import abstractmethod

import numpy as np

from conelcp._base.errors import InputError
from conelcp._base.types import Indices, Vector
from conelcp._cones.base import FREE, NONNEG, ZERO, Layout
from conelcp._front.task import Answer, Refutation, Task
from conelcp._linalg.balance import balance
from conelcp._linalg.csr import Csr, submatrix
from conelcp._linalg.matrices import assemble, skew_pair, triplets
from conelcp._linalg.vectors import max_abs

# A sum of terms is trusted to no less than this share of their size, times `tol`.
_ROUNDED = 1e-2
# An x this many times the data rests on M's last digits, and is not accepted as a solution.
_MEANINGLESS = 1e14


class ComplementarityTask(Task):
    """x = anchor + orientation · z on the `moving` coordinates, and x = anchor on the rest."""

    given_matrix: Csr
    given_q: Vector
    moving: Indices
    anchor: Vector
    orientation: Vector | float = 1.0

    def _moving_part(self) -> Csr:
        matrix = self.given_matrix
        whole = self.moving.size == matrix.rows
        return matrix if whole else submatrix(matrix, self.moving, self.moving)

    @abstractmethod
    def bounds(self) -> tuple[Vector, Vector]:
        """The problem as a box."""

    @abstractmethod
    def position(self, z: Vector, s: Vector) -> Vector:
        """The user's x at a standard point."""

    @abstractmethod
    def measure(self, x: Vector, s: Vector) -> tuple[float, float]:
        """The residual and the natural residual, as docs/statuses.md defines them."""

    def slack(self, x: Vector) -> Vector:
        """Mx + q, on the original data."""
        return self.given_matrix.dot(x, self.given_q)

    def verify(self, z: Vector, s: Vector) -> Answer:
        x = self.position(z, s)
        s = self.slack(x)
        return Answer(*self.measure(x, s), {"x": x, "s": s})

    def spread(self, z: Vector) -> Vector:
        """A standard direction in the user's coordinates."""
        part = self.orientation * z[: self.moving.size]
        if part.size == self.given_q.size:
            return part
        x = np.zeros(self.given_q.size)
        x[self.moving] = part
        return x

    def gather(self, x: Vector) -> Vector:
        """The transpose of `spread`."""
        z = np.zeros(self.q.size)
        z[: self.moving.size] = self.orientation * x[self.moving]
        return z

    def standard_pair(self, x: Vector, s: Vector) -> tuple[Vector, Vector]:
        return self.gather(x - self.anchor), self.gather(s)

    def user_pair(self, z: Vector, s: Vector) -> tuple[Vector, Vector]:
        return self.anchor + self.spread(z), self.spread(s)

    def refute(self, z: Vector) -> Refutation | None:
        proof = self._refute_standard(z)
        if proof is None:
            return None
        y = self.spread(proof.certificate)
        return proof._replace(certificate=y / max_abs(y)) if y.any() else None

    def _weights(self, magnitude: Vector) -> tuple[Vector, Vector]:
        """Factors that make x and s relative: x to the violation at the anchor, and each block of
        s to that or to its own `magnitude`, so that one large entry of q hides no other."""
        units, scale = self.units[: magnitude.size], self.scale or 1.0
        return 1 / (units * scale), 1 / np.maximum(scale / units, magnitude)


class ConeTask(ComplementarityTask):
    """x ∈ K ⊥ Mx + q ∈ K*."""

    def __init__(self, matrix: Csr, q: Vector, layout: Layout, like: Task | None = None) -> None:
        self.given_matrix, self.given_q, self.anchor = matrix, q, np.zeros(q.size)
        self.given_layout = layout
        self.moving = (layout.kinds != ZERO).nonzero()[0]
        if self.moving.size < q.size:
            q, layout = q[self.moving], layout.take(self.moving)
        super().__init__(self._moving_part(), q, layout, like)
        self._of_x, self._of_s = self._weights(layout.block_maxima(np.abs(q)))

    def renewed(self) -> Task:
        return ConeTask(self.given_matrix, self.given_q, self.given_layout)

    def bounds(self) -> tuple[Vector, Vector]:
        kinds = self.given_layout.kinds
        if not self.given_layout.is_polyhedral:
            raise InputError("lower and upper cannot be combined with second-order or matrix cones")
        return np.where(kinds == FREE, -math.inf, 0), np.where(kinds == ZERO, 0, math.inf)

    def position(self, z: Vector, s: Vector) -> Vector:
        return self.spread(z)

    def measure(self, x: Vector, s: Vector) -> tuple[float, float]:
        cones, layout, fixed = self.cones, self.layout, 0.0
        if self.moving.size < x.size:
            fixed = max_abs(np.delete(x, self.moving)) / (max_abs(x) or 1)
            x, s = x[self.moving], s[self.moving]
        x, s = x * self._of_x, s * self._of_s
        size = layout.block_maxima(np.maximum(np.maximum(np.abs(x), np.abs(s)), 1))
        gap = max_abs(layout.block_sums(x * s / size))
        if not (math.isfinite(gap) and max_abs(x) < _MEANINGLESS):
            return math.inf, math.inf
        residual = max(gap, fixed, cones.outside(x), max_abs(cones.project(-s)))
        return residual, max(residual, max_abs(x - cones.project(x - s)))


class BoxTask(ComplementarityTask):
    """lower ≤ x ≤ upper, with s ≥ 0 where x is below upper and s ≤ 0 where it is above lower.

    The anchor is the point of the box nearest 0, so a huge bound never shifts the problem. A
    bound at the anchor becomes z ≥ 0, and every other one a row with its own multiplier.
    """

    def __init__(
        self, matrix: Csr, q: Vector, lower: Vector, upper: Vector, like: Task | None = None
    ) -> None:
        self.given_matrix, self.given_q, self.lower, self.upper = matrix, q, lower, upper
        self.anchor = np.clip(0.0, lower, upper)
        self.moving = np.flatnonzero(lower < upper)
        below, above = (self.anchor - lower)[self.moving], (upper - self.anchor)[self.moving]
        self.orientation = orientation = np.where(above == 0, -1.0, 1.0)
        room = np.array([below, above])
        side, self._bounded = np.nonzero((room > 0) & (room < math.inf))
        self._slope = np.where(side, -1.0, 1.0) * orientation[self._bounded]
        self._room = room[side, self._bounded]
        self._limit = np.array([lower, upper])[side, self.moving[self._bounded]]
        kinds = np.where(room.all(axis=0), FREE, NONNEG)
        layout = Layout.of_coordinates(np.append(kinds, np.full(side.size, NONNEG)))
        if isinstance(like, BoxTask) and self._has_structure_of(like, layout):
            standard, layout = like.matrix, like.layout
        else:
            standard = self._standard_matrix()
        shifted = orientation * (matrix.dot(self.anchor) + q)[self.moving]
        super().__init__(standard, np.append(shifted, self._room), layout, like)
        # M · anchor is rounded, so s is measured against that too.
        rounding = matrix.with_data(np.abs(matrix.data)).dot(np.abs(self.anchor))[self.moving]
        self._of_x, self._of_s = self._weights(np.maximum(np.abs(shifted), _ROUNDED * rounding))

    def renewed(self) -> Task:
        return BoxTask(self.given_matrix, self.given_q, self.lower, self.upper)

    def bounds(self) -> tuple[Vector, Vector]:
        return self.lower, self.upper

    def _has_structure_of(self, other: "BoxTask", layout: Layout) -> bool:
        return (
            other.given_matrix is self.given_matrix
            and np.array_equal(other.layout.kinds, layout.kinds)
            and all(
                np.array_equal(getattr(self, name), getattr(other, name))
                for name in ("moving", "orientation", "_bounded", "_slope")
            )
        )

    def _standard_matrix(self) -> Csr:
        orientation = np.asarray(self.orientation)
        matrix = self._moving_part().scaled(orientation, orientation)
        if not self._bounded.size:
            return matrix
        size = matrix.rows + self._bounded.size
        bounds = skew_pair(np.arange(matrix.rows, size), self._bounded, self._slope)
        return assemble((size, size), [triplets(matrix), *bounds])

    def _balanced_units(self) -> Vector:
        """From M alone: a multiplier has the units of its variable's s."""
        n = self.moving.size
        units = balance(self._moving_part(), self.q[:n], self.layout.heads[:n])[0]
        return np.append(units, 1 / units[self._bounded])

    def standard_pair(self, x: Vector, s: Vector) -> tuple[Vector, Vector]:
        z, slack = super().standard_pair(x, s)
        n = self.moving.size
        z[n:] = (self._slope * slack[self._bounded]).clip(0)
        slack[n:] = self._room + self._slope * z[self._bounded]
        slack[:n] -= np.bincount(self._bounded, self._slope * z[n:], n)
        return z, slack

    def user_pair(self, z: Vector, s: Vector) -> tuple[Vector, Vector]:
        n = self.moving.size
        return super().user_pair(z, s[:n] + np.bincount(self._bounded, self._slope * z[n:], n))

    def position(self, z: Vector, s: Vector) -> Vector:
        x = self.anchor + self.spread(z)
        # A bound whose slack is exactly zero is met exactly.
        met = s[self.moving.size :] == 0
        x[self.moving[self._bounded[met]]] = self._limit[met]
        return x.clip(self.lower, self.upper)

    def measure(self, x: Vector, s: Vector) -> tuple[float, float]:
        """Both are the natural residual: the median of x − upper, s and x − lower."""
        limits = ((x - bound)[self.moving] * self._of_x for bound in (self.upper, self.lower))
        residual = max_abs(np.clip(s[self.moving] * self._of_s, *limits))
        offset = x - self.anchor
        size = max_abs(offset[self.moving] * self._of_x)
        if not (math.isfinite(residual) and size < _MEANINGLESS):
            return math.inf, math.inf
        if self.moving.size < x.size:
            residual = max(residual, max_abs(np.delete(offset, self.moving)) / (max_abs(x) or 1))
        return residual, residual
