"""Follows one method until it reaches a goal, finds a certificate, or has to be stopped."""

from collections.abc import Iterator, Sequence

from conelcp._driver.rays import RayTester
from conelcp._driver.rules import Alarm, Ending, StallDetector, VerificationSchedule, may_be_ray
from conelcp._driver.state import SolveState
from conelcp._driver.stepping import judge, recorded
from conelcp._driver.workspace import Workspace
from conelcp._methods.problem import Step


class Tracker:
    """Follows the steps of one method. It can be resumed with a new goal after reaching one.

    Args:
        method: the method's name, for the history.
        follows_mu: whether the residual falls with μ, as in a fast interior-point method. If not,
            every iterate is verified, and the method alone decides when to give up.
        alarms: further reasons to stop.
    """

    def __init__(
        self,
        work: Workspace,
        state: SolveState,
        method: str,
        steps: Iterator[Step],
        follows_mu: bool = True,
        alarms: Sequence[Alarm] = (),
    ) -> None:
        self.work, self.state, self.method, self.follows_mu = work, state, method, follows_mu
        self._steps, self._alarms = recorded(work, state, method, steps), alarms
        self._rays = RayTester(work, state)
        self._unverified: Step | None = None

    def run_to(self, goal: float) -> Ending:
        """Step until the verified residual is at most `goal`. The trail gets the last step."""
        try:
            self.work.trail.ending = self._follow(goal)
            return self.work.trail.ending
        finally:  # however the method ends, its last iterate may be the best there is
            if self._unverified is not None:
                self._verify(self._unverified)

    def _follow(self, goal: float) -> Ending:
        schedule, stall = VerificationSchedule(goal), StallDetector()
        for step in self._steps:
            self.work.trail.latest = step
            alarm = next(filter(None, (alarm(step) for alarm in self._alarms)), None)
            # A diverged iterate is not verified: its size would excuse its errors as rounding.
            self._unverified = None if alarm is Ending.DIVERGED else step
            if alarm is None and (not self.follows_mu or schedule.is_due(step)):
                residual = self._verify(step)
                if residual <= goal:
                    return Ending.REACHED_GOAL
                if self.follows_mu and stall.has_stalled(step, residual):
                    return Ending.STALLED
                schedule.learn(step, residual)
            if (alarm is Ending.DIVERGED or may_be_ray(step)) and not self.state.solved:
                if self._rays.proves(step.x, self.method):
                    return Ending.CERTIFIED
                if self._rays.is_exhausted:
                    return Ending.STALLED
            if alarm is not None:
                return alarm
        return Ending.STALLED

    def _verify(self, step: Step) -> float:
        self._unverified = None
        answer = judge(self.work, self.state, self.method, step)
        # Without an exact finish, a fast method itself has to lower the sharper error.
        is_final = self.follows_mu and not self.work.posed.wants_exact_finish
        return answer.error if is_final else answer.residual
