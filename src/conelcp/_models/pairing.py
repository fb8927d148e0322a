"""Recovers which equation goes with which free variable, and with which sign.

Any pairing has the same solutions. But the natural one keeps a monotone model monotone and its
Jacobian's pattern symmetric, and the linear solver is far faster on such a matrix. An equation
belongs to a variable that it has a large derivative by, as a definition does; or to one whose
column mirrors its row, as a constraint's multiplier does.
"""

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from conelcp._base.types import Indices, Vector
from conelcp._models.matching import matched_rows
from conelcp._problems.inputs import as_matrix

# A perfect mirror image counts as this many largest derivatives.
_MIRROR_WEIGHT = 3.0
# Comparing rows with columns may take this many products for each entry of the Jacobian.
_PRODUCTS_PER_ENTRY = 50


def pair_equations(jacobian: scipy.sparse.csr_array, known: int) -> tuple[Indices, Vector]:
    """For each free variable its equation, counted from the first equation, and that one's sign.

    Args:
        jacobian: square, with the `known` rows that have a partner first, and their partners
            first in the same order. The equations and the free variables follow.
    """
    own = _normalised(jacobian[known:], np.inf)[:, known:]
    mirror = _mirror(jacobian[known:, :known], jacobian[:known, known:], jacobian.nnz)
    equations = _best_matching(abs(own) + (own != 0) + _MIRROR_WEIGHT * mirror.multiply(mirror))
    diagonal, crossed = own[equations].diagonal(), mirror[equations].diagonal()
    # A monotone matrix has a positive diagonal, and where that is zero it is skew.
    return equations, np.where(np.where(diagonal != 0, diagonal, -crossed) < 0, -1.0, 1.0)


def _normalised(matrix: scipy.sparse.sparray, order: float) -> scipy.sparse.csr_array:
    """The matrix with each row divided by its norm."""
    matrix = scipy.sparse.csr_array(matrix)
    if not matrix.nnz:
        return matrix
    norms = scipy.sparse.linalg.norm(matrix, order, axis=1)
    return scipy.sparse.diags_array(1 / np.where(norms > 0, norms, 1)) @ matrix


def _mirror(
    rows: scipy.sparse.csr_array, columns: scipy.sparse.csr_array, entries: int
) -> scipy.sparse.csr_array:
    """The cosine between each equation's row and each free variable's column, on the known pairs.

    The pairs that would cost the most products are left out; they touch too much to tell apart.
    """
    costs = np.bincount(rows.indices, minlength=rows.shape[1]) * np.diff(columns.indptr)
    cheapest = np.argsort(costs, kind="stable")
    used = cheapest[costs[cheapest].cumsum() <= _PRODUCTS_PER_ENTRY * entries]
    return _normalised(rows[:, used], 2) @ _normalised(columns[used].T, 2).T


def _best_matching(scores: scipy.sparse.csr_array) -> Indices:
    """The row for each column that makes the total score large. The rest pair off in order."""
    scores.data = np.nan_to_num(scores.data, posinf=1)
    row_of = matched_rows(as_matrix(scores, "the pairing of equations"))
    row_of[row_of < 0] = np.setdiff1d(np.arange(row_of.size), row_of)
    return row_of
