"""Newton's method on the natural residual: guess which bounds hold, and solve the other rows.

Near a solution it converges in a few steps and puts variables exactly on their bounds. It has no
search, and ends at the first step that fails to gain.
"""

from collections.abc import Iterator

import numpy as np

from conelcp._base.types import Mask, Vector
from conelcp._methods.nonlinear.merit import Move
from conelcp._methods.nonlinear.scale import Scale, typical_values
from conelcp._methods.nonlinear.step_system import StepSystem
from conelcp._problems.nonlinear import Evaluation

# Each step must leave at most this share of the error.
_GAIN = 0.5
_MAX_STEPS = 50
# The diagonal grows by this share of the error, held between the other two, so that a step does
# not run along a set of solutions.
_DAMPING = 1e-2
LEAST_DAMPING = 1e-13
_MOST_DAMPING = 1e-8


def active_set_newton(start: Evaluation, system: StepSystem) -> Iterator[Move]:
    if start.has_matrix:
        yield from newton_steps(start, Scale(start, typical_values(start)), system, start.s)


def newton_steps(
    point: Evaluation, scale: Scale, system: StepSystem, forces: Vector
) -> Iterator[Move]:
    """`forces` stands for F in the first guess. The scale follows the steps."""
    for _ in range(_MAX_STEPS):
        error = scale.errors(point)[0]
        is_held, bounds = factor_guess(point, scale, system, forces, error)
        right = np.where(is_held, bounds - point.x, -point.s)
        if (step := system.solve(right, is_guess=True)) is None:
            return
        trial = point.problem.evaluate(np.where(is_held, bounds, point.x + step))
        if trial is None or not scale.errors(trial)[0] < _GAIN * error or not trial.has_matrix:
            return
        yield Move(trial, 1.0)
        point, forces = trial, trial.s
        scale.follow(point)


def factor_guess(
    point: Evaluation, scale: Scale, system: StepSystem, forces: Vector, error: float
) -> tuple[Mask, Vector]:
    """Factor for the variables that these forces hold. Returns those, and where they are held."""
    pushed = point.x - forces / scale.sizes * scale.units
    bounds = point.problem.region.project(pushed)
    is_held = bounds != pushed
    damping = min(max(_DAMPING * error, LEAST_DAMPING), _MOST_DAMPING)
    system.factor(point.matrix, np.where(is_held, np.inf, damping * scale.stiffness), scale)
    return is_held, bounds
