"""Restates a conic program as the complementarity problem of its optimality conditions.

    minimise xᵀPx/2 + cᵀx  subject to  Ax + s = b, s ∈ K

has the conditions z = (x, y) ⊥ Mz + q with M = [P Aᵀ; −A 0] and q = (c, b). Rows that only say
that variables lie in a cone are *folded* into those variables, which then carry the cone. That
halves a linear program, and lets a matrix variable use the Schur form.
"""

import numpy as np

from conelcp._base.types import Indices, Mask, Vector
from conelcp._cones.base import CONE_TYPES, FREE, NONNEG, ZERO, Layout
from conelcp._cones.product import Product
from conelcp._linalg.csr import Csr
from conelcp._linalg.matrices import assemble, skew_pair, triplets
from conelcp._problems.complementarity import ConeProblem, Point
from conelcp._problems.program import Program, ProgramPoint
from conelcp._reductions.base import Reduction

# An entry of a ray may be moved by this share of its terms, half of what a certificate is allowed.
_LEEWAY = 5e-13


class Folding(Reduction[ProgramPoint]):
    """z is the free variables, the folded ones in the order of their rows, then multipliers."""

    def __init__(self, program: Program, earlier: "Folding | None" = None) -> None:
        """An `earlier` reduction lends its matrix, if P, A and the folded rows are the same."""
        self._program, A, n = program, program.A, program.c.size
        folded = _foldable_rows(A, program.b, program.layout)
        self._is_kept = program.binding.copy()
        self._is_kept[folded] = False
        kept = self._is_kept.nonzero()[0]
        size = n + kept.size

        # Variable j is z[place[j]] · factor[j].
        entries = A.indptr[folded]
        columns, is_free = A.indices[entries], np.ones(n, bool)
        is_free[columns] = False
        order = np.concatenate([is_free.nonzero()[0], columns])
        self._place, self._factor = np.empty(n, np.intp), np.ones(n)
        self._place[order], self._factor[columns] = np.arange(n), -1 / A.data[entries]
        # Where each row's y and s are in z followed by its slack and by a zero.
        self._y_at, self._s_at = np.full((2, program.b.size), 2 * size)
        self._y_at[kept] = np.arange(n, size)
        self._s_at[kept] = self._y_at[kept] + size
        self._s_at[folded] = self._place[columns]
        self._y_at[folded] = self._s_at[folded] + size

        q = np.concatenate([(program.c * self._factor)[order], program.b[kept]])
        if earlier is not None and self._has_structure_of(earlier):
            self.reduced = ConeProblem(earlier.reduced.matrix, q, earlier.reduced.cones)
        else:
            layout = self._layout(np.concatenate([folded, kept]), size)
            self.reduced = ConeProblem(self._matrix(size), q, Product(layout))

    def _has_structure_of(self, other: "Folding") -> bool:
        return (
            other._program.P is self._program.P
            and other._program.A is self._program.A
            and np.array_equal(other._y_at, self._y_at)
        )

    def _layout(self, rows: Indices, size: int) -> Layout:
        given, free = self._program.layout, size - rows.size
        layout = Layout(np.full(size, FREE, np.int8), np.ones(size, bool))
        layout.kinds[free:], layout.heads[free:] = given.kinds[rows], given.heads[rows]
        layout.kinds[layout.kinds == ZERO] = FREE
        return layout

    def _matrix(self, size: int) -> Csr:
        place, factor = self._place, self._factor
        rows, columns, values = triplets(self._program.A)
        chosen = self._is_kept[rows]
        columns = columns[chosen]
        parts = skew_pair(
            place[columns], self._y_at[rows[chosen]], values[chosen] * factor[columns]
        )
        if self._program.P is not None:
            rows, columns, values = triplets(self._program.P.scaled(factor, factor))
            parts.append((place[rows], place[columns], values))
        return assemble((size, size), parts)

    def restore_point(self, point: Point) -> ProgramPoint:
        both = np.concatenate([point.x, point.s, [0.0]])
        x = point.x[self._place] * self._factor
        return ProgramPoint(x, both[self._y_at], both[self._s_at])

    def restore_ray(self, ray: Vector) -> Vector:
        """x followed by y. A folded row's multiplier is whatever brings Aᵀy nearest to zero."""
        multipliers = ray.copy()
        multipliers[: self._program.c.size] = 0
        matrix, layout = self.reduced.matrix, self.reduced.layout
        image = matrix.dot(multipliers)
        # Projecting on a curved cone spreads rounding, even to entries without terms.
        leeway, is_curved = _LEEWAY * matrix.terms(multipliers), layout.kinds > NONNEG
        slack = self.reduced.cones.project(np.where(is_curved & (abs(image) <= leeway), 0, image))
        slack = np.where(is_curved, slack.clip(image - leeway, image + leeway), slack)
        x, y, _ = self.restore_point(Point(ray, slack))
        return np.concatenate([x, y])

    def reduce_point(self, point: ProgramPoint) -> Point:
        size = self.reduced.q.size
        both = np.zeros(2 * size + 1)
        both[self._y_at], both[self._s_at] = point.y, point.s
        both[self._place] = point.x / self._factor
        return Point(both[:size], both[size:-1])


def _foldable_rows(A: Csr, b: Vector, layout: Layout) -> Indices:
    """The rows of blocks that read sᵢ = −aᵢxⱼ, each j used by no other such row."""
    simple = (A.indptr[1:] - A.indptr[:-1] == 1) & (b == 0) & (layout.kinds >= NONNEG)
    if not layout.is_polyhedral:
        schur = np.array([cone._has_schur_form for cone in CONE_TYPES])[layout.kinds]
        if schur.any():  # a variable of a matrix inequality must stay in its Schur complement
            uses = np.bincount(A.indices[schur[A.entry_rows()]], minlength=A.columns)
            simple[simple] = uses[A.indices[A.indptr[:-1][simple]]] == schur[simple]
        simple = _whole_blocks(simple, layout)
    rows = simple.nonzero()[0]
    if rows.size:
        columns, owner = A.indices[A.indptr[rows]], np.empty(A.columns, np.intp)
        owner[columns] = rows
        if not layout.is_polyhedral:  # a larger cone has the first claim on its variables
            larger = layout.kinds[rows] != NONNEG
            owner[columns[larger]] = rows[larger]
        simple[rows] = owner[columns] == rows
        rows = _whole_blocks(simple, layout).nonzero()[0]
    return rows


def _whole_blocks(chosen: Mask, layout: Layout) -> Mask:
    return chosen if layout.is_polyhedral else layout.block_maxima((~chosen).astype(float)) == 0
