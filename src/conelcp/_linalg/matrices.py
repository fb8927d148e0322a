"""Operations on `Csr` matrices that need no kernel of their own."""

from collections.abc import Iterable

import numpy as np
import scipy.sparse
from scipy.linalg.lapack import dpotrf

from conelcp._base.errors import require_memory
from conelcp._base.types import Indices, Vector
from conelcp._linalg.backends import analyse, is_dense
from conelcp._linalg.csr import Csr, from_triplets, is_plainly_monotone, to_dense
from conelcp._linalg.supernodal import SupernodalFactor

Triplets = tuple[Indices, Indices, Vector]


def triplets(matrix: Csr) -> Triplets:
    return matrix.entry_rows(), matrix.indices, matrix.data


def assemble(shape: tuple[int, int], parts: Iterable[Triplets], keep_zeros: bool = False) -> Csr:
    """The sum of several lists of entries."""
    rows, columns, values = zip(*parts, strict=True)
    return from_triplets(
        *shape,
        np.concatenate(rows, dtype=np.int32),
        np.concatenate(columns, dtype=np.int32),
        np.concatenate(values, dtype=np.float64),
        keep_zeros,
    )


def skew_pair(rows: Indices, columns: Indices, values: Vector) -> list[Triplets]:
    """These entries and their negated transposes: how a constraint meets its multiplier."""
    return [(rows, columns, values), (columns, rows, -values)]


def to_scipy(matrix: Csr) -> scipy.sparse.csr_array:
    arrays = (matrix.data, matrix.indices, matrix.indptr)
    return scipy.sparse.csr_array(arrays, shape=(matrix.rows, matrix.columns), copy=True)


def same_pattern(a: Csr, b: Csr) -> bool:
    return a.indices is b.indices or (
        np.array_equal(a.indptr, b.indptr) and np.array_equal(a.indices, b.indices)
    )


def is_z_matrix(matrix: Csr) -> bool:
    """Whether the diagonal is positive and no other entry is."""
    positive = (matrix.data > 0).nonzero()[0]
    if positive.size != matrix.rows:
        return False
    in_own_row = (matrix.indptr[:-1] <= positive) & (positive < matrix.indptr[1:])
    return bool((in_own_row & (matrix.indices[positive] == np.arange(matrix.rows))).all())


def is_monotone(matrix: Csr, shift: float, share: float = 0.0) -> bool:
    """Whether the symmetric part is positive definite once its diagonal has grown by `shift`,
    and by `share` of itself."""
    if (verdict := is_plainly_monotone(matrix, shift, share)) is not None:
        return verdict
    n = matrix.rows
    if is_dense(n, matrix.nnz):
        require_memory(16.0 * n * n, f"a dense matrix of order {n:,}")
        dense = to_dense(matrix)
        dense += dense.T
        dense.flat[:: n + 1] = (1 + share) * dense.diagonal() + 2 * shift
        return bool(dpotrf(dense.T, overwrite_a=True, clean=False)[1] == 0)
    rows, columns, values = triplets(matrix)
    values = values * np.where(rows == columns, 1 + share, 0.5)
    diagonal = np.arange(n)
    lower = (np.maximum(rows, columns), np.minimum(rows, columns), values)
    rows, columns, values = triplets(
        assemble((n, n), [lower, (diagonal, diagonal, np.full(n, shift))])
    )
    factors = SupernodalFactor(analyse(n, rows, columns), rows, columns, np.ones(n), True)
    return factors.factor(values) == 0
