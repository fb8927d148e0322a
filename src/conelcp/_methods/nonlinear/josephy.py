"""Josephy's Newton method, which solves a linear complementarity problem at each step.

It linearises F(y) + shift · (y − x) at the present point x. A large enough shift makes that
problem strongly monotone, so it has a solution, and a nearby one.
"""

from collections.abc import Callable, Iterator

from conelcp._base.types import Vector
from conelcp._methods.nonlinear.merit import Metric, Move
from conelcp._methods.watchdog import Watchdog
from conelcp._problems.nonlinear import Evaluation

# Takes a point and the shift of each diagonal entry to the linearisation's solution, if found.
LinearSolve = Callable[[Evaluation, Vector], Vector | None]

# The shift starts from this share of the error, and changes by this factor.
_FIRST_SHIFT = 0.1
_SHIFT_CHANGE = 10.0
# A point is given up after this many shifts.
_MAX_SHIFTS = 8
# A step that must be halved more often than this has a poor direction, which a shift improves.
_MAX_HALVINGS = 5
# F is often undefined just on a bound, so this step is tried when the full one is undefined.
_SHORT_OF_BOUNDARY = 0.95
# Newton's method must improve on the worst of this many errors, and on the best within so many.
_MEMORY = 5
_PATIENCE = 10
# Its first full steps often raise the error on their way to a solution, by up to this factor.
_ALLOWANCE = 20.0


def josephy_newton(point: Evaluation, metric: Metric, solve: LinearSolve) -> Iterator[Move]:
    """Newton's method, with a non-monotone search towards each linearisation's solution."""
    error, shift = metric.penalised_error(point), 0.0
    watchdog = Watchdog(error, _MEMORY, _PATIENCE, _ALLOWANCE)
    diagonal = 1 / (metric.weights * metric.units)
    for _ in watchdog.steps():
        least_shift = _FIRST_SHIFT * min(error, 1)
        for _ in range(_MAX_SHIFTS):
            target = solve(point, shift * diagonal)
            move = None if target is None else _search(point, target, metric, watchdog)
            if move is not None:
                break
            shift = max(_SHIFT_CHANGE * shift, least_shift)
        else:
            return
        yield move
        point, error = move.point, metric.penalised_error(move.point)
        shift = shift / _SHIFT_CHANGE if shift > least_shift / _SHIFT_CHANGE else 0.0
        watchdog.record(error)


def _search(point: Evaluation, target: Vector, metric: Metric, watchdog: Watchdog) -> Move | None:
    alpha = 1.0
    for _ in range(_MAX_HALVINGS):
        trial = point.problem.evaluate(target + (1 - alpha) * (point.x - target))
        accepted = trial is not None and watchdog.accepts(metric.penalised_error(trial), alpha)
        if trial is not None and accepted and trial.jacobian is not None:
            return Move(trial, alpha)
        alpha = _SHORT_OF_BOUNDARY if trial is None and alpha == 1 else alpha / 2
    return None
