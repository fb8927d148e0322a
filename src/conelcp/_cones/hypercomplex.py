"""Multiplication tables of Hermitian matrices over the quaternions and the octonions."""

import functools
import math

import numpy as np

from conelcp._base.types import Indices, Vector
from conelcp._cones.packed import conjugate


def multiply(x: Vector, y: Vector) -> Vector:
    """The Cayley–Dickson product (a, b)(c, d) = (ac − d̄b, da + bc̄), along the last axis."""
    if x.shape[-1] == 1:
        return x * y
    (a, b), (c, d) = np.split(x, 2, axis=-1), np.split(y, 2, axis=-1)
    first = multiply(a, c) - multiply(conjugate(d), b)
    return np.concatenate([first, multiply(d, a) + multiply(b, conjugate(c))], axis=-1)


@functools.lru_cache(maxsize=16)
def hermitian_table(width: int, size: int) -> tuple[Vector, Indices, Vector]:
    """The identity, and the terms of (XY + YX)/2 in packed coordinates: see `TabulatedAlgebra`."""
    order = math.isqrt(2 * size // width + 1)
    order += order + width * order * (order - 1) // 2 < size
    # Component c of entry (i, j) is weight[i, j, c] times the coordinate place[i, j, c].
    i, j, c = np.indices((order, order, width))
    low, high = np.minimum(i, j), np.maximum(i, j)
    place = high + width * (high * (high - 1) // 2 + low) + c * (i != j)
    weight = np.where(i == j, c == 0, np.where((i > j) & (c > 0), -1, 1) / math.sqrt(2))
    units = multiply(np.eye(width)[:, None], np.eye(width)[None])
    # ⟨X ∘ Y, Z⟩ is the real part of the trace of X Y Z.
    i, j, k, a, b = np.indices((order, order, order, width, width)).reshape(5, -1)
    c = np.abs(units).argmax(axis=-1)[a, b]
    coefficients = units[a, b, c] * weight[i, j, a] * weight[j, k, b] * weight[i, k, c]
    terms = np.column_stack([place[i, j, a], place[j, k, b], place[i, k, c]])
    identity = np.zeros(size)
    identity[place[..., 0].diagonal()] = 1
    return identity, terms[coefficients != 0], coefficients[coefficients != 0]
