"""Clique trees of a chordal extension of a graph, and the completion of a matrix given on one."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from conelcp._base.stopping import checkpoint
from conelcp._base.types import Indices, Vector
from conelcp._linalg.ordering import adjacency, minimum_degree

Matrix = NDArray[Any]

# A block of unit diagonal is raised by this much for each row, which covers its rounding.
_LEAST_SHIFT = 1e-15
# An indefinite one is raised by this multiple of its deficit, which the completion inherits.
_SHIFT_MARGIN = 1.05


class Clique(NamedTuple):
    """Its vertices in ascending order, those it shares with its parent, and the parent's number.

    A parent is listed before its children. A root shares nothing, and has the parent −1.
    """

    vertices: Indices
    shared: Indices
    parent: int


# The cost of a clique, from its number of vertices, how many of those it does not share with its
# parent, and the number of pairs of vertices in all the sets that it shares with its neighbours.
Cost = Callable[[int, int, int], float]


@dataclass
class _Node:
    """A clique while it grows. `above` has a bit for each vertex shared with the parent."""

    own: list[int]
    above: int
    children: list["_Node"]

    @property
    def pairs_above(self) -> int:
        count = self.above.bit_count()
        return count * (count + 1) // 2


def clique_tree(n: int, rows: Indices, columns: Indices, cost: Cost) -> tuple[list[Clique], float]:
    """The cliques of a minimum-degree elimination, merged where that is cheaper, and their cost."""
    order = minimum_degree(*adjacency(n, rows.astype(np.int32), columns.astype(np.int32)))
    place = np.argsort(order)
    nodes = [_Node([k], 0, []) for k in range(n)]
    ends = np.sort([place[rows], place[columns]], axis=0)
    for low, high in ends[:, rows != columns].T.tolist():
        nodes[low].above |= 1 << high
    roots, total = [], 0.0
    for k, node in enumerate(nodes):
        checkpoint()
        for child in node.children:
            node.above |= child.above & ~(1 << k)
        total += _absorb_children(node, cost)
        if node.above:
            nodes[(node.above & -node.above).bit_length() - 1].children.append(node)
        else:
            roots.append(node)
    cliques: list[Clique] = []
    waiting = [(root, -1) for root in roots]
    while waiting:
        node, parent = waiting.pop()
        bits = np.frombuffer(node.above.to_bytes(n // 8 + 1, "little"), np.uint8)
        shared = np.sort(order[np.unpackbits(bits, bitorder="little").nonzero()[0]])
        waiting += [(child, len(cliques)) for child in node.children]
        cliques.append(Clique(np.sort(np.append(shared, order[node.own])), shared, parent))
    return cliques, total


def _absorb_children(node: _Node, cost: Cost) -> float:
    """Merge each child that adds no fill, or saves cost. Returns the node's part of the total."""
    children, node.children = node.children, []
    above = node.above.bit_count()
    pairs, absorbed = node.pairs_above + sum(child.pairs_above for child in children), 0.0
    for child in sorted(children, key=lambda child: -child.above.bit_count()):
        own, shared, added = len(node.own), child.above.bit_count(), len(child.own)
        below = sum(grandchild.pairs_above for grandchild in child.children)
        merged_pairs = pairs - child.pairs_above + below
        alone = cost(shared + added, added, child.pairs_above + below)
        merged = cost(above + own + added, own + added, merged_pairs)
        if shared == above + own or merged <= alone + cost(above + own, own, pairs):
            node.own += child.own
            node.children += child.children
            pairs, absorbed = merged_pairs, absorbed + alone
        else:
            node.children.append(child)
    return cost(above + len(node.own), len(node.own), pairs) - absorbed


def complete(blocks: list[Matrix], cliques: list[Clique]) -> Iterator[tuple[Matrix, float]]:
    """Fills in a Hermitian matrix between its blocks on the cliques, so that it is as definite as
    they are. This is the completion of largest determinant (Grone, Johnson, Sá and Wolkowicz,
    1984), found with the diagonal raised just enough to make every clique positive definite.

    Yields each column above the diagonal, and by how much its diagonal entry was raised.
    """
    # In this order the vertices that are already complete always come first.
    own = [np.setdiff1d(clique.vertices, clique.shared, assume_unique=True) for clique in cliques]
    place = np.argsort(np.concatenate(own))
    full, done = np.zeros((place.size, place.size), blocks[0].dtype), 0
    for block, (vertices, _, _) in zip(blocks, cliques, strict=True):
        full[place[vertices, None], place[vertices]] = block
    raised = _raised_diagonal(blocks, cliques, np.abs(full.diagonal())[place])
    for (_, shared, _), new in zip(cliques, own, strict=True):
        known, end = place[shared], done + new.size
        if shared.size:
            given = full[known, done:end]
            overlap = full[known[:, None], known] + np.diag(raised[shared])
            with contextlib.suppress(np.linalg.LinAlgError):  # the entries have underflowed
                filled = np.linalg.solve(overlap, given).conj().T @ full[known, :done]
                filled[:, known] = given.conj().T
                full[done:end, :done], full[:done, done:end] = filled, filled.conj().T
        done = end
    for vertex, row in enumerate(place):
        yield full[row].take(place[:vertex]).conj(), raised[vertex]


def _raised_diagonal(blocks: list[Matrix], cliques: list[Clique], diagonal: Vector) -> Vector:
    roots = np.sqrt(np.maximum(diagonal, _LEAST_SHIFT * (diagonal.max() or 1)))
    shifts = np.zeros(roots.size)
    for block, (vertices, _, _) in zip(blocks, cliques, strict=True):
        block = block / np.outer(roots[vertices], roots[vertices])
        lowest = np.linalg.eigvalsh(block)[0] if np.isfinite(block).all() else 0
        shift = _LEAST_SHIFT * vertices.size - _SHIFT_MARGIN * lowest
        shifts[vertices] = np.maximum(shifts[vertices], shift)
    return np.asarray(shifts * roots**2)
