"""Finds a few constraints of an infeasible program that cannot hold together.

An interior-point method's certificate draws on every row that it can, relevant or not. A vertex
of the set of certificates draws only on an irreducible conflict (Gleeson and Ryan, 1990), and one
linear program finds such a vertex.
"""

import time

import numpy as np
import scipy.sparse

from conelcp._api.conic import ConicProgram, solve_conic
from conelcp._api.results import ConicResult
from conelcp._base.errors import InputError
from conelcp._base.records import Status
from conelcp._base.types import Indices, MatrixLike, Vector
from conelcp._cones.base import ZERO, Cone, Layout, Nonneg, Zero

# Multipliers below these shares of the largest are taken for zero, one share after the other.
_NEGLIGIBLE_SHARES = (1e-6, 1e-10)
# Weights that differ by multiples of this number have no ties, so the best point is a vertex.
_GOLDEN_RATIO = 0.6180339887498949
# Each of the extra solves gives up after this many iterations.
_MAX_ITERATIONS = 200


def conflicting_rows(program: ConicProgram, certificate: Vector, deadline: float) -> Indices:
    """Rows of a program with linear constraints that are proven infeasible by themselves.

    If no smaller set is proven so before the deadline, they are all that the certificate uses.
    """
    used = np.flatnonzero(certificate)
    A, b = scipy.sparse.csr_array(program.A)[used], np.asarray(program.b)[used]
    is_equation = Layout.of(list(program.cones)).kinds[used] == ZERO  # type: ignore[arg-type]
    try:
        weights = _sparse_certificate(A, b, is_equation, deadline)
        for share in _NEGLIGIBLE_SHARES:
            kept = np.flatnonzero(weights > share * weights.max())
            equations = int(is_equation[kept].sum())  # they come first
            cones = [Zero(equations), Nonneg(kept.size - equations)]
            if (
                _solve(np.zeros(A.shape[1]), A[kept], b[kept], cones, deadline).status
                == Status.INFEASIBLE
            ):
                return used[kept]
    except InputError:  # the extra programs are too large
        pass
    return used


def _sparse_certificate(
    A: MatrixLike, b: Vector, is_equation: np.ndarray, deadline: float
) -> Vector:
    """The sizes of the y of least weighted sum with Aᵀy = 0 and bᵀy = −1, for rows scaled alike."""
    rows = scipy.sparse.hstack([A, b[:, None]], format="csr")
    sizes = abs(rows).max(axis=1).toarray().ravel()
    rows = scipy.sparse.diags_array(1 / np.where(sizes > 0, sizes, 1)) @ rows
    # An equation's multiplier has either sign, and so is the difference of two.
    owners = np.append(np.arange(b.size), np.flatnonzero(is_equation))
    columns = scipy.sparse.vstack([rows, -rows[is_equation]]).T
    height, count = columns.shape
    target = np.zeros(height + count)
    target[height - 1] = -1
    costs = 1 + np.arange(count) * _GOLDEN_RATIO % 1
    constraints = scipy.sparse.vstack([columns, -scipy.sparse.eye_array(count)])
    y = _solve(costs, constraints, target, [Zero(height), Nonneg(count)], deadline).x
    return np.bincount(owners, np.abs(y), b.size).astype(float)


def _solve(c: Vector, A: MatrixLike, b: Vector, cones: list[Cone], deadline: float) -> ConicResult:
    seconds = max(deadline - time.monotonic(), 0.0)
    return solve_conic(None, c, A, b, cones, max_iter=_MAX_ITERATIONS, time_limit=seconds)
