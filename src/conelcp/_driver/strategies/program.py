"""The stages of a conic program."""

from collections.abc import Iterator
from functools import partial

from conelcp._base.records import Status
from conelcp._driver import stages
from conelcp._driver.elastic import refute_program
from conelcp._driver.execution import Stage, execute
from conelcp._driver.posed import PosedProgram
from conelcp._driver.refinement import refine
from conelcp._driver.state import SolveState
from conelcp._driver.workspace import Workspace

# Starts this many times the usual size, for a solution far larger than the data.
_FAR_STARTS = (1e3, 1e6)


def program_strategy(work: Workspace, state: SolveState) -> Iterator[Stage]:
    posed = work.posed
    assert isinstance(posed, PosedProgram)
    state.advice = "The program may lack an interior point or an attained optimum; check its model."

    def checked(stage: Stage) -> Stage:
        return partial(_confirming_rays, posed, state, stage)

    yield checked(partial(stages.cold_start, work, state))
    yield checked(partial(refine, work, state))
    yield checked(partial(stages.embed, work, state))
    yield checked(partial(refine, work, state))
    if not (state.nearly_solved or work.problem.newton.schur_algebras):
        yield partial(refute_program, posed, state)
    for inflation in _FAR_STARTS:
        yield checked(partial(stages.far_start, Workspace(posed), state, inflation))


def _confirming_rays(posed: PosedProgram, state: SolveState, stage: Stage) -> None:
    """Run a stage. A ray that it finds makes the program unbounded only if it is feasible."""
    stage()
    if state.certificate is None or state.certificate.status != Status.UNBOUNDED:
        return
    ray, state.certificate, feasibility = state.certificate, None, state.for_subproblem()
    execute(program_strategy, Workspace(posed.without_objective()), feasibility)
    state.certificate = ray if feasibility.solved else feasibility.certificate
    if state.certificate is None:
        state.budget.check()
