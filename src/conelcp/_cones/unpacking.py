"""Converts stacks of real or complex matrices to packed vectors and back, without any checks."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from conelcp._base.types import Indices, Vector
from conelcp._cones.hermitian import HermitianPSD
from conelcp._cones.psd import PSD

# The real numbers in an entry, for the kinds of cone whose matrices NumPy can multiply.
WIDTHS = {cone._code: cone._width for cone in (PSD, HermitianPSD)}


def order_of(size: int, width: int) -> int:
    """The order of the matrix that packs into this many coordinates."""
    return math.isqrt(2 * size // width)


def packed_places(order: int, width: int) -> tuple[Indices, Indices, Indices]:
    """The row, the column and the component that each coordinate of a block stands for."""
    lengths = width * np.arange(order) + 1
    columns = np.arange(order).repeat(lengths)
    within = np.arange(columns.size) - (lengths.cumsum() - lengths)[columns]
    return within // width, columns, within % width


class Packing:
    """Keeps the places of one order, so that each conversion is a single gather."""

    def __init__(self, order: int, width: int) -> None:
        self.order, self.dtype = order, np.dtype(float if width == 1 else complex)
        rows, columns, parts = packed_places(order, width)
        self._upper = (rows * order + columns) * width + parts
        lower = (columns * order + rows) * width + parts
        self._weights = np.where(rows == columns, 1, math.sqrt(2))
        self._source = np.zeros(order * order * width, np.intp)
        self._source[lower] = self._source[self._upper] = np.arange(rows.size)
        self._factors = np.zeros(self._source.size)
        self._factors[lower] = (1 - 2 * parts) / self._weights
        self._factors[self._upper] = 1 / self._weights

    def unpack(self, vectors: Vector) -> NDArray[Any]:
        """The matrices whose packed vectors lie along the last axis."""
        entries = vectors.take(self._source, axis=-1) * self._factors
        return entries.view(self.dtype).reshape(*vectors.shape[:-1], self.order, self.order)

    def pack(self, matrices: NDArray[Any]) -> Vector:
        """The packed vectors of the upper triangles."""
        entries = np.ascontiguousarray(matrices, self.dtype).view(float)
        return entries.reshape(*matrices.shape[:-2], -1).take(self._upper, axis=-1) * self._weights
