"""The stages that run an interior-point or a Newton method, until it has no more to give."""

from collections.abc import Iterable, Iterator

import numpy as np

from conelcp._base.types import Vector
from conelcp._cones.pair import Pair
from conelcp._driver.polishing import BLUNT, POLISHED, polish_best, polish_from
from conelcp._driver.posed import PosedProblem
from conelcp._driver.rules import Alarm, DivergenceAlarm, Ending, LopsidednessAlarm
from conelcp._driver.state import SolveState
from conelcp._driver.stepping import judge
from conelcp._driver.tracking import Tracker
from conelcp._driver.workspace import Workspace
from conelcp._linalg.threads import threads_for
from conelcp._linalg.vectors import max_abs
from conelcp._methods.adaptive import adaptive, feasible_pair, starting_pair
from conelcp._methods.homogeneous import homogeneous
from conelcp._methods.newton import SHARPNESS, smoothing
from conelcp._methods.problem import Step
from conelcp._problems.complementarity import Point
from conelcp._reductions.automorphism import is_lopsided

_WARM_STEPS = 8
# A re-centred start any nearer the boundary than this cannot change its active set.
_LEAST_WARM_MU = 1e-4
# A fast method is polished at each of these shares of `tol`, until that succeeds.
_GOALS = (1.0, 1e-3)
# On an orthant the active set is usually plain by this residual, so polishing is tried there too.
_EARLY_GOAL = 1e-3
# A slow method is polished first at this residual, and then each time it falls by `_NEXT_GOAL`.
_FIRST_GOAL = 1e-4
_NEXT_GOAL = 0.3
_MAX_GOALS = 30


def judge_origin(posed: PosedProblem, state: SolveState, method: str = "trivial") -> None:
    """z = 0 is the answer if q ∈ K*, and otherwise a finite point to fall back on."""
    standard = posed.standard
    point = Point(np.zeros(standard.q.size), standard.q + standard.cones.project(-standard.q))
    state.offer(posed.verify(point, state.tol), method)


def run_fast_method(
    work: Workspace,
    state: SolveState,
    method: str,
    steps: Iterator[Step],
    alarms: Iterable[Alarm] = (),
) -> None:
    """Run a method whose residual falls with μ, and polish its answer."""
    goals = [share * state.tol for share in _GOALS]
    polyhedral = work.posed.standard.layout.is_polyhedral
    if work.posed.wants_exact_finish and polyhedral and state.tol < _EARLY_GOAL:
        goals.insert(0, _EARLY_GOAL)
    _polish_at_goals(Tracker(work, state, method, steps, alarms=list(alarms)), goals, SHARPNESS)


def run_slow_method(work: Workspace, state: SolveState, method: str, steps: Iterator[Step]) -> None:
    """Run a method that creeps, and try polishing whenever it has come a little nearer."""
    goals = (max(_FIRST_GOAL * _NEXT_GOAL**k, state.tol) for k in range(_MAX_GOALS))
    _polish_at_goals(Tracker(work, state, method, steps, follows_mu=False), goals, BLUNT)


def _polish_at_goals(tracker: Tracker, goals: Iterable[float], sharpness: float) -> None:
    """Alternate between the method and Newton steps from its iterate, until one is exact."""
    work, state = tracker.work, tracker.state
    with threads_for(work.flops):
        for goal in goals:
            ending, step = tracker.run_to(goal), work.trail.latest
            if state.solved and not work.posed.wants_exact_finish:
                return
            if ending is not Ending.REACHED_GOAL or step is None:
                break
            scaling = work.problem.cones.save()  # polishing overwrites it
            polish_from(work, state, step.x - step.s, sharpness=sharpness)
            if state.exactly_solved:
                return
            work.problem.cones.restore(scaling)
        has_own_remedy = ending in (Ending.CERTIFIED, Ending.DIVERGED, Ending.LOPSIDED)
        if (state.solved or not has_own_remedy) and state.method == tracker.method:
            polish_best(work, state)


def _run_adaptive(work: Workspace, state: SolveState, pair: Pair | None = None) -> None:
    standard, alarms = work.posed.standard, list[Alarm]()
    if work.problem.is_linear:
        alarms.append(DivergenceAlarm())
        if not standard.layout.is_polyhedral:
            alarms.append(LopsidednessAlarm(lambda s: is_lopsided(standard, Point(s.x, s.s))))
    run_fast_method(work, state, "adaptive", adaptive(work.problem, pair), alarms)


def cold_start(work: Workspace, state: SolveState) -> None:
    """The default interior-point method, from a start that the data suggest."""
    if work.problem.cones.rank:
        _run_adaptive(work, state)
    else:  # with only free variables there is no path to follow, just a linear system
        with threads_for(work.flops):
            polish_from(work, state, np.zeros(work.problem.q.size))


def feasible_start(work: Workspace, state: SolveState) -> None:
    """The default method from a feasible point, if M turns out to be an M-matrix."""
    with threads_for(work.flops):
        if (pair := feasible_pair(work.problem)) is not None:
            _run_adaptive(work, state, pair)


def far_start(work: Workspace, state: SolveState, inflation: float) -> None:
    """The default method from further out, for a solution far larger than the data suggest."""
    if work.problem.cones.rank:
        pair = starting_pair(work.problem, inflation)
        run_fast_method(work, state, "adaptive", adaptive(work.problem, pair))


def resume(work: Workspace, state: SolveState, point: Point) -> None:
    """The default method, from a scaled interior point."""
    if (pair := work.problem.cones.start(*point)) is not None:
        _run_adaptive(work, state, pair)


def recentred_start(work: Workspace, state: SolveState, point: Point) -> None:
    """The default method, from the central pair that has the same x − s as a scaled point."""
    if not work.problem.cones.rank:
        cold_start(work, state)
        return
    # It lies as far from the boundary as the point is from satisfying the equations.
    mu, difference = max(max_abs(work.problem.residual(*point)), _LEAST_WARM_MU), point.x - point.s
    centred = work.problem.cones.project(difference, mu)
    resume(work, state, Point(centred, centred - difference))


def warm_start(work: Workspace, state: SolveState, start: Point) -> None:
    """From a nearby problem's solution: Newton steps, then a re-centred interior start."""
    scaled = work.scaling.reduce_point(start)
    if judge(work, state, "start", scaled).error <= POLISHED * state.tol:
        return
    with threads_for(work.flops):
        polish_from(work, state, scaled.x - scaled.s, _WARM_STEPS)
    if not state.solved and work.problem.cones.rank:
        recentred_start(work, state, scaled)


def embed(work: Workspace, state: SolveState) -> None:
    """The default method on the homogeneous embedding, which also finds certificates."""
    run_fast_method(work, state, "homogeneous", homogeneous(work.embedding()))


def smooth(work: Workspace, state: SolveState, difference: Vector, mu: float) -> None:
    """The smoothing Newton method, from x − s = `difference` and this much smoothing."""
    run_fast_method(work, state, "smoothing", smoothing(work.problem, difference, mu))
