"""The general route of a complementarity problem: posed, presolved, and given to a strategy."""

from conelcp._base.precision import quietly
from conelcp._base.types import Vector
from conelcp._driver.execution import execute
from conelcp._driver.strategies.complementarity import after_cold_start, complementarity_strategy
from conelcp._driver.strategies.paper import solve_by_paper
from conelcp._driver.workspace import Workspace
from conelcp._methods.paper import Parameters
from conelcp._posing.complementarity import pose_complementarity
from conelcp._problems.complementarity import BoxProblem, ConeProblem, Point
from conelcp._state.state import SolveState


class GeneralRoute:
    """Keeps the last workspace, whose analysis the next problem may be able to use."""

    def __init__(self) -> None:
        self._work: Workspace | None = None

    @quietly
    def solve(
        self,
        problem: ConeProblem | BoxProblem,
        state: SolveState,
        paper: Parameters | None,
        x0: Vector | None,
        s0: Vector | None,
    ) -> None:
        posed = pose_complementarity(problem, self._work.posed if self._work else None)
        start = None
        if x0 is not None:
            start = posed.reduction.reduce_point(Point(x0, problem.slack(x0) if s0 is None else s0))
        if paper is None:
            self._work = Workspace(posed, self._work)
            execute(complementarity_strategy, self._work, state, start)
        else:
            solve_by_paper(posed, state, paper, start)

    @quietly
    def go_on(self, work: Workspace, state: SolveState) -> None:
        """From a workspace on which the default method has been run."""
        execute(after_cold_start, work, state)
