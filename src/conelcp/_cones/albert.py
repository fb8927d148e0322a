"""The exceptional symmetric cone."""

from functools import partial

from conelcp._base.errors import InputError
from conelcp._cones.hypercomplex import hermitian_table
from conelcp._cones.packed import MatrixCone
from conelcp._cones.tabulated import TabulatedAlgebra


class Albert(MatrixCone):
    """A positive semidefinite 3 × 3 Hermitian matrix of octonions, in 27 variables.

    Matrices are real arrays of shape (3, 3, 8), with the octonion's components last.
    """

    _width = 8
    _algebra = staticmethod(partial(TabulatedAlgebra, partial(hermitian_table, 8)))

    def __init__(self, n: int = 3) -> None:
        super().__init__(n)
        if n != 3:
            raise InputError(f"Albert(n): the cone exists only for order n = 3, not {n}")

    def __repr__(self) -> str:
        return "Albert()"
