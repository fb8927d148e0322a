"""The exact finish: semismooth Newton steps from a point near a solution."""

import math

from conelcp._base.types import Vector
from conelcp._driver.state import NEAR, SolveState
from conelcp._driver.stepping import judge, recorded
from conelcp._driver.workspace import Workspace
from conelcp._linalg.vectors import max_abs
from conelcp._methods.newton import SHARPNESS, polish

_MAX_STEPS = 8
# Polishing is complete once the error is this share of `tol`.
POLISHED = 1e-3
# A blunter derivative of the projection damps the steps where the solution is not unique.
BLUNT = 1e-4


def polish_from(
    work: Workspace,
    state: SolveState,
    difference: Vector,
    max_steps: int = _MAX_STEPS,
    sharpness: float = SHARPNESS,
) -> None:
    """Take Newton steps from x − s = `difference`, until two have failed to halve the error.

    The first such step is forgiven because it may only have changed the active set.
    """
    steps, least, setbacks = polish(work.problem, difference, max_steps, sharpness), math.inf, 0
    for step in recorded(work, state, "newton", steps):
        answer = judge(work, state, "newton", step)
        if answer is state.best and answer.error <= POLISHED * state.tol:
            return
        # The verified error is about 1 as long as any row is wrong, so progress is told by a norm.
        norm = max_abs(step.residual)
        if not norm < least / 2:
            setbacks += 1
            if setbacks > 1 or state.exactly_solved:
                return
        least = min(least, norm)


def polish_best(work: Workspace, state: SolveState) -> None:
    """Polish the best point so far, if it is near: with the sharp derivative, then the blunt."""
    best = work.trail.best
    if best is not None and min(state.residual, work.trail.distance) <= NEAR:
        for sharpness in (SHARPNESS, BLUNT):
            if not state.exactly_solved:
                polish_from(work, state, best.x - best.s, sharpness=sharpness)
