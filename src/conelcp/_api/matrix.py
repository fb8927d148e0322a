"""`solve_matrix`: complementarity problems stated on matrices."""

import dataclasses
import math
import time
from collections.abc import Callable
from typing import Any, Unpack

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

from conelcp._api.check import check
from conelcp._api.lcp import SolveOptions, solve
from conelcp._api.options import as_settings
from conelcp._api.results import Result
from conelcp._base.errors import InputError, require_memory
from conelcp._base.records import Status
from conelcp._base.stopping import checkpoint
from conelcp._base.types import Vector
from conelcp._cones.albert import Albert
from conelcp._cones.hermitian import HermitianPSD
from conelcp._cones.packed import MatrixCone
from conelcp._cones.psd import PSD
from conelcp._cones.quaternion import QuaternionPSD
from conelcp._driver.budget import Budget

Operator = Callable[[NDArray[Any]], ArrayLike]
# The operator may differ from a linear one by this share of its terms.
_NONLINEARITY = 1e-6
# M, its copies, and the dense Newton matrix with its triplets.
_BYTES_PER_ENTRY = 100
# Columns of M between checkpoints. A small problem has none, and ends just as `solve` ends it.
_COLUMNS_BETWEEN_CHECKS = 16


def solve_matrix(operator: Operator, Q: ArrayLike, **options: Unpack[SolveOptions]) -> Result:
    """Find X ⪰ 0 with S = operator(X) + Q ⪰ 0 and ⟨X, S⟩ = 0.

    Args:
        operator: a linear function from symmetric (Hermitian) matrices to the same.
        Q: a real symmetric or complex Hermitian matrix, or an array of shape (n, n, 4) or
            (3, 3, 8) for quaternions or octonions.
        options: those of `solve`. `x0` and `s0` are matrices; a callback sees packed vectors.

    Returns:
        A result whose `x`, `s` and `certificate` are matrices.
    """
    if not callable(operator):
        raise InputError("operator must be a function of a matrix")
    budget = Budget(as_settings(time_limit=options.get("time_limit")))
    cone = _cone_of(operator, Q)
    q = _packed(cone, Q, "Q")
    require_memory(_BYTES_PER_ENTRY * q.size**2, f"a problem on matrices of order {cone.order}")

    def apply(x: Vector) -> Vector:
        return _packed(cone, operator(cone.unpack(x)), "operator(X)")

    for start in ("x0", "s0"):
        if (matrix := options.get(start)) is not None:
            options[start] = _packed(cone, matrix, start)
    M = None
    with budget.enforced():
        M = _matrix_of(apply, q.size)
    if M is None:
        result = _stopped_at_zero(cone, q)
    else:
        if budget.deadline < math.inf:
            options["time_limit"] = max(budget.deadline - time.monotonic(), 0.0)
        result = solve(M, q, [cone], **options)
    proof = None if result.certificate is None else cone.unpack(result.certificate)
    return dataclasses.replace(
        result, x=cone.unpack(result.x), s=cone.unpack(result.s), certificate=proof
    )


def _matrix_of(apply: Callable[[Vector], Vector], n: int) -> Vector:
    """The matrix of a function, which is refused if it is not linear."""
    M, probe = np.empty((n, n)), 3 * np.cos(np.arange(n) + 2)
    image, terms = np.zeros(n), np.zeros(n)
    for j in range(n):
        if (j + 1) % _COLUMNS_BETWEEN_CHECKS == 0:
            checkpoint()
        M[:, j] = column = apply(np.eye(1, n, j)[0])
        image += probe[j] * column
        terms += np.abs(probe[j] * column)
    if np.abs(apply(probe) - image).max(initial=0) > _NONLINEARITY * terms.max(initial=0):
        raise InputError("operator is not linear; a constant term belongs in Q")
    return M


def _stopped_at_zero(cone: MatrixCone, q: Vector) -> Result:
    """At X = 0 the slack is Q whatever the operator, so the identity stands in to measure it."""
    x = np.zeros(q.size)
    return Result(
        status=Status.TIME_LIMIT,
        iterations=0,
        residual=check(scipy.sparse.eye_array(q.size), q, [cone], x=x).residuals["residual"],
        certificate=None,
        history=[],
        message="Stopped by time_limit while applying the operator. Raise time_limit to go on.",
        method="trivial",
        x=x,
        s=q,
    )


def _cone_of(operator: Operator, Q: ArrayLike) -> MatrixCone:
    try:
        shape = np.shape(Q)
    except ValueError:
        raise InputError("Q is not a matrix: its rows differ in length") from None
    n = shape[0] if shape else 0
    if shape == (n, n):
        complex_valued = np.iscomplexobj(Q) or np.iscomplexobj(operator(np.eye(n)))
        return HermitianPSD(n) if complex_valued else PSD(n)
    if shape == (n, n, 4):
        return QuaternionPSD(n)
    if shape == (3, 3, 8):
        return Albert()
    raise InputError(f"Q must be a square matrix, but its shape is {shape}")


def _packed(cone: MatrixCone, matrix: Any, name: str) -> Vector:
    try:
        vector = cone.pack(matrix)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if not np.isfinite(vector).all():
        raise InputError(f"{name} has NaN or infinite entries")
    return vector
