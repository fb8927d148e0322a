"""Quaternion Hermitian positive semidefinite matrices."""

from functools import partial

from conelcp._cones.hypercomplex import hermitian_table
from conelcp._cones.packed import MatrixCone
from conelcp._cones.tabulated import TabulatedAlgebra


class QuaternionPSD(MatrixCone):
    """A quaternion Hermitian positive semidefinite matrix of order n, in n(2n − 1) variables.

    Matrices are real arrays of shape (n, n, 4), with the components 1, i, j, k last.
    """

    _width = 4
    _algebra = staticmethod(partial(TabulatedAlgebra, partial(hermitian_table, 4)))
