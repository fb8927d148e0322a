"""Cones of Hermitian matrices, stored as their upper triangles by columns."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from conelcp._base.errors import InputError
from conelcp._base.types import Indices, Mask, Vector
from conelcp._cones.base import Cone

# A matrix that differs from its adjoint by more than this, relatively, is not a rounded one.
_SYMMETRY_TOLERANCE = 1e-8


def conjugate(entries: Vector) -> Vector:
    """Of numbers whose real components lie along the last axis."""
    return np.concatenate([entries[..., :1], -entries[..., 1:]], axis=-1)


class MatrixCone(Cone):
    """Each entry above the diagonal takes `_width` real coordinates, times √2."""

    @property
    def order(self) -> int:
        """The number of rows of the matrix."""
        return self._dimension

    @property
    def size(self) -> int:
        return self.order + self._width * self.order * (self.order - 1) // 2

    def pack(self, matrix: ArrayLike) -> Vector:
        """The vector that stands for a symmetric (Hermitian) matrix."""
        try:
            entries = self._to_components(np.asarray(matrix))
        except (TypeError, ValueError):
            raise InputError(f"matrix does not hold the numbers of {self}") from None
        if entries.shape != (self.order, self.order, self._width):
            wanted = self.unpack(np.zeros(self.size)).shape
            raise InputError(f"matrix has shape {np.shape(matrix)}, but {self} needs {wanted}")
        adjoint = conjugate(entries).swapaxes(0, 1)
        error = np.abs(entries - adjoint).max(initial=0)
        if error > _SYMMETRY_TOLERANCE * np.abs(entries).max(initial=0):
            raise InputError(f"matrix is not symmetric (Hermitian): it is off by {error:.3g}")
        rows, columns, stored, weights = self._places()
        return ((entries + adjoint)[rows, columns] * (weights / 2))[stored]

    def unpack(self, vector: ArrayLike) -> NDArray[Any]:
        """The matrix that a block of x or s stands for."""
        rows, columns, stored, weights = self._places()
        upper = np.zeros(stored.shape)
        upper[stored] = self._checked(vector, "vector")
        upper /= weights
        entries = np.zeros((self.order, self.order, self._width))
        entries[columns, rows] = conjugate(upper)
        entries[rows, columns] = upper
        return self._from_components(entries)

    @classmethod
    def _diagonal_places(cls, size: int) -> tuple[Indices, Indices]:
        width = cls._width
        order = round((math.sqrt((2 - width) ** 2 + 8 * width * size) + width - 2) / (2 * width))
        rows, columns, stored, _ = cls(order)._places()
        counts = stored.sum(axis=1)
        diagonal = counts.cumsum()[rows == columns] - 1
        return diagonal[rows].repeat(counts), diagonal[columns].repeat(counts)

    def _places(self) -> tuple[Indices, Indices, Mask, Vector]:
        columns, rows = np.tril_indices(self.order)
        above = (rows != columns)[:, None]
        stored = above | (np.arange(self._width) == 0)
        return rows, columns, stored, np.where(above, math.sqrt(2), 1.0)

    def _to_components(self, matrix: NDArray[Any]) -> Vector:
        return matrix.astype(np.float64, casting="same_kind")

    def _from_components(self, entries: Vector) -> NDArray[Any]:
        return entries
