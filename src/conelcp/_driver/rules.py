"""The rules by which the driver watches a method. Each looks only at the method's steps."""

import math
from collections.abc import Callable
from enum import Enum, auto

from conelcp._base.precision import ROUNDING
from conelcp._linalg.vectors import max_abs
from conelcp._methods.problem import Step

# An iterate is verified once its predicted residual is within this factor of the goal.
_WORTH_VERIFYING = 10.0
# The residual per unit of μ until one is verified. The guess is low, so no solution is overlooked.
_FIRST_GUESS = 1e-3
# A method has stalled once μ falls by this factor while a residual below it does not halve.
_STALL = 1e-3
# Below this μ the same holds for any residual: what is left lies in rows too small to be seen.
_SPENT = 1e-18
# Iterates have run away once they have grown by this factor without halving their error.
_RUNAWAY = 1e3
# They are stuck once this many steps in a row are shorter than `_STUCK_LENGTH` and raise μ.
_STUCK_STEPS = 4
_STUCK_LENGTH = 0.2
# A scaled iterate this large is tried as a certificate.
_HUGE = 1e6


class Ending(Enum):
    """Why the driver stopped following a method."""

    REACHED_GOAL = auto()
    CERTIFIED = auto()
    DIVERGED = auto()
    LOPSIDED = auto()
    STALLED = auto()


# An alarm sees every step, and returns the reason to stop or None.
Alarm = Callable[[Step], Ending | None]


class VerificationSchedule:
    """Verifying costs a good part of an iteration, so it waits until it could succeed.

    The residual is predicted to fall in proportion to μ.
    """

    def __init__(self, goal: float) -> None:
        self._goal = goal
        self._residual_per_mu: float | None = None

    def is_due(self, step: Step) -> bool:
        if self._residual_per_mu is None:
            self._residual_per_mu = _FIRST_GUESS / max(step.mu, 1)
        predicted = step.mu * self._residual_per_mu
        return predicted <= _WORTH_VERIFYING * self._goal

    def learn(self, step: Step, residual: float) -> None:
        if step.mu > 0:
            self._residual_per_mu = min(residual, 1) / step.mu


class StallDetector:
    """Near a solution, μ can go on falling while rounding holds the residual where it is."""

    def __init__(self) -> None:
        self._residual, self._mu = math.inf, 0.0

    def has_stalled(self, step: Step, residual: float) -> bool:
        if residual < self._residual / 2 or step.points_to_ray:
            self._residual, self._mu = residual, step.mu
        return step.mu < _STALL * self._mu and (self._residual < _STALL or step.mu < _SPENT)


class DivergenceAlarm:
    """Sounds when the iterates run away from their best point, or are stuck while μ rises.

    Then there is no solution, or only one far larger than the start.
    """

    def __init__(self) -> None:
        self._least_error, self._size = math.inf, math.inf
        self._mu, self._stuck_steps = math.inf, 0

    def __call__(self, step: Step) -> Ending | None:
        error, size = max(step.mu, max_abs(step.residual)), max(max_abs(step.x), 1)
        if error < self._least_error / 2:
            self._least_error, self._size = error, size
        is_stuck = step.alpha < _STUCK_LENGTH and step.mu > self._mu
        self._mu, self._stuck_steps = step.mu, self._stuck_steps + 1 if is_stuck else 0
        has_diverged = size > _RUNAWAY * self._size or self._stuck_steps >= _STUCK_STEPS
        return Ending.DIVERGED if has_diverged else None


class LopsidednessAlarm:
    """Sounds when lopsided cones have cost the Newton system its accuracy.

    The sign of that is a long step that leaves the infeasibility as it was, and above μ.
    """

    def __init__(self, is_lopsided: Callable[[Step], bool]) -> None:
        self._is_lopsided, self._infeasibility = is_lopsided, math.inf

    def __call__(self, step: Step) -> Ending | None:
        before, self._infeasibility = self._infeasibility, max_abs(step.residual)
        is_inaccurate = step.alpha > 0.5 and self._infeasibility > max(0.7 * before, step.mu)
        return Ending.LOPSIDED if is_inaccurate and self._is_lopsided(step) else None


def may_be_ray(step: Step) -> bool:
    """Without a solution, the iterates of an interior-point method grow along a certificate."""
    size = max_abs(step.x)
    is_feasible = max_abs(step.residual) <= ROUNDING * size
    return step.points_to_ray or (size > _HUGE and not is_feasible)
