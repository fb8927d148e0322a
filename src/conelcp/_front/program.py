"""Conic programs: their optimality conditions as a monotone problem, and their verifier.

    minimise xᵀPx/2 + cᵀx  subject to  Ax + s = b, s ∈ K

is the complementarity problem in z = (x, y) with M = [P Aᵀ; −A 0] and q = (c, b). Rows that only
say that variables lie in a cone are *folded* into those variables, which then carry the cone.
That halves a linear program, and lets a matrix variable use the Schur form.
"""

import math
from typing import NamedTuple

import numpy as np

from conelcp._base.records import Status
from conelcp._base.types import Indices, Mask, Vector
from conelcp._cones.base import CONE_TYPES, FREE, NONNEG, ZERO, Layout
from conelcp._front.inputs import INFINITE
from conelcp._front.task import Answer, Refutation, Task
from conelcp._linalg.balance import balance
from conelcp._linalg.csr import Csr
from conelcp._linalg.matrices import assemble, skew_pair, triplets
from conelcp._linalg.vectors import dot, max_abs

# Keeps a product of tiny floors from becoming zero.
_SMALLEST = 1e-300
# Flops of matrix blocks, up to about order 27, below which a solved program is still polished.
_CHEAP_FINISH = 1e6


class Program(NamedTuple):
    P: Csr | None
    c: Vector
    A: Csr
    b: Vector
    layout: Layout
    offset: float = 0.0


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


