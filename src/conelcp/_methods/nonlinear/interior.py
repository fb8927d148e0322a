"""An interior-point method on F itself: one Jacobian, and mostly one factorisation, for each step.

It is Mehrotra's predictor–corrector on a box, with the equations of `barrier.pyx` in the units of
`scale.pyx`. Near a solution it hands over to Newton's method on the bounds that seem active.
"""

import math
from collections.abc import Iterator

import numpy as np

from conelcp._base.types import Vector
from conelcp._methods.nonlinear.active_set import newton_steps
from conelcp._methods.nonlinear.barrier import Barrier
from conelcp._methods.nonlinear.merit import Move
from conelcp._methods.nonlinear.scale import Scale, typical_values
from conelcp._methods.nonlinear.shifts import Shifts
from conelcp._methods.nonlinear.step_system import StepSystem
from conelcp._methods.watchdog import Watchdog
from conelcp._problems.nonlinear import Evaluation

# The start is moved inside the bounds by its error, in its units, but by no more than this.
_MOST_MARGIN = 0.3
# If that makes a row this many times its size, the units that moved it were guessed too large. They
# are divided by the factor, at most so many times.
_OVERSHOOT = 100.0
_SHRINKING = 10.0
_MAX_SHRINKINGS = 20
# The first μ, as a share of the start's error.
_FIRST_MU = 0.1
# A step towards a minimum aims at no less than this share of μ.
_CONVEXIFIED_MU = 0.8
# A step stops short of the boundary by the error, held between these two shares of its way.
_MOST_SHORTFALL = 1e-2
_LEAST_SHORTFALL = 1e-4
# A step may raise the error by the first factor. One towards a minimum, which need not lower the
# error at all, may by the second, and does not count against the patience.
_ALLOWANCE = 1.1
_CONVEXIFIED_ALLOWANCE = 3.0
# A step is halved, and then damped, at most so many times.
_MAX_HALVINGS = 8
_MAX_DAMPINGS = 6
# A step below this length gets up to so many correctors, each for a step longer by so much.
_LONG = 0.7
_MAX_CORRECTORS = 3
_AMBITION = 0.3
# Newton's method is tried at this error, and again whenever that has fallen to the share.
_NEAR = 1e-4
_NEARER = 1e-2
_PATIENCE = 30
_MAX_STEPS = 500


def interior_point(start: Evaluation, system: StepSystem) -> Iterator[Move]:
    if not start.has_matrix:
        return
    first = Scale(start, typical_values(start))
    error = first.errors(start)[1]
    point, typical = _moved_inside(start, first, min(error, _MOST_MARGIN))
    if point is None:
        return
    scale = Scale(point, typical)
    barrier = Barrier(scale, point.x, point.s, _FIRST_MU * error)
    shifts, near = Shifts(barrier, scale, system), _NEAR
    watchdog = Watchdog(barrier.mu + barrier.imbalance, patience=_PATIENCE)
    for _ in watchdog.steps(_MAX_STEPS):
        error = barrier.mu + barrier.imbalance
        if error < near:
            near = _NEARER * error
            yield from newton_steps(point, scale, system, barrier.forces())
            scale.follow(point)
        for _ in range(_MAX_DAMPINGS):
            shifts.factor(point, error)
            if (move := _step(point, barrier, system, shifts.convexification > 0)) is not None:
                break
            shifts.after_failure()
        else:
            return
        yield move
        point = move.point
        shifts.after_step(move.alpha)
        scale.follow(point)
        barrier.accept(point.x, point.s)
        if not shifts.convexification:
            watchdog.record(barrier.mu + barrier.imbalance)


def _moved_inside(
    start: Evaluation, scale: Scale, margin: float
) -> tuple[Evaluation | None, Vector]:
    """The first point, if one is found, and the typical values that led to it."""
    region, typical = start.problem.region, scale.typical
    for _ in range(_MAX_SHRINKINGS):
        distances = margin * typical
        x = np.minimum(np.maximum(start.x, region.lower + distances), region.upper - distances)
        is_suspect = x != start.x
        point = start.problem.evaluate(x) if is_suspect.any() else start
        if point is not None and point.has_matrix:
            overshot = np.abs(point.s) > _OVERSHOOT * scale.sizes
            if not overshot.any():
                return point, typical
            is_suspect &= overshot | (point.matrix.transposed_terms(overshot.astype(float)) > 0)
        typical = np.where(is_suspect, typical / _SHRINKING, typical)
    return None, typical


def _step(
    point: Evaluation, barrier: Barrier, system: StepSystem, is_convexified: bool
) -> Move | None:
    if (step := _direction(point, barrier, system, is_convexified)) is None:
        return None
    error = barrier.mu + barrier.imbalance
    allowed = error * (_CONVEXIFIED_ALLOWANCE if is_convexified else _ALLOWANCE)
    shortfall = min(max(error, _LEAST_SHORTFALL), _MOST_SHORTFALL)
    alpha = min((1 - shortfall) * min(barrier.follow(step)), 1)
    for _ in range(_MAX_HALVINGS):
        trial = point.problem.evaluate(barrier.moved(point.x, step, alpha))
        is_lower = trial is not None and barrier.error_after(trial.x, trial.s, alpha) < allowed
        if trial is not None and is_lower and trial.has_matrix:
            return Move(trial, alpha)
        alpha /= 2
    return None


def _direction(
    point: Evaluation, barrier: Barrier, system: StepSystem, is_convexified: bool
) -> Vector | None:
    """The predictor aims at μ = 0. How far it gets sets the μ of the corrector, which is taken."""
    if (predictor := system.solve(barrier.aim(point.s, 0, 0))) is None:
        return None
    gaps, forces = (min(length, 1) for length in barrier.follow(predictor))
    mu = barrier.share_left(gaps, forces) ** 3 * barrier.mu
    correction = math.sqrt(min(gaps, forces))
    if is_convexified:  # this predictor promises what the true Jacobian will not keep
        mu, correction = max(mu, _CONVEXIFIED_MU * barrier.mu), 0
    step = system.solve(barrier.aim(point.s, mu, correction))
    return None if step is None else _lengthened(step, point, barrier, system, mu)


def _lengthened(
    step: Vector, point: Evaluation, barrier: Barrier, system: StepSystem, mu: float
) -> Vector:
    """Gondzio's correctors: a few bounds out of thousands would otherwise cut every step short."""
    length = min(barrier.follow(step))
    for _ in range(_MAX_CORRECTORS):
        if length >= _LONG:
            break
        other = system.solve(barrier.aim_further(point.s, mu, min(length + _AMBITION, 1)))
        if other is None or not (longer := min(barrier.follow(other))) > length:
            barrier.aim_as_before()
            break
        step, length = other, longer
    return step
