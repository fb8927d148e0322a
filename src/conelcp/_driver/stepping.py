"""Takes a method's steps within the budget, and hands its iterates to the verifier."""

import dataclasses
import math
from collections.abc import Iterator

from conelcp._base.records import Iteration
from conelcp._driver.state import SolveState
from conelcp._driver.workspace import Workspace
from conelcp._linalg.vectors import dot, max_abs
from conelcp._methods.problem import Step
from conelcp._problems.complementarity import Point
from conelcp._verifiers.base import Answer


def recorded(
    work: Workspace, state: SolveState, method: str, steps: Iterator[Step]
) -> Iterator[Step]:
    """The same steps, each allowed by the budget, logged in the user's units and called back."""
    product_units, rank = work.scaling.columns / work.scaling.rows, work.problem.cones.rank or 1
    state.budget.check()
    for step in steps:
        residual = step.residual / work.scaling.rows
        norm = math.sqrt(dot(residual, residual))
        mu = dot(step.x * product_units, step.s) / rank if step.mu else 0.0
        iteration = Iteration(mu, norm, step.alpha, step.delta, step.kappa, method)
        state.budget.record(iteration)
        if state.callback:
            standard = work.scaling.restore_point(Point(step.x, step.s))
            point = work.posed.reduction.restore_point(standard)
            state.callback(dataclasses.replace(iteration, x=point.x, s=point.s))
        yield step
        state.budget.check()


def judge(work: Workspace, state: SolveState, method: str, step: Step | Point) -> Answer:
    """Verify a scaled point, and keep it if it is the best so far."""
    point = work.scaling.restore_point(Point(step.x, step.s))
    answer = work.posed.verify(point)
    state.offer(answer, point, method, distance(work, step))
    return answer


def distance(work: Workspace, step: Step | Point) -> float:
    """How far a scaled point is from a solution, in one norm over all rows."""
    residual = step.residual if isinstance(step, Step) else work.problem.residual(step.x, step.s)
    return max(max_abs(residual), max_abs(work.problem.cones.layout.block_sums(step.x * step.s)))