class ProgramTask(Task):
    is_monotone = True

    def __init__(self, program: Program, like: Task | None = None) -> None:
        self.program = _, c, A, b, layout, _ = program
        n = c.size
        folded = _foldable_rows(A, b, layout)
        self._binding = (layout.kinds != FREE) & ((b < INFINITE) | (layout.kinds != NONNEG))
        kept_mask = self._binding.copy()
        kept_mask[folded] = False
        kept = kept_mask.nonzero()[0]
        size = n + kept.size

        # z is the free variables, the folded ones in the order of their rows, then multipliers.
        entries = A.indptr[folded]
        columns, is_free = A.indices[entries], np.ones(n, bool)
        is_free[columns] = False
        order = np.concatenate([is_free.nonzero()[0], columns])
        self._place, self._factor = np.empty(n, np.intp), np.ones(n)
        self._place[order], self._factor[columns] = np.arange(n), -1 / A.data[entries]
        # y and s are gathered from (z, its slack, 0).
        self._y_at, self._s_at = np.full((2, b.size), 2 * size)
        self._y_at[kept] = np.arange(n, size)
        self._s_at[kept] = self._y_at[kept] + size
        self._s_at[folded] = self._place[columns]
        self._y_at[folded] = self._s_at[folded] + size

        if isinstance(like, ProgramTask) and self._has_structure_of(like):
            matrix, standard = like.matrix, like.layout
        else:
            matrix = self._standard_matrix(kept_mask, size)
            rows, free = np.concatenate([folded, kept]), n - folded.size
            standard = Layout(np.full(size, FREE, np.int8), np.ones(size, bool))
            standard.kinds[free:], standard.heads[free:] = layout.kinds[rows], layout.heads[rows]
            standard.kinds[standard.kinds == ZERO] = FREE
        q = np.concatenate([(c * self._factor)[order], b[kept]])
        super().__init__(matrix, q, standard, like)

        self._all_binding = folded.size + kept.size == b.size
        # On a curved cone x errs by the root of the gap, which a Newton step mends.
        self.wants_exact_finish = not standard.is_polyhedral and self.cones.flops < _CHEAP_FINISH
        self._b = np.where(self._binding, b, 0)
        self._b_size, self._c_size = max_abs(self._b), max_abs(c)

    def _balanced_units(self) -> Vector:
        """Scaling x up and y down leaves A as it is. That freedom evens out b and c, as far as it
        can without making P large."""
        P, n = self.program.P, self.program.c.size
        # The fit leaves out b and c, which hold much noise, and misleads where there is a P.
        units = balance(self.matrix, np.zeros(self.q.size), self.layout.heads, fit=P is None)[0]
        q = units * self.q
        c, b = max_abs(q[:n]), max_abs(q[n:])
        if b and c:
            exponent = (math.frexp(b)[1] - math.frexp(c)[1] + 1) // 2
            if P is not None and exponent > 0:
                own = units[self._place] * np.abs(self._factor)
                exponent = min(exponent, -math.frexp(max_abs(P.scaled(own, own).data))[1] // 2)
            units[:n] = np.ldexp(units[:n], exponent)
            units[n:] = np.ldexp(units[n:], -exponent)
        return units

    def constraints_only(self) -> "ProgramTask":
        return ProgramTask(self.program._replace(P=None, c=0 * self.program.c, offset=0.0))

    def renewed(self) -> Task:
        return ProgramTask(self.program)

    def _has_structure_of(self, other: "ProgramTask") -> bool:
        return (
            other.program.P is self.program.P
            and other.program.A is self.program.A
            and np.array_equal(other._y_at, self._y_at)
        )

    def _standard_matrix(self, kept: Mask, size: int) -> Csr:
        place, factor = self._place, self._factor
        rows, columns, values = triplets(self.program.A)
        chosen = kept[rows]
        columns = columns[chosen]
        parts = skew_pair(
            place[columns], self._y_at[rows[chosen]], values[chosen] * factor[columns]
        )
        if self.program.P is not None:
            rows, columns, values = triplets(self.program.P.scaled(factor, factor))
            parts.append((place[rows], place[columns], values))
        return assemble((size, size), parts)

    def user_point(self, z: Vector, slack: Vector) -> tuple[Vector, Vector, Vector]:
        both = np.concatenate([z, slack, [0.0]])
        return z[self._place] * self._factor, both[self._y_at], both[self._s_at]

    def standard_pair(self, x: Vector, y: Vector, s: Vector) -> tuple[Vector, Vector]:
        size = self.q.size
        both = np.zeros(2 * size + 1)
        both[self._y_at], both[self._s_at] = y, s
        both[self._place] = x / self._factor
        return both[:size], both[size:-1]

    def measure(self, x: Vector, y: Vector, s: Vector) -> tuple[float, float, float, float]:
        """Relative primal, dual and gap residuals, as docs/statuses.md defines them, and the
        objective."""
        P, c, A, _, _, offset = self.program
        Ax, Px = A.dot(x), np.zeros(x.size) if P is None else P.dot(x)
        s = np.where(self._binding, s, -Ax)
        # Floors of 1 are the custom; data that are all smaller than 1 lower them.
        b_floor, c_floor = min(self._b_size or 1, 1), min(self._c_size or 1, 1)
        primal_size = max(b_floor, min(self._b_size, max_abs(Ax)))
        primal = max_abs((Ax + s - self._b) / np.maximum(np.abs(self._b), primal_size))
        dual = max_abs(Px + c + A.transposed_dot(y)) / max(c_floor, self._c_size, max_abs(Px))
        quadratic = dot(x, Px)
        objective = quadratic / 2 + dot(c, x)
        gap = max(abs(objective + quadratic / 2 + dot(self._b, y)), abs(dot(s, y)))
        floor = min(b_floor * c_floor, self.scale * self.scale or 1)
        gap /= max(floor, min(abs(objective), abs(objective + offset)), _SMALLEST)
        return primal, dual, gap, objective + offset

    def verify(self, z: Vector, s: Vector) -> Answer:
        x, y, slack = self.user_point(z, s)
        primal, dual, gap, objective = self.measure(x, y, slack)
        residual = math.inf
        if math.isfinite(primal + dual + gap):
            outside = (self.cones.outside(vector) / (max_abs(vector) or 1) for vector in (z, s))
            residual = max(primal, dual, gap, *outside)
        if not self._all_binding:
            np.subtract(self.program.b, self.program.A.dot(x), out=slack, where=~self._binding)
        return Answer(residual, residual, {"x": x, "y": y, "s": slack, "objective": objective})

    def refute(self, z: Vector) -> Refutation | None:
        """A ray of the multipliers proves infeasibility; one of x, that the dual is infeasible."""
        n, proofs = self.program.c.size, []
        for status, part in ((Status.INFEASIBLE, slice(n, None)), (Status.UNBOUNDED, slice(n))):
            ray = np.zeros(z.size)
            ray[part] = z[part]
            if dot(self.q, ray) < 0 and (proof := self._refute_standard(ray)):
                ray = proof.certificate
                slack = self.cones.project(-self.matrix.transposed_dot(ray))
                x, y, _ = self.user_point(ray, slack)
                if status == Status.INFEASIBLE:
                    certificate = y / -dot(self._b, y)
                else:
                    certificate = x / -dot(self.program.c, x)
                proofs.append(proof._replace(status=status, certificate=certificate))
        return min(proofs, key=lambda proof: proof.weakness, default=None)
