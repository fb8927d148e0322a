"""Takes a method's steps within the budget, and hands its iterates to the verifier."""

import dataclasses
import math
from collections.abc import Iterator

from conelcp._base.records import Iteration
from conelcp._driver.posed import PosedProgram
from conelcp._driver.state import SolveState, ranking
from conelcp._driver.workspace import Workspace
from conelcp._linalg.vectors import dot, max_abs
from conelcp._methods.problem import Step
from conelcp._problems.complementarity import Point
from conelcp._verifiers.base import Answer


def recorded(
    work: Workspace, state: SolveState, method: str, steps: Iterator[Step]
) -> Iterator[Step]:
    """The same steps, each allowed by the budget, logged in the user's units and called back."""
    product_units, rank = (
        work.scaling.columns / work.scaling.rows,
        work.posed.standard.cones.rank or 1,
    )
    state.budget.check()
    for step in steps:
        residual = step.residual / work.scaling.rows
        norm = math.sqrt(dot(residual, residual))
        mu = dot(step.x * product_units, step.s) / rank if step.mu else 0.0
        iteration = Iteration(mu, norm, step.alpha, step.delta, step.kappa, method)
        state.budget.record(iteration, _objective(work, step) if state.budget.verbose else None)
        if state.callback:
            standard = work.scaling.restore_point(Point(step.x, step.s))
            point = work.posed.reduction.restore_point(standard)
            state.callback(dataclasses.replace(iteration, x=point.x, s=point.s))
        yield step
        state.budget.check()


def _objective(work: Workspace, step: Step) -> float | None:
    if not isinstance(work.posed, PosedProgram):
        return None
    point = work.posed.reduction.restore_point(work.scaling.restore_point(Point(step.x, step.s)))
    return work.posed.objective(point.x)


def judge(work: Workspace, state: SolveState, method: str, step: Step | Point) -> Answer:
    """Verify a scaled point, and keep it if it is the best so far."""
    point, trail = Point(step.x, step.s), work.trail
    answer = work.posed.verify(work.scaling.restore_point(point), state.tol)
    residual = step.residual if isinstance(step, Step) else work.problem.residual(step.x, step.s)
    products = work.posed.standard.layout.block_sums(step.x * step.s)
    distance = max(max_abs(residual), max_abs(products))
    state.offer(answer, method, work.scaling.shrinkage * distance)
    if (rank := ranking(answer, distance, state.tol)) < trail.rank:
        trail.best, trail.rank, trail.distance = point, rank, distance
    return answer
