"""Solves the linear equations of a step, which need be neither symmetric nor monotone."""

import numpy as np
import scipy.sparse
from scipy.linalg.lapack import dgesv
from scipy.sparse.linalg import LinearOperator, gmres, splu

from conelcp._base.types import Vector

# A matrix with more than this share of its entries stored is factored as a dense one.
_DENSE = 0.1
# GMRES takes about this many products at most.
_KRYLOV_PRODUCTS = 1000
# It keeps this many vectors before it starts afresh, or all of them for a system up to this order,
# on which it then cannot stagnate.
_KRYLOV_VECTORS = 100
_UNRESTARTED_ORDER = 500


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


def solve_iteratively(operator: LinearOperator, right: Vector, accuracy: float) -> Vector:
    """The best solution that GMRES finds, aiming to leave this share of the right-hand side."""
    kept = right.size if right.size <= _UNRESTARTED_ORDER else _KRYLOV_VECTORS
    rounds = min(_KRYLOV_PRODUCTS // kept, _KRYLOV_PRODUCTS // _KRYLOV_VECTORS)
    return np.asarray(gmres(operator, right, rtol=accuracy, restart=kept, maxiter=rounds)[0])
