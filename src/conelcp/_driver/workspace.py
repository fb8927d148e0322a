"""A posed problem, scaled and with its Newton system, as the methods need it."""

import numpy as np

from conelcp._base.types import Vector
from conelcp._cones.algebra import SearchDirection
from conelcp._cones.base import Layout
from conelcp._driver.posed import PosedProblem
from conelcp._linalg.csr import Csr
from conelcp._linalg.matrices import same_pattern
from conelcp._methods.homogeneous import HomogeneousEmbedding, bordered
from conelcp._methods.problem import ScaledProblem
from conelcp._newton.system import NewtonSystem
from conelcp._reductions.scaling import Scaling


class Workspace:
    """Holds what is costly to set up: the scaling, the ordering and the factors' memory.

    Attributes:
        scaling: leads from the standard form to the problem that the methods iterate on.
        problem: that scaled problem, with its Newton system.
    """

    units: Vector
    scaling: Scaling
    problem: ScaledProblem

    def __init__(
        self,
        posed: PosedProblem,
        earlier: "Workspace | None" = None,
        direction: SearchDirection = SearchDirection.NT,
        scaling: Scaling | None = None,
    ) -> None:
        """An `earlier` workspace hands over whatever still fits, and must not be used again."""
        self.posed, self._direction, standard = posed, direction, posed.standard
        same_matrix = earlier is not None and earlier.posed.standard.matrix is standard.matrix
        self.units = earlier.units if earlier and same_matrix else posed.find_units()
        self.scaling = scaling or Scaling.symmetric(
            standard, self.units, earlier.scaling if earlier else None
        )
        scaled = self.scaling.reduced
        matrix = posed.equations.newton_pattern(scaled.matrix, scaled.layout)
        if earlier is not None and earlier._adopts(matrix, scaled.layout):
            newton = earlier.problem.newton
        else:
            newton = self._new_system(matrix, scaled.layout)
        self.problem = posed.equations(newton, scaled.q)

    def _adopts(self, matrix: Csr, layout: Layout) -> bool:
        """Whether this workspace's Newton system could take the matrix, and now has."""
        own, newton = self.scaling.reduced, self.problem.newton
        if layout is not own.layout and not (
            np.array_equal(layout.kinds, own.layout.kinds)
            and np.array_equal(layout.heads, own.layout.heads)
        ):
            return False
        return matrix is own.matrix or (
            same_pattern(matrix, newton.matrix) and newton.update(matrix.data)
        )

    def _new_system(self, matrix: Csr, layout: Layout) -> NewtonSystem:
        newton = NewtonSystem(matrix, layout, self._direction, self.posed.equations.is_linear)
        newton.may_pivot = not self.posed.is_monotone
        return newton

    @property
    def flops(self) -> float:
        """About what one iteration costs."""
        return self.problem.newton.factors.flops + self.problem.cones.flops

    def embedding(self) -> HomogeneousEmbedding:
        scaled = self.scaling.reduced
        newton = self._new_system(*bordered(scaled.matrix, scaled.layout))
        return HomogeneousEmbedding(newton, scaled.q)
