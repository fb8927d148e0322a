"""Splits sparse matrix blocks into small ones on the cliques of a chordal pattern.

Say that neither M nor q touches a block's entries outside some chordal pattern. Then its slack is
positive semidefinite exactly if it is a sum of such matrices on the cliques (Agler, Helton,
McCullough and Rodman, 1988), and its variable can be completed to one exactly if each of its
cliques is one. So every clique gets a copy of its entries. The copy nearest the root of the clique
tree takes over an entry's row and column of M, and a free *link* holds each other copy equal to its
parent's. This is the same for a matrix inequality, and for a matrix variable that has been folded.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from conelcp._base.types import Indices, Mask, Vector
from conelcp._cones.base import FREE, NONNEG, Layout
from conelcp._cones.product import Product
from conelcp._cones.unpacking import WIDTHS, Packing, order_of, packed_places
from conelcp._linalg.cliques import Clique, clique_tree, complete
from conelcp._linalg.matrices import Triplets, assemble, skew_pair, triplets
from conelcp._problems.complementarity import ConeProblem, Point
from conelcp._reductions.base import Reduction

# A smaller block is solved in less time than its analysis takes.
_LEAST_ORDER = 60
# A block with more than this share of its entries in use has no small cliques.
_MOST_DENSITY = 0.25
# Links cost iterations and accuracy, so a split must promise to leave only this share of the work.
_WORTHWHILE = 0.3
# The time of an iteration, in flops of a large product. A block of order k takes this many k³,
_PER_CUBE = 50
# and this many k², since small eigenproblems run far below the peak rate.
_PER_SQUARE = 10_000
# Each entry of a Schur complement takes this many to assemble, order and scatter.
_PER_SCHUR_ENTRY = 300


class SparseBlock(NamedTuple):
    """A matrix block that is worth splitting, and the coordinate at which it starts."""

    start: int
    order: int
    width: int
    cliques: list[Clique]

    def coordinates(self, vertices: Indices) -> Indices:
        """Those of a principal submatrix, in its own packed order, which is ascending."""
        rows, columns, parts = _small_places(vertices.size, self.width)
        rows, columns = vertices[rows].astype(np.intp), vertices[columns].astype(np.intp)
        return self.start + columns + self.width * (columns * (columns - 1) // 2 + rows) + parts

    def fill_in(self, x: Vector, may_raise: bool) -> None:
        """Overwrite the block's coordinates outside the cliques with those of its completion.

        With `may_raise` its diagonal is raised too, where that is needed to bring it into its cone.
        """
        known = [
            _small_packing(vertices.size, self.width).unpack(x[self.coordinates(vertices)])
            for vertices, _, _ in self.cliques
        ]
        if not any(block.any() for block in known):
            return
        at = self.start
        for column, raised in complete(known, self.cliques):
            above = column.view(float)
            np.multiply(above, math.sqrt(2), out=x[at : at + above.size])
            x[at + above.size] += may_raise * raised
            at += above.size + 1

    @property
    def span(self) -> slice:
        size = self.order + self.width * self.order * (self.order - 1) // 2
        return slice(self.start, self.start + size)


_small_places = functools.lru_cache(maxsize=64)(packed_places)
_small_packing = functools.lru_cache(maxsize=64)(Packing)


def sparse_blocks(problem: ConeProblem) -> list[SparseBlock]:
    """The real and complex matrix blocks for which a split pays."""
    layout, matrix = problem.layout, problem.matrix
    if not problem.cones.flops or 2 * problem.q.size < _LEAST_ORDER**2:
        return []
    starts = layout.heads.nonzero()[0]
    sizes = np.diff(starts, append=layout.heads.size)
    chosen = (2 * sizes >= _LEAST_ORDER**2) & np.isin(layout.kinds[starts], list(WIDTHS))
    if not chosen.any():
        return []
    is_used = (problem.q != 0) | (np.diff(matrix.indptr) > 0)
    is_used[matrix.indices] = True
    blocks = (
        _analyse(problem, start, is_used[start : start + size])
        for start, size in zip(starts[chosen].tolist(), sizes[chosen].tolist(), strict=True)
    )
    return [block for block in blocks if block is not None]


def _analyse(problem: ConeProblem, start: int, is_used: Mask) -> SparseBlock | None:
    used, width = is_used.nonzero()[0], WIDTHS[problem.layout.kinds[start]]
    if used.size > _MOST_DENSITY * is_used.size:
        return None
    order, indptr = order_of(is_used.size, width), problem.matrix.indptr
    met = problem.matrix.indices[indptr[start] : indptr[start + is_used.size]]
    neighbours = np.unique(met).size

    def cost(vertices: int, own: int, shared_pairs: int) -> float:
        coupled = width * shared_pairs + min(neighbours, met.size * own / order)
        cone = (_PER_CUBE * vertices * width + _PER_SQUARE) * width * vertices**2
        return cone + (_PER_SCHUR_ENTRY / 2 + coupled / 3) * coupled**2

    every = np.arange(order)
    column_starts = every + width * every * (every - 1) // 2
    columns = column_starts.searchsorted(used, "right") - 1
    cliques, total = clique_tree(order, (used - column_starts[columns]) // width, columns, cost)
    is_cheaper = total < _WORTHWHILE * cost(order, order, 0)
    return SparseBlock(start, order, width, cliques) if is_cheaper else None


class ChordalSplit(Reduction[Point]):
    """For the standard form of a program, whose variables come before `first_multiplier`.

    The reduced problem has that order too. A link is a multiplier if its block is a variable, and
    a variable otherwise.
    """

    def __init__(
        self, problem: ConeProblem, blocks: list[SparseBlock], first_multiplier: int
    ) -> None:
        self._size, self._blocks, layout = problem.q.size, blocks, problem.layout
        is_whole = np.ones(self._size, bool)
        for block in blocks:
            is_whole[block.span] = False
        whole = is_whole.nonzero()[0]
        source, kinds, heads, child, parent = _copies(layout, whole, blocks)
        links, is_variable = source.size + np.arange(child.size), source < first_multiplier
        is_variable = np.append(is_variable, ~is_variable[child])
        order = np.argsort(~is_variable, kind="stable")
        place, self.first_multiplier = np.argsort(order), int(is_variable.sum())

        is_owner = np.ones(source.size, bool)
        is_owner[child] = False
        self._source, self._copies = source, place[: source.size]
        _, entry, counts = np.unique(source, return_inverse=True, return_counts=True)
        self._shares = 1 / counts[entry]
        self._owned, self._owners = source[is_owner], self._copies[is_owner]
        owner_of, q = np.zeros(self._size, np.intp), np.zeros(order.size)
        owner_of[self._owned], q[self._owners] = self._owners, problem.q[self._owned]
        rows, columns, values = triplets(problem.matrix)
        parts: list[Triplets] = [(owner_of[rows], owner_of[columns], values)]
        parts += skew_pair(place[child], place[links], np.ones(links.size))
        parts += skew_pair(place[parent], place[links], -np.ones(links.size))
        reduced = Layout(
            np.append(kinds, np.full(links.size, FREE)).astype(np.int8)[order],
            np.append(heads, np.ones(links.size, bool)).astype(bool)[order],
        )
        self.reduced = ConeProblem(assemble((q.size, q.size), parts), q, Product(reduced))

    def restore_point(self, point: Point) -> Point:
        s = np.bincount(self._source, point.s[self._copies], self._size).astype(float, copy=False)
        # A block inside its cone is verified by one Cholesky factor, and not by its eigenvalues.
        return Point(self._completed(point.x, may_raise=True), s)

    def restore_ray(self, ray: Vector) -> Vector:
        return self._completed(ray, may_raise=False)

    def _completed(self, reduced: Vector, may_raise: bool) -> Vector:
        # The copies of an entry differ by what is left of their links. Their mean halves that.
        shares = self._shares * reduced[self._copies]
        x = np.bincount(self._source, shares, self._size).astype(float, copy=False)
        for block in self._blocks:
            block.fill_in(x, may_raise)
        return x

    def reduce_point(self, point: Point) -> Point:
        """The slack goes wholly to the owners, and so need not lie in the cones."""
        x, s = np.zeros((2, self.reduced.q.size))
        x[self._copies], s[self._owners] = point.x[self._source], point.s[self._owned]
        return Point(x, s)


def _copies(layout: Layout, whole: Indices, blocks: list[SparseBlock]) -> list[Indices]:
    """Lists the coordinates that stay whole, and then those of each clique.

    Returns what each one copies, its kind, and whether it heads a cone. Then come the places in
    that list of each link's two ends, in the child and in the parent.
    """
    none, count = np.zeros(0, np.intp), whole.size
    parts = [(whole, layout.kinds[whole], layout.heads[whole], none, none)]
    for block in blocks:
        listed: list[tuple[int, Indices]] = []
        for vertices, shared, parent in block.cliques:
            own, common = block.coordinates(vertices), block.coordinates(shared)
            first, above = listed[parent] if parent >= 0 else (0, none)
            kinds = np.full(own.size, layout.kinds[block.start] if own.size > 1 else NONNEG)
            ends = count + own.searchsorted(common), first + above.searchsorted(common)
            parts.append((own, kinds, own == own[0], *ends))
            listed.append((count, own))
            count += own.size
    return [np.concatenate(column) for column in zip(*parts, strict=True)]
