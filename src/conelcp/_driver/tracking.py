"""Follows one method until it reaches a goal, finds a certificate or stalls."""

from collections.abc import Iterator
from typing import NamedTuple

from conelcp._driver.rays import RayTester
from conelcp._driver.rules import (
    DivergenceDetector,
    StallDetector,
    VerificationSchedule,
    may_be_ray,
)
from conelcp._driver.state import SolveState
from conelcp._driver.stepping import judge, recorded
from conelcp._driver.workspace import Workspace
from conelcp._methods.problem import Step


class Progress(NamedTuple):
    """Whether the goal was reached, and the last step, if the method took any."""

    reached: bool
    last: Step | None


def run_to_goal(
    work: Workspace,
    state: SolveState,
    method: str,
    steps: Iterator[Step],
    goal: float,
    follows_mu: bool = True,
) -> Progress:
    """Step until the verified residual is at most `goal`. The steps can be resumed afterwards.

    `follows_mu` says that the residual falls with μ, as in a fast interior-point method. If it
    does not, every iterate is verified, and the method alone decides when to give up.
    """
    schedule, stall = VerificationSchedule(goal, goal > state.tol), StallDetector()
    rays, divergence = RayTester(work, state), DivergenceDetector()
    step = unverified = None
    try:
        for step in recorded(work, state, method, steps):
            if method == "adaptive" and divergence.has_diverged(step):
                rays.proves(step.x, method)
                break
            unverified = step
            if not follows_mu or schedule.is_due(step):
                answer, unverified = judge(work, state, method, step), None
                # Without an exact finish, the method itself has to lower the sharper error.
                residual = answer.residual if work.posed.wants_exact_finish else answer.error
                if residual <= goal:
                    return Progress(True, step)
                if follows_mu and stall.has_stalled(step, residual):
                    break
                schedule.learn(step, residual)
            if may_be_ray(step) and not state.solved and rays.proves(step.x, method):
                break
        return Progress(False, step)
    finally:  # however the method ends, its last iterate may be the best there is
        if unverified is not None:
            judge(work, state, method, unverified)
