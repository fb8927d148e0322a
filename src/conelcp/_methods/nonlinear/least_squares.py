"""The Levenberg–Marquardt method on the Fischer–Burmeister residual of a box.

Its steps lower the error whatever the Jacobian is, singular or far from monotone, and near a
solution they are semismooth Newton steps.
"""

import math
from collections.abc import Iterator

import numpy as np
import scipy.sparse

from conelcp._base.types import Vector
from conelcp._linalg.csr import Csr
from conelcp._linalg.matrices import to_scipy
from conelcp._methods.nonlinear.equations import solve_directly
from conelcp._methods.nonlinear.merit import Metric, Move, norm
from conelcp._methods.watchdog import Watchdog
from conelcp._problems.nonlinear import Evaluation

# The damping is this multiple of the error at first, and changes by this factor.
_FIRST_DAMPING = 1e-2
_DAMPING_CHANGE = 3.0
# Less damping than this would leave a singular system singular.
_LEAST_DAMPING = 1e-14
# A point is given up after this many dampings.
_MAX_DAMPINGS = 25


def least_squares(point: Evaluation, metric: Metric) -> Iterator[Move]:
    problem, share = point.problem, _FIRST_DAMPING
    watchdog = Watchdog(metric.error(point))
    for _ in watchdog.steps():
        if not isinstance(point.jacobian, Csr):
            return
        residual, derivative = _linearise(point, point.jacobian, metric)
        for _ in range(_MAX_DAMPINGS):
            damping = max(share * min(norm(residual), 1), _LEAST_DAMPING)
            step = _damped_step(derivative, residual, damping)
            trial = None if step is None else problem.evaluate(point.x + metric.units * step)
            error = math.inf if trial is None else metric.error(trial)
            if trial is not None and watchdog.accepts(error, 0) and trial.jacobian is not None:
                break
            share = _DAMPING_CHANGE * damping / min(norm(residual) or 1, 1)
        else:
            return
        yield Move(trial, 1.0)
        point, share = trial, share / _DAMPING_CHANGE
        watchdog.record(error)


def _linearise(
    point: Evaluation, jacobian: Csr, metric: Metric
) -> tuple[Vector, scipy.sparse.sparray]:
    """The residual, and its derivative by the variables that descent does not press on a bound."""
    residual, by_x, by_s = metric.fischer_burmeister(point.x, point.s)
    derivative = to_scipy(jacobian.scaled(by_s * metric.weights, metric.units))
    derivative = derivative + scipy.sparse.diags_array(by_x)
    gradient, limits = derivative.T @ residual, point.problem.limits
    pressed = np.where(gradient > 0, point.x <= limits.lower, point.x >= limits.upper)
    derivative.data[pressed[derivative.indices]] = 0
    return residual, derivative


def _damped_step(H: scipy.sparse.sparray, residual: Vector, damping: float) -> Vector | None:
    """Minimises ‖Hd + residual‖² + δ²‖d‖², without squaring the condition of H:

    [ δI   H  ] [ r ]   [ −residual ]
    [ Hᵀ  −δI ] [ d ] = [     0     ]
    """
    n = residual.size
    diagonal = damping * scipy.sparse.eye_array(n)
    system = scipy.sparse.block_array([[diagonal, H], [H.T, -diagonal]], format="csc")
    solution = solve_directly(system, np.append(-residual, np.zeros(n)))
    return None if solution is None else solution[n:]
