"""Chooses the factorisation, and the elimination order, for a pattern."""

import numpy as np
import scipy.sparse
from scipy.linalg.lapack import dgeqrt, dgetrf, dgetrs

from conelcp._base.errors import require_memory
from conelcp._base.processes import interruptibly
from conelcp._base.stopping import checkpoint
from conelcp._base.types import Indices, Vector
from conelcp._linalg.factor import DenseFactor, Factor, PythonFactor
from conelcp._linalg.ordering import adjacency, minimum_degree
from conelcp._linalg.supernodal import SupernodalFactor
from conelcp._linalg.symbolic import Analysis

# LAPACK wins up to this order whatever the pattern, and at any order above this share of entries.
_DENSE_ORDER = 24
_DENSE_SHARE = 0.4
# METIS costs about what this many flops per edge cost over a solve's factorisations.
_DISSECTION_FLOPS_PER_EDGE = 6000
# From this many edges on, a pass over the graph is worth a checkpoint, and METIS a process.
_LARGE_GRAPH = 300_000
# α in `GramFactor`. It should be near B's least singular value, which is below √ε by then.
_GRAM_WEIGHT = 1e-10


class PivotingFactor(PythonFactor):
    """SuperLU with partial pivoting, for sparse matrices that have no diagonal pivots."""

    def __init__(self, n: int, rows: Indices, columns: Indices, symmetric: bool) -> None:
        super().__init__(n, rows.size, True)
        self._mirrored = np.flatnonzero((rows != columns) & symmetric)
        self._pattern = (
            np.concatenate([rows, columns[self._mirrored]]),
            np.concatenate([columns, rows[self._mirrored]]),
        )

    def factor(self, values: Vector) -> int:
        from scipy.sparse.linalg import splu

        values = np.concatenate([values, values[self._mirrored]])
        try:
            self._lu = splu(scipy.sparse.csc_array((values, self._pattern), (self.n, self.n)))
        except RuntimeError:  # exactly singular
            self._lu = None
            return self.n
        self.flops = self.nonzeros = self._lu.nnz
        return 0

    def solve(self, vector: Vector) -> None:
        vector[: self.n] = np.nan if self._lu is None else self._lu.solve(vector[: self.n])


def analyse(n: int, rows: Indices, columns: Indices) -> Analysis:
    """Minimum degree, or nested dissection where the factor is costly enough to try it."""
    starts, neighbours = adjacency(n, rows, columns)
    is_large = neighbours.size >= _LARGE_GRAPH
    if is_large:
        checkpoint()
    plan = Analysis(starts, neighbours, minimum_degree(starts, neighbours))
    if plan.flops <= _DISSECTION_FLOPS_PER_EDGE * (neighbours.size + n):
        return plan
    import pymetis

    def dissect() -> bytes:
        order, _ = pymetis.nested_dissection(pymetis.CSRAdjacency(starts, neighbours))
        return np.asarray(order, np.int32).tobytes()

    order = np.frombuffer(interruptibly(dissect, 4 * n) if is_large else dissect(), np.int32)
    dissected = Analysis(starts, neighbours, order)
    return dissected if dissected.flops < plan.flops else plan


def is_dense(n: int, entries: int) -> bool:
    return n <= _DENSE_ORDER or entries >= _DENSE_SHARE * n * n


def make_factor(rows: Indices, columns: Indices, signs: Vector, symmetric: bool) -> Factor:
    """A factorisation for matrices of this pattern whose pivots should have these signs."""
    n = signs.size
    if rows.size >= _LARGE_GRAPH:
        checkpoint()
    if is_dense(n, rows.size * (1 + symmetric)):
        require_memory(8.0 * n * n, f"the dense Newton matrix, of order {n:,},")
        return DenseFactor(n, rows, columns, signs, symmetric)
    return SupernodalFactor(analyse(n, rows, columns), rows, columns, signs, symmetric)


class GramFactor(PythonFactor):
    """Factors C + sign · BᵀB without forming BᵀB, whose condition number is the square of B's.

    With B = QR it is the Schur complement of [C/α Rᵀ; R −sign · α], which LU with pivoting solves
    as accurately as B allows (Björck, 1967). C is symmetric, and set `root` to B before `factor`.
    """

    def __init__(self, n: int, rows: Indices, columns: Indices, sign: int) -> None:
        super().__init__(n, rows.size, True)
        self._places, self._sign = rows.astype(np.intp) * n + columns, sign
        self.root: Vector = np.zeros((0, n))
        self.flops, self.nonzeros = 6.0 * n**3, 2.0 * n * n

    def factor(self, values: Vector) -> int:
        n = self.n
        height, width = self.root.shape
        rank = min(height, width)
        augmented = np.zeros((n + rank, n + rank))
        C, R = augmented[:n, :n], augmented[n:, :n]
        half = np.bincount(self._places, values, n * n).reshape(n, n)
        np.add(half, half.T, out=C)
        np.fill_diagonal(C, half.diagonal())
        packed = dgeqrt(min(32, rank), self.root, overwrite_a=True)[0][:rank]
        np.copyto(R[:, :width], packed, where=np.arange(rank)[:, None] <= np.arange(width))
        size = np.sqrt(np.einsum("ij,ij->j", R, R) + np.abs(C.diagonal()))
        self._scale = scale = 1 / np.where(size > 0, size, 1)
        augmented[:, :n] *= scale
        C *= scale[:, None] / _GRAM_WEIGHT
        augmented[:n, n:] = R.T
        np.fill_diagonal(augmented[n:, n:], -self._sign * _GRAM_WEIGHT)
        self._lu, self._swaps, singular = dgetrf(augmented.T, overwrite_a=True)
        return int(singular > 0)

    def solve(self, vector: Vector) -> None:
        right = np.zeros(len(self._lu))
        right[: self.n] = self._scale * vector[: self.n] / _GRAM_WEIGHT
        vector[: self.n] = self._scale * dgetrs(self._lu, self._swaps, right)[0][: self.n]
