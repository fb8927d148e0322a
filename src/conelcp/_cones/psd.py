"""Real symmetric positive semidefinite matrices."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from conelcp._base.types import Indices, Vector
from conelcp._cones.matrix import MatrixAlgebra
from conelcp._cones.packed import MatrixCone


class PSD(MatrixCone):
    """A symmetric positive semidefinite matrix of order n, in n(n + 1)/2 variables."""

    _width = 1
    _algebra = staticmethod(partial(MatrixAlgebra, 1))
    _has_schur_form = True

    def _to_components(self, matrix: NDArray[Any]) -> Vector:
        return super()._to_components(matrix)[..., None]

    def _from_components(self, entries: Vector) -> NDArray[Any]:
        return entries[..., 0]


def packed_entries(rows: Indices, columns: Indices, values: Vector) -> tuple[Indices, Vector]:
    """Places and values, in a packed block, of entries given in either triangle."""
    low, high = np.minimum(rows, columns), np.maximum(rows, columns)
    return high * (high + 1) // 2 + low, values * np.where(low == high, 1, math.sqrt(2))
