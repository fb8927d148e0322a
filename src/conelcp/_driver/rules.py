"""When an iterate is worth verifying, when a method has stalled, and when it may have a ray."""

import math

from conelcp._linalg.vectors import max_abs
from conelcp._methods.problem import Step

# An iterate is verified once its predicted residual is within this factor of the goal.
_WORTH_VERIFYING = 10.0
# After a step this short μ predicts nothing, so the iterate is verified.
_SHORT_STEP = 0.1
# The residual per unit of μ until one is verified. The guess is low, so that a solution is not
# overlooked, unless the goal is only a milestone on the way to one.
_FIRST_GUESS = 1e-3
_FIRST_GUESS_FOR_MILESTONE = 10.0
# A method has stalled once μ falls by this factor while a residual below it does not halve.
_STALL = 1e-3
# Below this μ the same holds for any residual: what is left lies in rows too small to be seen.
_SPENT = 1e-18
# Iterates have diverged once they have grown by this factor without halving their error.
_RUNAWAY = 1e3
# A scaled iterate this large is tried as a certificate.
_DIVERGED = 1e6


class VerificationSchedule:
    """Verifying costs a good part of an iteration, so it waits until it could succeed.

    The residual is predicted to fall in proportion to μ.
    """

    def __init__(self, goal: float, is_milestone: bool) -> None:
        self._goal = goal
        self._first_guess = _FIRST_GUESS_FOR_MILESTONE if is_milestone else _FIRST_GUESS
        self._residual_per_mu: float | None = None

    def is_due(self, step: Step) -> bool:
        if self._residual_per_mu is None:
            self._residual_per_mu = self._first_guess / max(step.mu, 1)
        predicted = step.mu * self._residual_per_mu
        return predicted <= _WORTH_VERIFYING * self._goal or step.alpha < _SHORT_STEP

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


class DivergenceDetector:
    """Tells when the iterates run away from the best point that they have reached.

    Then there is no solution, or no bounded path leads to one. Either calls for the embedding.
    """

    def __init__(self) -> None:
        self._least_error, self._size = math.inf, math.inf

    def has_diverged(self, step: Step) -> bool:
        error, size = max(step.mu, max_abs(step.residual)), max(max_abs(step.x), 1)
        if error < self._least_error / 2:
            self._least_error, self._size = error, size
        return size > _RUNAWAY * self._size


def may_be_ray(step: Step) -> bool:
    """Without a solution, the iterates of an interior-point method diverge along a certificate."""
    return step.points_to_ray or max_abs(step.x) > _DIVERGED
