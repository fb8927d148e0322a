"""The stages of a conic program."""

from collections.abc import Iterator
from functools import partial
from itertools import chain

from conelcp._base.records import Status
from conelcp._driver.execution import Stage, execute
from conelcp._driver.stages import iterative
from conelcp._driver.stages.decomposition import solve_by_cliques
from conelcp._driver.stages.elastic import refute_dual, refute_program
from conelcp._driver.strategies.convex import convex_remedies
from conelcp._driver.workspace import Workspace
from conelcp._posing.posed import PosedProgram
from conelcp._posing.program import SMALL_BLOCKS
from conelcp._state.state import SolveState


def program_strategy(work: Workspace, state: SolveState) -> Iterator[Stage]:
    posed = work.posed
    assert isinstance(posed, PosedProgram)
    state.advice = "The program may lack an interior point or an attained optimum; check its model."

    by_cliques: Stage = partial(solve_by_cliques, work, state)
    first: Stage = partial(iterative.cold_start, work, state)
    for stage in chain([by_cliques, first], convex_remedies(work, state)):
        yield partial(_confirming_rays, posed, state, stage)
    if posed.standard.cones.flops < SMALL_BLOCKS:  # an elastic matrix block has no Schur form
        yield partial(refute_program, posed, state)
        if not state.nearly_solved:
            yield partial(_confirming_rays, posed, state, partial(refute_dual, posed, state))
    yield partial(_without_multipliers, posed, state)


def _without_multipliers(posed: PosedProgram, state: SolveState) -> None:
    """On the edge of feasibility y grows without bound, where with no objective y = 0 would do."""
    if state.best is not None:
        x, y = state.best.fields["x"], state.best.fields["y"]
        state.offer(posed.verifier.verify((x, 0 * y), state.tol), state.method)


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
