"""Complex Hermitian positive semidefinite matrices."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from conelcp._base.types import Vector
from conelcp._cones.matrix import MatrixAlgebra
from conelcp._cones.packed import MatrixCone


class HermitianPSD(MatrixCone):
    """A complex Hermitian positive semidefinite matrix of order n, in n² real variables."""

    _width = 2
    _algebra = staticmethod(partial(MatrixAlgebra, 2))
    _has_schur_form = True

    def _to_components(self, matrix: NDArray[Any]) -> Vector:
        entries = matrix.astype(np.complex128, casting="same_kind")
        return np.stack([entries.real, entries.imag], axis=-1)

    def _from_components(self, entries: Vector) -> NDArray[Any]:
        return entries[..., 0] + 1j * entries[..., 1]
