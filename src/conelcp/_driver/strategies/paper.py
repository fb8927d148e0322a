"""`method="wide"`: the paper's algorithm alone, with its parameters used as given."""

import math
from collections.abc import Iterator
from functools import partial

from conelcp._base.errors import InputError
from conelcp._cones.base import FREE
from conelcp._driver.execution import Stage, run_stages
from conelcp._driver.rules import Ending
from conelcp._driver.stages import iterative
from conelcp._driver.stages.refinement import refine
from conelcp._driver.strategies.complementarity import MONOTONE_SHIFT
from conelcp._driver.tracking import Tracker
from conelcp._driver.workspace import Workspace
from conelcp._linalg.matrices import is_monotone
from conelcp._linalg.threads import threads_for
from conelcp._methods.paper import Parameters
from conelcp._methods.wide import Wide
from conelcp._posing.posed import PosedProblem, PosedProgram
from conelcp._problems.complementarity import Point
from conelcp._reductions.merging import Merging, opposite_pairs
from conelcp._reductions.presolve import Presolve
from conelcp._reductions.scaling import Scaling
from conelcp._state.state import SolveState

# Where `max_iter` is not given. Csizmadia's matrix of order 40 takes about 1,500.
_DEFAULT_MAX_ITER = 2000
# Without an exact finish, x can err by the root of the gap. So once the residual is within `tol`,
# up to this many more iterations aim at `_MARGIN` times `tol`.
_EXTRA_ITERATIONS = 3
_MARGIN = 0.1


def solve_by_paper(
    posed: PosedProblem, state: SolveState, parameters: Parameters, start: Point | None
) -> None:
    """`start` is a point of the standard form, which must lie in the neighbourhood.

    Without one, rows and columns are scaled apart unless M is monotone, which lowers its handicap.
    """
    if state.budget.max_iter == math.inf:
        state.budget.max_iter = _DEFAULT_MAX_ITER
    with state.budget.enforced():
        work = _workspace(posed, parameters, state.tol, may_rescale=start is None)
        run_stages(partial(_strategy, parameters, start), work, state)
    if state.residual == math.inf:
        iterative.judge_origin(posed, state)


def _workspace(
    posed: PosedProblem, parameters: Parameters, tol: float, may_rescale: bool
) -> Workspace:
    if isinstance(posed, PosedProgram):  # forced or split variables leave no central path to follow
        posed = posed.presolved(Presolve(posed.standard, posed.first_multiplier, tol))
        if (pairs := opposite_pairs(posed.standard))[0].size:
            posed = posed.presolved(Merging(posed.standard, *pairs))
    scaling = Scaling.symmetric(posed.standard, posed.find_units(), by_part=may_rescale)
    if may_rescale and not (
        posed.is_monotone or is_monotone(scaling.reduced.matrix, MONOTONE_SHIFT)
    ):
        scaling = Scaling.two_sided(posed.standard)
    return Workspace(posed, direction=parameters.direction, scaling=scaling)


def _strategy(
    parameters: Parameters, start: Point | None, work: Workspace, state: SolveState
) -> Iterator[Stage]:
    if not work.posed.standard.cones.rank:  # with only free variables there is no path to follow
        yield partial(iterative.cold_start, work, state)
    elif isinstance(work.posed, PosedProgram):
        yield partial(_iterate_to_stall, parameters, work, state)
        yield partial(refine, work, state, partial(_iterate_to_stall, parameters))
    else:
        yield partial(_iterate, work, state, parameters, start)


def _iterate_to_stall(
    parameters: Parameters, work: Workspace, state: SolveState, *_: Point
) -> None:
    """A program's last digits are often out of reach of one run, so this one ends at a stall."""
    with threads_for(work.flops):
        method = Wide(work.problem, parameters)
        Tracker(work, state).follow("wide", method).run_to(state.tol)
    _explain(method, state)


def _iterate(
    work: Workspace, state: SolveState, parameters: Parameters, start: Point | None
) -> None:
    method = Wide(work.problem, parameters)
    if start is not None:
        _start_at(method, work, parameters, start)
    with threads_for(work.flops):
        tracker = Tracker(work, state).follow("wide", method, follows_mu=False)
        if tracker.run_to(state.tol) == Ending.REACHED_GOAL:
            method.remaining = _EXTRA_ITERATIONS
            tracker.run_to(_MARGIN * state.tol)
    _explain(method, state)


def _explain(method: Wide, state: SolveState) -> None:
    if (ending := method.ending) is not None:
        state.advice = (
            f'The paper\'s method stopped: {ending.value}. Try the default, method="auto".'
        )


def _start_at(method: Wide, work: Workspace, parameters: Parameters, start: Point) -> None:
    cones = work.problem.cones
    x, s = work.scaling.reduce_point(start)
    s[cones.layout.kinds == FREE] = 0
    for name, vector in (("x0", x), ("s0", s)):
        if not cones.eigenvalues(vector).min() > 0:
            raise InputError(f"{name} must lie strictly inside the cone, but is outside or on it")
    if not method.start_at(x, s):
        raise InputError(
            f"x0 and s0 are not in the neighbourhood N(tau={parameters.tau:g}, "
            f"beta={parameters.beta:g}): their products are too uneven. Centre them or lower tau"
        )
