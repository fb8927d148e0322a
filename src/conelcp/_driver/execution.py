"""Runs the stages of a strategy in turn, until the problem is decided."""

import contextlib
import math
from collections.abc import Callable, Iterator

from conelcp._driver import stages
from conelcp._driver.budget import OutOfBudget
from conelcp._driver.state import SolveState
from conelcp._driver.workspace import Workspace
from conelcp._linalg.threads import threads_for
from conelcp._problems.complementarity import Point

# A strategy yields stages one at a time, so it can choose each from what the last one found.
Stage = Callable[[], None]
Strategy = Callable[[Workspace, SolveState], Iterator[Stage]]


def execute(
    strategy: Strategy,
    work: Workspace,
    state: SolveState,
    start: Point | None = None,
    try_origin: bool = True,
) -> None:
    """Leave in `state` a finite answer, and a verdict if one can be had within the budget.

    Args:
        start: a point of the standard form to try first.
        try_origin: whether z = 0 may be the answer, other than as a last resort.
    """
    with threads_for(work.flops):
        with contextlib.suppress(OutOfBudget):
            if try_origin and (work.scaling.origin_solves or not work.problem.is_linear):
                stages.judge_origin(work, state)
            if start is not None and not state.decided:
                stages.warm_start(work, state, start)
                if not state.decided:  # nothing from earlier problems may hold back a cold solve
                    work = Workspace(work.posed)
            for stage in () if state.decided else strategy(work, state):
                stage()
                if state.decided:
                    break
        if state.residual == math.inf or (try_origin and not state.solved):
            stages.judge_origin(work, state)
