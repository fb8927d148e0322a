"""A posed problem, scaled and with its Newton system, as the methods need it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from conelcp._base.types import Vector
from conelcp._cones.algebra import SearchDirection
from conelcp._cones.base import Layout
from conelcp._driver.posed import PosedProblem
from conelcp._driver.rules import Ending
from conelcp._linalg.csr import Csr
from conelcp._linalg.matrices import same_pattern
from conelcp._methods.homogeneous import HomogeneousEmbedding, bordered
from conelcp._methods.problem import ScaledProblem, Step
from conelcp._newton.system import NewtonSystem
from conelcp._problems.complementarity import Point
from conelcp._reductions.scaling import Scaling


@dataclass
class Trail:
    """The scaled points that methods have left in a workspace, for the next stage to go on from.

    Attributes:
        latest: the last step of the last method followed, and `ending` why it was the last.
        best: the best point verified, with its `rank` and its `distance` from a solution.
        refined: the point that refinement last began from.
    """

    latest: Step | None = None
    ending: Ending = Ending.STALLED
    best: Point | None = None
    rank: tuple[float, float] = (math.inf, math.inf)
    distance: float = math.inf
    refined: Point | None = None


class Workspace:
    """Holds what is costly to set up: the scaling, the ordering and the factors' memory.

    Each is made when it is first used.
    """

    def __init__(
        self,
        posed: PosedProblem,
        earlier: "Workspace | None" = None,
        direction: SearchDirection = SearchDirection.NT,
        scaling: Scaling | None = None,
    ) -> None:
        """An `earlier` workspace hands over whatever still fits, and must not be used again."""
        self.posed, self.direction, self._given_scaling = posed, direction, scaling
        self.trail = Trail()
        self._earlier = earlier if earlier is not None and "problem" in vars(earlier) else None

    @cached_property
    def units(self) -> Vector:
        earlier = self._earlier
        if earlier is not None and earlier.posed.standard.matrix is self.posed.standard.matrix:
            return earlier.units
        return self.posed.find_units()

    @cached_property
    def scaling(self) -> Scaling:
        """Leads from the standard form to the problem that the methods iterate on."""
        earlier = self._earlier.scaling if self._earlier else None
        return self._given_scaling or Scaling.symmetric(self.posed.standard, self.units, earlier)

    @cached_property
    def problem(self) -> ScaledProblem:
        """The scaled problem, with its Newton system."""
        scaled, earlier, self._earlier = self.scaling.reduced, self._earlier, None
        matrix = self.posed.equations.newton_pattern(scaled.matrix, scaled.layout)
        if earlier is not None and earlier._adopts(matrix, scaled.layout):
            return self.posed.equations(earlier.problem.newton, scaled.q)
        return self.posed.equations(self._new_system(matrix, scaled.layout), scaled.q)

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
        newton = NewtonSystem(matrix, layout, self.direction, self.posed.equations.is_linear)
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
