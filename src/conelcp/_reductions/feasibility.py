"""Drops complementarity, leaving constraints whose multipliers certify infeasibility."""

import numpy as np

from conelcp._base.types import Vector
from conelcp._cones.base import FREE, Layout
from conelcp._cones.product import Product
from conelcp._linalg.matrices import assemble, skew_pair, triplets
from conelcp._problems.complementarity import ConeProblem, Point
from conelcp._reductions.base import Identity, Reduction


class ConstraintsOnly(Reduction[Point]):
    """Whatever M is, x ∈ K with Mx + q ∈ K* is a convex constraint.

    The reduced problem is skew, in x and the multipliers y, which begin at `first_multiplier`.
    """

    def __init__(self, problem: ConeProblem, is_monotone: bool) -> None:
        self._size = n = problem.q.size
        rows, columns, values = triplets(problem.matrix)
        kinds, heads = np.tile(problem.layout.kinds, 2), np.tile(problem.layout.heads, 2)
        # A certificate of a monotone problem has (M + Mᵀ)y = 0. On curved cones that is met only
        # to √μ, unless it is stated as an equation, with multipliers of its own.
        states_symmetry = is_monotone and not problem.layout.is_polyhedral
        self.first_multiplier = first = 2 * n if states_symmetry else n
        parts = skew_pair(rows + first, columns, values)
        if states_symmetry:
            kinds, heads = np.insert(kinds, n, [FREE] * n), np.insert(heads, n, [True] * n)
            parts += skew_pair(rows + first, columns + n, values)
            parts += skew_pair(columns + first, rows + n, values)
        matrix, q = assemble((first + n, first + n), parts), np.append(np.zeros(first), problem.q)
        self.reduced = ConeProblem(matrix, q, Product(Layout(kinds, heads)))

    def restore_point(self, point: Point) -> Point:
        return Point(point.x[: self._size], point.s[self.first_multiplier :])

    def restore_ray(self, ray: Vector) -> Vector:
        return ray[self.first_multiplier :]

    def reduce_point(self, point: Point) -> Point:
        z, s = np.zeros((2, self.reduced.q.size))
        z[: self._size], s[self.first_multiplier :] = point
        return Point(z, s)


class Elastic(Identity):
    """Adds a positive diagonal on some `multipliers` y.

    Each of their constraints may then stretch by its entry of `stretch` times y, so there is always
    a solution. Its y is the least violation of the constraints, and a certificate unless it is 0.
    """

    def __init__(self, constraints: ConeProblem, multipliers: slice, stretch: Vector) -> None:
        size = constraints.q.size
        y = np.arange(size)[multipliers]
        matrix = assemble((size, size), [triplets(constraints.matrix), (y, y, stretch)])
        self.reduced = ConeProblem(matrix, constraints.q, constraints.cones)
