"""`solve_matrix`: complementarity problems stated on matrices."""

import dataclasses
from collections.abc import Callable
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from conelcp._api.lcp import SolveOptions, solve
from conelcp._api.operator import require_linear
from conelcp._api.results import Result
from conelcp._base.errors import InputError, require_dimension
from conelcp._base.types import LinearMap, Vector
from conelcp._cones.albert import Albert
from conelcp._cones.hermitian import HermitianPSD
from conelcp._cones.packed import MatrixCone
from conelcp._cones.psd import PSD
from conelcp._cones.quaternion import QuaternionPSD
from conelcp._cones.unpacking import WIDTHS, Packing

Operator = Callable[[NDArray[Any]], ArrayLike]


def solve_matrix(
    operator: Operator,
    Q: ArrayLike,
    *,
    preconditioner: Operator | None = None,
    **options: Unpack[SolveOptions],
) -> Result:
    """Find X ⪰ 0 with S = operator(X) + Q ⪰ 0 and ⟨X, S⟩ = 0.

    Args:
        operator: a linear function from symmetric (Hermitian) matrices to the same.
        Q: a real symmetric or complex Hermitian matrix, or an array of shape (n, n, 4) or
            (3, 3, 8) for quaternions or octonions.
        preconditioner: a function like `operator` that approximates its inverse.
        options: those of `solve`. `x0` and `s0` are matrices; a callback sees packed vectors.

    Returns:
        A result whose `x`, `s` and `certificate` are matrices.
    """
    from scipy.sparse.linalg import LinearOperator

    if not callable(operator):
        raise InputError("operator must be a function of a matrix")
    if preconditioner is not None and not callable(preconditioner):
        raise InputError("preconditioner must be a function of a matrix")
    cone = _cone_of(operator, Q)
    require_dimension(cone.size, f"a problem on matrices of order {cone.order}")
    q = _packed(cone, Q, "Q")
    for start in ("x0", "s0"):
        if (matrix := options.get(start)) is not None:
            options[start] = _packed(cone, matrix, start)

    def on_vectors(function: Operator, name: str) -> LinearOperator:
        return LinearOperator((q.size, q.size), _on_vectors(cone, function, name), dtype=float)

    inverse = None if preconditioner is None else on_vectors(preconditioner, "preconditioner")
    result = solve(on_vectors(operator, "operator"), q, [cone], preconditioner=inverse, **options)
    proof = None if result.certificate is None else cone.unpack(result.certificate)
    return dataclasses.replace(
        result, x=cone.unpack(result.x), s=cone.unpack(result.s), certificate=proof
    )


def _on_vectors(cone: MatrixCone, function: Operator, name: str) -> LinearMap:
    """The function on packed vectors. Its values are checked in full only on a few probes."""

    def checked(x: Vector) -> Vector:
        return _packed(cone, function(cone.unpack(x)), f"{name}(X)")

    require_linear(checked, cone.size, f"{name} is not linear; a constant term belongs in Q")
    if cone._code not in WIDTHS or not cone.size:
        return lambda x: cone.pack(function(cone.unpack(x))) if np.isfinite(x).all() else x
    packing = Packing(cone.order, WIDTHS[cone._code])
    return lambda x: packing.pack(np.asarray(function(packing.unpack(x))))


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
