"""The path of a conic program, alone or in a sequence."""

import math
from typing import Any

from conelcp._base.precision import quietly
from conelcp._base.records import Status
from conelcp._driver.budget import OutOfBudget, Settings
from conelcp._driver.execution import execute
from conelcp._driver.posed import PosedProgram
from conelcp._driver.state import SolveState
from conelcp._driver.strategies.paper import solve_by_paper
from conelcp._driver.strategies.program import program_strategy
from conelcp._driver.workspace import Workspace
from conelcp._forms.program import pose_conditions
from conelcp._paths.active_sets import search_active_sets
from conelcp._problems.conditions import Conditions
from conelcp._problems.program import Program, ProgramPoint
from conelcp._verifiers.program import ProgramVerifier


class ProgramPath:
    """Keeps whatever the next program, if it is like the last, can use."""

    _conditions: Conditions | None = None
    _posed: PosedProgram | None = None
    _work: Workspace | None = None

    def solve(
        self, program: Program, settings: Settings, start: ProgramPoint | None = None
    ) -> dict[str, Any]:
        """The fields of the result."""
        self._conditions = conditions = Conditions(program, self._conditions)
        state, verifier = SolveState(settings), ProgramVerifier(conditions)
        if settings.paper is None:
            try:  # noqa: SIM105 (contextlib.suppress would be a tenth of a small solve)
                search_active_sets(verifier, state)
            except OutOfBudget:
                pass
        if not state.decided:
            self._solve_posed(verifier, state, settings, start)
        fields = state.report()
        if fields["certificate"] is not None:
            fields["objective"] = math.inf if fields["status"] == Status.INFEASIBLE else -math.inf
        return fields

    @quietly
    def _solve_posed(
        self,
        verifier: ProgramVerifier,
        state: SolveState,
        settings: Settings,
        start: ProgramPoint | None,
    ) -> None:
        self._posed = posed = pose_conditions(verifier, self._posed)
        if settings.paper is None:
            self._work = Workspace(posed, self._work)
            point = start and posed.reduction.reduce_point(start)
            execute(program_strategy, self._work, state, point)
        else:
            solve_by_paper(posed, state, settings.paper, None)
