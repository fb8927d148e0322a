"""Merges the two halves of a split free variable, or of an equation written as two inequalities.

Such a pair has no central path, since both halves can grow together at no cost.
"""

import numpy as np

from conelcp._base.types import Indices, Vector
from conelcp._cones.base import FREE, NONNEG, Layout
from conelcp._cones.product import Product
from conelcp._linalg.csr import submatrix
from conelcp._problems.complementarity import ConeProblem, Point
from conelcp._reductions.base import Reduction


def opposite_pairs(problem: ConeProblem) -> tuple[Indices, Indices]:
    """Nonnegative variables whose rows, with their constants, are each other's negatives.

    Rows are compared by a random combination of their entries, which negation keeps exactly.
    """
    key = problem.slack(np.random.default_rng(0).uniform(1, 2, problem.q.size))
    is_candidate = problem.layout.kinds == NONNEG
    positive, negative = (np.flatnonzero(is_candidate & (sign * key > 0)) for sign in (1, -1))
    _, first, second = np.intersect1d(key[positive], -key[negative], return_indices=True)
    first, second = positive[first], negative[second]
    # Beside a huge constant the entries are lost in the key, so they are compared alone too.
    entries = problem.matrix.dot(np.random.default_rng(1).uniform(1, 2, problem.q.size))
    is_pair = (entries[first] == -entries[second]) & (problem.q[first] == -problem.q[second])
    return first[is_pair], second[is_pair]


class Merging(Reduction[Point]):
    """For a program's conditions, where opposite rows have opposite columns.

    Each variable in `first` becomes free, and stands for itself less its partner in `second`.
    """

    def __init__(self, problem: ConeProblem, first: Indices, second: Indices) -> None:
        self._first, self._second, self._size = first, second, problem.q.size
        self.kept = kept = np.delete(np.arange(self._size), second)
        kinds = problem.layout.kinds.copy()
        kinds[first] = FREE
        cones = Product(Layout(kinds, problem.layout.heads).take(kept))
        self.reduced = ConeProblem(submatrix(problem.matrix, kept, kept), problem.q[kept], cones)

    def restore_point(self, point: Point) -> Point:
        s = np.zeros(self._size)
        s[self.kept] = point.s
        return Point(self.restore_ray(point.x), s)

    def restore_ray(self, ray: Vector) -> Vector:
        whole = np.zeros(self._size)
        whole[self.kept] = ray
        whole[self._second] = np.maximum(-whole[self._first], 0)
        whole[self._first] = np.maximum(whole[self._first], 0)
        return whole

    def reduce_point(self, point: Point) -> Point:
        x, s = point.x.copy(), point.s.copy()
        x[self._first] -= x[self._second]
        s[self._first] = 0
        return Point(x[self.kept], s[self.kept])
