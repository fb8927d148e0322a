"""Pieces that the readers of optimisation problems share."""

import math
from collections.abc import Sequence

import numpy as np
import scipy.sparse

from conelcp._api.conic import ConicProgram
from conelcp._base.errors import InputError
from conelcp._base.names import Names
from conelcp._base.types import MatrixLike, Vector
from conelcp._cones.base import Nonneg, Zero
from conelcp._files.files import FILE_INFINITY, quoted


def from_ranges(
    P: MatrixLike | None,
    c: Vector,
    A: MatrixLike,
    lower: Vector,
    upper: Vector,
    offset: float,
    maximise: bool = False,
    variables: list[str] | None = None,
    rows: list[str] | None = None,
) -> ConicProgram:
    """lower ≤ Ax ≤ upper, as equalities, then upper limits, then lower limits.

    With names, A has the named rows and then one row for the bounds of each variable.
    """
    impossible = ~((lower < math.inf) & (upper > -math.inf))
    if impossible.any():
        k = impossible.argmax()
        name = quoted([*rows, *variables][k]) if variables and rows is not None else f"row {k + 1}"
        raise InputError(f"no number lies between the limits of {name}: {lower[k]} and {upper[k]}")
    equal = lower == upper
    above, below = ~equal & (upper <= FILE_INFINITY), ~equal & (lower >= -FILE_INFINITY)
    owners = np.concatenate([np.flatnonzero(chosen) for chosen in (equal, above, below)])
    signs = np.repeat([1.0, -1.0], [equal.sum() + above.sum(), below.sum()])
    constraints = scipy.sparse.csr_array(A)[owners]
    constraints.data *= signs.repeat(np.diff(constraints.indptr))
    sign = -1 if maximise else 1
    return ConicProgram(
        None if P is None else sign * P,
        sign * c,
        constraints,
        np.where(signs > 0, upper[owners], -lower[owners]),
        [Zero(int(equal.sum())), Nonneg(int(above.sum() + below.sum()))],
        sign * offset,
        maximise,
        None if variables is None or rows is None else Names(variables, rows, owners, signs),
    )


def unrotation(signs: Vector, starts: Sequence[int]) -> MatrixLike:
    """diag(signs), except that each rotated cone 2uv ≥ ‖w‖² with u at one of `starts` goes to
    the second-order cone ((u + v)/√2, (u − v)/√2, w)."""
    u = np.array(starts, int)
    diagonal, half = signs.astype(float), np.full(u.size, math.sqrt(0.5))
    diagonal[u], diagonal[u + 1] = half, -half
    every = np.arange(signs.size)
    places = np.concatenate([every, u, u + 1]), np.concatenate([every, u + 1, u])
    return scipy.sparse.csr_array(
        (np.concatenate([diagonal, half, half]), places), (signs.size,) * 2
    )
