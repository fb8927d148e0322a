"""Lemke's complementary pivoting, on a dense tableau, for free and nonnegative variables."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg.blas import dgemv, dger

from conelcp._base.types import Vector
from conelcp._cones.base import FREE
from conelcp._linalg.matrices import to_scipy
from conelcp._methods.problem import ScaledProblem, Step

# The tableau is dense, so larger problems are left to the other methods.
MAX_SIZE = 5000
# Pivots reported as one iteration: about the work of a factorisation.
_PIVOTS_PER_STEP = 50
# A path may take this many pivots per variable, and a small problem this many in all.
_MAX_PIVOTS_PER_VARIABLE = 30
_MIN_PIVOT_LIMIT = 5000
# Entries below this share of their column are not pivots, and ratios this close are ties.
_ROUNDING = 1e-11


def pivoting(problem: ScaledProblem, covering: Vector) -> Iterator[Step]:
    """Follow s = Mx + q + t · covering from large t to t = 0, or until it ends on a ray."""
    # A free variable is the difference of two nonnegative ones, its equation two inequalities.
    n, free = problem.q.size, np.flatnonzero(problem.cones.layout.kinds == FREE)
    origin = np.append(np.arange(n), free)
    sign = np.append(np.ones(n), -np.ones(free.size))
    matrix = (
        sign[:, None] * to_scipy(problem.newton.matrix).toarray()[np.ix_(origin, origin)] * sign
    )
    for split in _lemke(matrix, sign * problem.q[origin], covering[origin]):
        x = np.bincount(origin, sign * split, n).astype(float)
        value = problem.residual(x, np.zeros(n))
        s = np.where(x > 0, 0, value.clip(0))
        s[free] = 0
        yield Step(x, s, value - s, 0.0, 1.0)


def _lemke(matrix: Vector, q: Vector, covering: Vector) -> Iterator[Vector]:
    """Variables are numbered s: 0 … n − 1, x: n … 2n − 1, and t: 2n."""
    n = q.size
    tableau = np.asfortranarray(np.column_stack([q, np.eye(n)]))  # B⁻¹q beside B⁻¹
    basis, entering = np.arange(n), 2 * n
    column = -covering
    row: int | None = _leaving_row(tableau, covering, -1)
    for count in range(1, max(_MAX_PIVOTS_PER_VARIABLE * n, _MIN_PIVOT_LIMIT)):
        if row is None:
            break
        pivot_row = tableau[row] / column[row]
        tableau = dger(-1.0, column, pivot_row, a=tableau, overwrite_a=True)
        tableau[row] = pivot_row
        leaving, basis[row] = basis[row], entering
        if leaving == 2 * n:
            break
        if count % _PIVOTS_PER_STEP == 0:
            yield np.bincount(basis, tableau[:, 0], 2 * n + 1)[n:-1].clip(0)
        entering = (leaving + n) % (2 * n)
        if entering < n:
            column = tableau[:, 1 + entering].copy()
        else:
            column = dgemv(-1.0, tableau[:, 1:], matrix[:, entering - n])
        row = _leaving_row(tableau, column, int(basis.argmax()))
    yield np.bincount(basis, tableau[:, 0], 2 * n + 1)[n:-1].clip(0)


def _leaving_row(tableau: Vector, column: Vector, preferred: int) -> int | None:
    """The lexicographic ratio test, which cannot cycle; None on a ray."""
    rows = np.flatnonzero(column > _ROUNDING * np.abs(column).max())
    for k in range(tableau.shape[1]):
        if rows.size <= 1:
            break
        ratios = tableau[rows, k] / column[rows]
        rows = rows[ratios <= ratios.min() + _ROUNDING * (1 + abs(ratios.min()))]
        if k == 0 and preferred in rows:
            return preferred
    return int(rows[0]) if rows.size else None
