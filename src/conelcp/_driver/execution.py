"""Runs the stages of a strategy in turn, until the problem is decided."""

from collections.abc import Callable, Iterator
from time import monotonic

from conelcp._driver.stages import iterative
from conelcp._driver.workspace import Workspace
from conelcp._problems.complementarity import Point
from conelcp._reductions.presolve import Presolve
from conelcp._state.state import SolveState

# A strategy yields stages one at a time, so it can choose each from what the last one found.
Stage = Callable[[], object]
Strategy = Callable[[Workspace, SolveState], Iterator[Stage]]
# Remedies always get this many seconds, so that the verdict of a quick solve is reproducible.
_PATIENCE = 20


def execute(
    strategy: Strategy, work: Workspace, state: SolveState, start: Point | None = None
) -> None:
    """Leave in `state` a finite answer, and a verdict if one can be had within the budget.

    `start` is a point of the standard form to try first.
    """
    posed = work.posed
    with state.budget.enforced():
        if posed.standard.is_solved_by_zero or not posed.equations.is_linear:
            iterative.judge_origin(posed, state)
        if start is not None and not state.decided:
            iterative.warm_start(work, state, start)
            work = Workspace(posed)  # nothing from earlier problems may hold back a cold solve
        if not state.decided:
            _presolve_and_run(strategy, work, state, state.tol)
    if not state.solved:
        iterative.judge_origin(posed, state)


def _presolve_and_run(strategy: Strategy, work: Workspace, state: SolveState, tol: float) -> None:
    posed, presolve = work.posed, None
    if posed.equations.is_linear:
        presolve = Presolve(posed.standard, posed.first_multiplier, tol)
    if presolve is None or presolve.reduced is posed.standard:
        run_stages(strategy, work, state)
        return
    posed = posed.presolved(presolve)
    if posed.standard.is_solved_by_zero:
        iterative.judge_origin(posed, state, "presolve")
    run_stages(strategy, Workspace(posed), state)
    if not (state.decided or presolve.is_exact):  # at a huge x, the equations left out may matter
        _presolve_and_run(strategy, work, state, 0)


def run_stages(strategy: Strategy, work: Workspace, state: SolveState) -> None:
    """Run stages until the problem is decided, none is left, or `OutOfBudget` is raised.

    Close to `tol`, no stage begins once the last progress lies further back than it took to make.
    """
    if state.decided:
        return
    started = progressed = monotonic()
    residual = state.residual
    for stage in strategy(work, state):
        stage()
        if state.decided:
            return
        if state.residual < residual / 2:
            residual, progressed = state.residual, monotonic()
        if state.nearly_solved and monotonic() - progressed > max(progressed - started, _PATIENCE):
            return
