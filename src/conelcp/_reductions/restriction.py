"""Keeps some blocks of a problem, and holds its other variables at given values."""

import numpy as np

from conelcp._base.types import Indices, Vector
from conelcp._cones.product import Product
from conelcp._linalg.csr import submatrix
from conelcp._problems.complementarity import ConeProblem, Point
from conelcp._reductions.base import Reduction


class Restriction(Reduction[Point]):
    """The rows and variables `kept`, which ascend. The others keep their values in `held`."""

    def __init__(
        self,
        problem: ConeProblem,
        kept: Indices,
        held: Point | None = None,
        earlier: "Restriction | None" = None,
    ) -> None:
        """`held` has x = 0 on `kept`, and is all zero if left out. An `earlier` reduction lends its
        matrix, if M and the cones are the same and so are the blocks kept."""
        self._problem, self._kept, self._size, self._held = problem, kept, problem.q.size, held
        q = problem.q[kept]
        if held is not None:
            q += submatrix(problem.matrix, kept, np.arange(self._size)).dot(held.x)
        if earlier is not None and self._has_structure_of(earlier):
            self.reduced = ConeProblem(earlier.reduced.matrix, q, earlier.reduced.cones)
        else:
            cones = Product(problem.layout.take(kept))
            self.reduced = ConeProblem(submatrix(problem.matrix, kept, kept), q, cones)

    def _has_structure_of(self, other: "Restriction") -> bool:
        return (
            other._problem.matrix is self._problem.matrix
            and other._problem.cones is self._problem.cones
            and np.array_equal(other._kept, self._kept)
        )

    def restore_point(self, point: Point) -> Point:
        x, s = np.zeros((2, self._size)) if self._held is None else np.array(self._held)
        x[self._kept], s[self._kept] = point
        return Point(x, s)

    def restore_ray(self, ray: Vector) -> Vector:
        whole = np.zeros(self._size)
        whole[self._kept] = ray
        return whole

    def reduce_point(self, point: Point) -> Point:
        return Point(point.x[self._kept], point.s[self._kept])
