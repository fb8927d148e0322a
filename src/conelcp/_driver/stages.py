"""The stages that strategies are made of. Each runs one method until it has no more to give."""

from collections.abc import Iterable, Iterator

import numpy as np

from conelcp._base.types import Vector
from conelcp._driver.polishing import BLUNT, POLISHED, polish_best, polish_from
from conelcp._driver.state import SolveState
from conelcp._driver.stepping import judge
from conelcp._driver.tracking import run_to_goal
from conelcp._driver.workspace import Workspace
from conelcp._linalg.vectors import max_abs
from conelcp._methods.adaptive import adaptive, starting_pair
from conelcp._methods.homogeneous import homogeneous
from conelcp._methods.newton import SHARPNESS, smoothing
from conelcp._methods.pivoting import pivoting
from conelcp._methods.problem import Step
from conelcp._problems.complementarity import Point

_WARM_STEPS = 8
# A re-centred start any nearer the boundary than this cannot change its active set.
_LEAST_WARM_MU = 1e-4
# A fast method is polished at each of these shares of `tol`, until that succeeds.
_GOALS = (1.0, 1e-3, 1e-6)
# On an orthant the active set is usually plain by this residual, so polishing is tried there too.
_EARLY_GOAL = 1e-3
# A slow method is polished first at this residual, and then each time it falls by `_NEXT_GOAL`.
_FIRST_GOAL = 1e-4
_NEXT_GOAL = 0.3
_MAX_GOALS = 30


def judge_origin(work: Workspace, state: SolveState) -> None:
    """z = 0 is the answer if q ∈ K*, and otherwise a finite point to fall back on."""
    standard = work.posed.standard
    point = Point(np.zeros(standard.q.size), standard.q + standard.cones.project(-standard.q))
    state.offer(work.posed.verify(point), point, "trivial")


def run_fast_method(work: Workspace, state: SolveState, method: str, steps: Iterator[Step]) -> None:
    """Run a method whose residual falls with μ, and polish its answer."""
    goals = [share * state.tol for share in _GOALS]
    polyhedral = work.posed.standard.layout.is_polyhedral
    if work.posed.wants_exact_finish and polyhedral and state.tol < _EARLY_GOAL:
        goals.insert(0, _EARLY_GOAL)
    _polish_at_goals(work, state, method, steps, goals, is_fast=True)


def run_slow_method(work: Workspace, state: SolveState, method: str, steps: Iterator[Step]) -> None:
    """Run a method that creeps, and try polishing whenever it has come a little nearer."""
    goals = (max(_FIRST_GOAL * _NEXT_GOAL**k, state.tol) for k in range(_MAX_GOALS))
    _polish_at_goals(work, state, method, steps, goals, is_fast=False)


def _polish_at_goals(
    work: Workspace,
    state: SolveState,
    method: str,
    steps: Iterator[Step],
    goals: Iterable[float],
    is_fast: bool,
) -> None:
    cones = work.problem.cones
    for goal in goals:
        reached, step = run_to_goal(work, state, method, steps, goal, follows_mu=is_fast)
        if step is None or _is_finished(work, state):
            return
        if not reached:
            break
        scaling = cones.save()  # polishing overwrites it, and the method may have to go on
        polish_from(work, state, step.x - step.s, sharpness=SHARPNESS if is_fast else BLUNT)
        if state.exactly_solved:
            return
        cones.restore(scaling)
    if state.method == method:
        polish_best(work, state)


def _is_finished(work: Workspace, state: SolveState) -> bool:
    return state.certificate is not None or (state.solved and not work.posed.wants_exact_finish)


def cold_start(work: Workspace, state: SolveState) -> None:
    """The default interior-point method, from a start that the data suggest."""
    if work.problem.cones.rank:
        run_fast_method(work, state, "adaptive", adaptive(work.problem))
    else:  # with only free variables there is no path to follow, just a linear system
        polish_from(work, state, np.zeros(work.problem.q.size))


def far_start(work: Workspace, state: SolveState, inflation: float) -> None:
    """The same from further out, for a solution far larger than the data suggest."""
    if work.problem.cones.rank:
        pair = starting_pair(work.problem, inflation)
        run_fast_method(work, state, "adaptive", adaptive(work.problem, pair))


def embed(work: Workspace, state: SolveState) -> None:
    """The default method on the homogeneous embedding, which also finds certificates."""
    run_fast_method(work, state, "homogeneous", homogeneous(work.embedding()))


def smooth(work: Workspace, state: SolveState, difference: Vector, mu: float) -> None:
    """The smoothing Newton method, from x − s = `difference` and this much smoothing."""
    run_fast_method(work, state, "smoothing", smoothing(work.problem, difference, mu))


def pivot(work: Workspace, state: SolveState, covering: Vector) -> None:
    """Lemke's method with this covering vector."""
    steps = pivoting(work.problem, covering)
    last = run_to_goal(work, state, "pivoting", steps, 0.0, follows_mu=False).last
    if last is not None and not state.decided:
        polish_from(work, state, last.x - last.s)


def warm_start(work: Workspace, state: SolveState, start: Point) -> None:
    """From a nearby problem's solution: Newton steps, then a re-centred interior start."""
    x, s = scaled = work.scaling.reduce_point(start)
    if judge(work, state, "start", scaled).error <= POLISHED * state.tol:
        return
    polish_from(work, state, x - s, _WARM_STEPS)
    if not state.solved and work.problem.cones.rank:
        recentred_start(work, state, x, s)


def recentred_start(work: Workspace, state: SolveState, x: Vector, s: Vector) -> None:
    """The default method, from the central pair that has the difference of a scaled x and s."""
    problem, cones = work.problem, work.problem.cones
    # On the central path, as far from the boundary as the old answer is from solving this problem.
    mu = max(max_abs(problem.residual(x, s)), _LEAST_WARM_MU)
    centred = cones.project(x - s, mu)
    pair = cones.start(centred, centred - (x - s))
    if pair is not None:
        run_fast_method(work, state, "adaptive", adaptive(problem, pair))
