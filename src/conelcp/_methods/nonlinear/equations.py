"""Solves the linear equations of a step, which need be neither symmetric nor monotone."""

import numpy as np
import scipy.sparse
from scipy.linalg.lapack import dgesv
from scipy.sparse.linalg import splu

from conelcp._base.types import Vector

# A matrix with more than this share of its entries stored is factored as a dense one.
_DENSE = 0.1


def solve_directly(matrix: scipy.sparse.sparray, right: Vector) -> Vector | None:
    """The solution by LU factors with pivoting; None if the matrix is singular."""
    if not np.isfinite(matrix.data).all():
        return None
    if matrix.nnz > _DENSE * right.size**2:
        *_, solution, singular = dgesv(matrix.toarray(), right, overwrite_a=True)
        return None if singular else solution
    try:
        return np.asarray(splu(matrix.tocsc()).solve(right))
    except RuntimeError:
        return None
