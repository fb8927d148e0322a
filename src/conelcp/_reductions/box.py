"""Restates a box as free and nonnegative variables."""

import math

import numpy as np

from conelcp._base.types import Vector
from conelcp._cones.base import FREE, NONNEG, Layout
from conelcp._cones.product import Product
from conelcp._linalg.csr import Csr, submatrix
from conelcp._linalg.matrices import assemble, skew_pair, triplets
from conelcp._problems.complementarity import BoxProblem, ConeProblem, Point
from conelcp._reductions.base import Reduction
from conelcp._reductions.scaling import complementarity_units


class BoxToCones(Reduction[Point]):
    """x = anchor + orientation · z for each variable that has room to move.

    A bound at the anchor becomes z ≥ 0. Every other finite bound becomes a row
    room + slope · z ≥ 0, whose multiplier comes after the variables z.
    """

    def __init__(self, box: BoxProblem, earlier: "BoxToCones | None" = None) -> None:
        """An `earlier` reduction lends its matrix, if M and the kinds of bound are the same."""
        self._box, anchor = box, box.anchor
        self.moving = moving = np.flatnonzero(box.lower < box.upper)
        room = np.array([(anchor - box.lower)[moving], (box.upper - anchor)[moving]])
        self._orientation = np.where(room[1] == 0, -1.0, 1.0)
        is_upper, self._bounded = np.nonzero((room > 0) & (room < math.inf))
        self._slope = np.where(is_upper, -1.0, 1.0) * self._orientation[self._bounded]
        self._room = room[is_upper, self._bounded]
        self._limit = np.array([box.lower, box.upper])[is_upper, moving[self._bounded]]
        variables = np.where(room.all(axis=0), FREE, NONNEG)
        self._kinds = np.append(variables, np.full(is_upper.size, NONNEG))
        q = np.append(self._orientation * box.slack(anchor)[moving], self._room)
        if earlier is not None and self._has_structure_of(earlier):
            self.reduced = ConeProblem(earlier.reduced.matrix, q, earlier.reduced.cones)
        else:
            cones = Product(Layout.of_coordinates(self._kinds))
            self.reduced = ConeProblem(self._matrix(), q, cones)

    def _has_structure_of(self, other: "BoxToCones") -> bool:
        return other._box.matrix is self._box.matrix and all(
            np.array_equal(getattr(self, name), getattr(other, name))
            for name in ("_kinds", "moving", "_orientation", "_bounded", "_slope")
        )

    def _moving_part(self) -> Csr:
        matrix, moving = self._box.matrix, self.moving
        return matrix if moving.size == matrix.rows else submatrix(matrix, moving, moving)

    def _matrix(self) -> Csr:
        matrix = self._moving_part().scaled(self._orientation, self._orientation)
        if not self._bounded.size:
            return matrix
        size = matrix.rows + self._bounded.size
        bounds = skew_pair(np.arange(matrix.rows, size), self._bounded, self._slope)
        return assemble((size, size), [triplets(matrix), *bounds])

    def units(self) -> Vector:
        """Units that balance M alone. A multiplier has the units of its variable's row."""
        n = self.moving.size
        cones = Product(Layout.of_coordinates(self._kinds[:n]))
        units = complementarity_units(ConeProblem(self._moving_part(), self.reduced.q[:n], cones))
        return np.append(units, 1 / units[self._bounded])

    def _reactions(self, z: Vector) -> Vector:
        """What the multipliers in z take from each variable's row."""
        n = self.moving.size
        return np.bincount(self._bounded, self._slope * z[n:], n).astype(float)

    def restore_point(self, point: Point) -> Point:
        box, n = self._box, self.moving.size
        x = box.anchor + self.restore_ray(point.x)
        met = point.s[n:] == 0  # a bound whose slack is exactly zero is met exactly
        x[self.moving[self._bounded[met]]] = self._limit[met]
        s = self.restore_ray(point.s[:n] + self._reactions(point.x))
        return Point(x.clip(box.lower, box.upper), s)

    def restore_ray(self, ray: Vector) -> Vector:
        whole = np.zeros(self._box.q.size)
        whole[self.moving] = self._orientation * ray[: self.moving.size]
        return whole

    def reduce_point(self, point: Point) -> Point:
        n = self.moving.size
        z, s = np.zeros((2, self.reduced.q.size))
        z[:n] = self._orientation * (point.x - self._box.anchor)[self.moving]
        s[:n] = self._orientation * point.s[self.moving]
        z[n:] = (self._slope * s[self._bounded]).clip(0)
        s[n:] = self._room + self._slope * z[self._bounded]
        s[:n] -= self._reactions(z)
        return Point(z, s)
