"""Coulomb's law as the methods see it: the term ‖s_T‖ added to each cone's s_N."""

import numpy as np

from conelcp._base.types import Indices, Vector
from conelcp._cones.base import Layout
from conelcp._linalg.csr import Csr
from conelcp._linalg.matrices import assemble, triplets
from conelcp._methods.problem import ScaledProblem
from conelcp._newton.system import NewtonSystem


def _head_rows(layout: Layout) -> Indices:
    return np.flatnonzero(layout.heads)[layout.block_numbers]


class CoulombProblem(ScaledProblem):
    """Mx + q = s − ‖s_T‖e_N, multiplied through by I + e_N nᵀ with n = s_T/‖s_T‖.

    That leaves s alone on the right, and makes the Newton matrix (I + e_N nᵀ) M.
    """

    is_linear = False

    @staticmethod
    def newton_pattern(matrix: Csr, layout: Layout) -> Csr:
        """Adds explicit zeros to each normal row, wherever a tangential row of it has an entry."""
        rows, columns, values = triplets(matrix)
        room = (_head_rows(layout)[rows], columns, np.zeros(values.size))
        shape = matrix.rows, matrix.rows
        return assemble(shape, [(rows, columns, values), room], keep_zeros=True)

    def __init__(self, newton: NewtonSystem, q: Vector) -> None:
        super().__init__(newton, q)
        self.separable = False
        self._matrix = matrix = newton.matrix
        self._head, self._tangential = _head_rows(self.cones.layout), ~self.cones.layout.heads
        rows, columns = matrix.entry_rows().astype(np.intp), matrix.indices
        sources = np.flatnonzero(self._tangential[rows])
        self._source_rows, self._source_values = rows[sources], matrix.data[sources]
        wanted = self._head[self._source_rows] * q.size + columns[sources]
        self._targets = np.searchsorted(rows * q.size + columns, wanted)

    def _slip_directions(self, s: Vector) -> Vector:
        slip = s * self._tangential
        speed = np.sqrt(np.bincount(self._head, slip * slip))[self._head]
        return np.divide(slip, speed, out=slip, where=speed > 0)

    def residual(self, x: Vector, s: Vector) -> Vector:
        return self.sensitivity(s, self._matrix.dot(x) + self.q) - s

    def sensitivity(self, s: Vector, change: Vector, transposed: bool = False) -> Vector:
        if transposed:
            return change + self._slip_directions(s) * change[self._head]
        return change + np.bincount(self._head, self._slip_directions(s) * change, s.size)

    def factor(self, x: Vector, s: Vector, share: float = 1.0) -> None:
        added = (share * self._slip_directions(s))[self._source_rows] * self._source_values
        self.newton.update(self._matrix.data + np.bincount(self._targets, added, self._matrix.nnz))
        self.newton.factor()
