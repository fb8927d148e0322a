"""The stages that run an interior-point or a Newton method, until it has no more to give."""

from collections.abc import Iterator

import numpy as np

from conelcp._base.types import Vector
from conelcp._driver.tracking import Tracker
from conelcp._driver.workspace import Workspace
from conelcp._linalg.threads import threads_for
from conelcp._methods.adaptive import Adaptive
from conelcp._methods.homogeneous import Homogeneous
from conelcp._methods.method import Interpreted, Method
from conelcp._methods.newton import smoothing
from conelcp._methods.step import Step
from conelcp._posing.posed import PosedProblem
from conelcp._problems.complementarity import Point
from conelcp._state.state import SolveState


def judge_origin(posed: PosedProblem, state: SolveState, method: str = "trivial") -> None:
    """z = 0 is the answer if q ∈ K*, and otherwise a finite point to fall back on."""
    standard = posed.standard
    point = Point(np.zeros(standard.q.size), standard.q + standard.cones.project(-standard.q))
    state.offer(posed.verify(point, state.tol), method)


def run_fast_method(work: Workspace, state: SolveState, name: str, method: Method) -> None:
    """Run a method whose residual falls with μ, and polish its answer."""
    with threads_for(work.flops):
        Tracker(work, state).follow(name, method).run()


def run_slow_method(work: Workspace, state: SolveState, name: str, steps: Iterator[Step]) -> None:
    """Run a method that creeps, and try polishing whenever it has come a little nearer."""
    with threads_for(work.flops):
        Tracker(work, state).follow(name, Interpreted(steps), follows_mu=False).run()


def cold_start(work: Workspace, state: SolveState) -> None:
    """The default interior-point method, from a start that the data suggest."""
    with threads_for(work.flops):
        Tracker(work, state).cold_start()


def feasible_start(work: Workspace, state: SolveState) -> None:
    """The default method from a feasible point, if M turns out to be an M-matrix."""
    with threads_for(work.flops):
        if (method := Adaptive(work.problem)).start_above_solution():
            Tracker(work, state).resume(method)


def far_start(work: Workspace, state: SolveState, inflation: float) -> None:
    """The default method from further out, for a solution far larger than the data suggest."""
    run_fast_method(work, state, "adaptive", Adaptive(work.problem, inflation))


def resume(work: Workspace, state: SolveState, point: Point) -> None:
    """The default method, from a scaled interior point."""
    with threads_for(work.flops):
        if (method := Adaptive(work.problem)).start_at(*point):
            Tracker(work, state).resume(method)


def recentred_start(work: Workspace, state: SolveState, point: Point) -> None:
    """The default method, from the central pair that has the same x − s as a scaled point."""
    with threads_for(work.flops):
        Tracker(work, state).recentred_start(point)


def warm_start(work: Workspace, state: SolveState, start: Point) -> None:
    """From a nearby problem's solution: Newton steps, then a re-centred interior start."""
    with threads_for(work.flops):
        Tracker(work, state).warm_start(work.scaling.reduce_point(start))


def embed(work: Workspace, state: SolveState) -> None:
    """The default method on the homogeneous embedding, which also finds certificates."""
    run_fast_method(work, state, "homogeneous", Homogeneous(work.embedding()))


def smooth(work: Workspace, state: SolveState, difference: Vector, mu: float) -> None:
    """The smoothing Newton method, from x − s = `difference` and this much smoothing."""
    run_fast_method(work, state, "smoothing", Interpreted(smoothing(work.problem, difference, mu)))
