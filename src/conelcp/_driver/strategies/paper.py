"""`method="wide"`: the paper's algorithm alone, with its parameters used as given."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import islice

from conelcp._base.errors import InputError
from conelcp._cones.base import FREE
from conelcp._cones.pair import Pair
from conelcp._cones.product import in_neighbourhood
from conelcp._driver import stages
from conelcp._driver.execution import Stage, run_stages
from conelcp._driver.posed import PosedProblem, PosedProgram
from conelcp._driver.refinement import refine
from conelcp._driver.rules import Ending
from conelcp._driver.state import SolveState
from conelcp._driver.strategies.complementarity import MONOTONE_SHIFT
from conelcp._driver.tracking import Tracker
from conelcp._driver.workspace import Workspace
from conelcp._linalg.matrices import is_monotone
from conelcp._linalg.threads import threads_for
from conelcp._methods.problem import Step
from conelcp._methods.wide import Parameters, wide
from conelcp._problems.complementarity import Point
from conelcp._reductions.presolve import Presolve
from conelcp._reductions.scaling import Scaling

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
        work = _workspace(posed, parameters, may_rescale=start is None)
        run_stages(partial(_strategy, parameters, start), work, state)
    if state.residual == math.inf:
        stages.judge_origin(posed, state)


def _workspace(posed: PosedProblem, parameters: Parameters, may_rescale: bool) -> Workspace:
    if isinstance(posed, PosedProgram):  # forced variables would leave no central path to follow
        posed = posed.presolved(Presolve(posed.standard, posed.first_multiplier))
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
        yield partial(stages.cold_start, work, state)
    elif isinstance(work.posed, PosedProgram):
        yield partial(_iterate_to_stall, parameters, work, state)
        yield partial(refine, work, state, partial(_iterate_to_stall, parameters))
    else:
        pair = start and _checked_start(work, parameters, start)
        yield partial(_iterate, work, state, parameters, pair)


def _steps(
    work: Workspace, state: SolveState, parameters: Parameters, pair: Pair | None
) -> Iterator[Step]:
    ending = yield from wide(work.problem, parameters, pair)
    state.advice = f'The paper\'s method stopped: {ending.value}. Try the default, method="auto".'


def _iterate_to_stall(
    parameters: Parameters, work: Workspace, state: SolveState, *_: Point
) -> None:
    """A program's last digits are often out of reach of one run, so this one ends at a stall."""
    with threads_for(work.flops):
        Tracker(work, state, "wide", _steps(work, state, parameters, None)).run_to(state.tol)


def _iterate(work: Workspace, state: SolveState, parameters: Parameters, pair: Pair | None) -> None:
    steps = _steps(work, state, parameters, pair)
    with threads_for(work.flops):
        tracker = Tracker(work, state, "wide", steps, follows_mu=False)
        if tracker.run_to(state.tol) is Ending.REACHED_GOAL:
            extra = islice(steps, _EXTRA_ITERATIONS)
            Tracker(work, state, "wide", extra, follows_mu=False).run_to(_MARGIN * state.tol)


def _checked_start(work: Workspace, parameters: Parameters, start: Point) -> Pair:
    cones = work.problem.cones
    x, s = work.scaling.reduce_point(start)
    s[cones.layout.kinds == FREE] = 0
    for name, vector in (("x0", x), ("s0", s)):
        if not cones.eigenvalues(vector).min() > 0:
            raise InputError(f"{name} must lie strictly inside the cone, but is outside or on it")
    pair = cones.start(x, s)
    products = None if pair is None else cones.trial(pair)
    if products is None or not in_neighbourhood(products, parameters.tau, parameters.beta):
        raise InputError(
            f"x0 and s0 are not in the neighbourhood N(tau={parameters.tau:g}, "
            f"beta={parameters.beta:g}): their products are too uneven. Centre them or lower tau"
        )
    assert pair is not None
    return pair
