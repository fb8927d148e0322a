"""Pieces that the readers of optimisation problems share."""

import math
from collections.abc import Sequence

import numpy as np
import scipy.sparse

from conelcp._api.conic import ConicProgram
from conelcp._base.errors import InputError
from conelcp._base.types import MatrixLike, Vector
from conelcp._cones.base import Nonneg, Zero

# Files write infinity as 1e20, 1e30 or a rounding of those.
_INFINITE = 1e19


def from_ranges(
    P: MatrixLike | None,
    c: Vector,
    A: MatrixLike,
    lower: Vector,
    upper: Vector,
    offset: float,
    maximise: bool = False,
) -> ConicProgram:
    """lower ≤ Ax ≤ upper, as equalities, then upper limits, then lower limits."""
    if np.isnan(lower).any() or np.isnan(upper).any():
        raise InputError("a bound or right-hand side is NaN")
    A, equal = scipy.sparse.csr_array(A), lower == upper
    above, below = ~equal & (upper <= _INFINITE), ~equal & (lower >= -_INFINITE)
    sign = -1 if maximise else 1
    return ConicProgram(
        None if P is None else sign * P,
        sign * c,
        scipy.sparse.vstack([A[equal], A[above], -A[below]], format="csr"),
        np.concatenate([upper[equal], upper[above], -lower[below]]),
        [Zero(int(equal.sum())), Nonneg(int(above.sum() + below.sum()))],
        sign * offset,
        maximise,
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
