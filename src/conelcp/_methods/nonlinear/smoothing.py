"""Newton's method on the normal map, with a smoothing that vanishes as it converges.

The unknown is z, with x = Π(z) and s = x − z, which leaves the equation F(x) − s = 0. So F is
evaluated only inside the region, and the steps need only products with the Jacobian. Once the
smoothing μ is negligible they are semismooth Newton steps.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from conelcp._base.types import Vector
from conelcp._methods.nonlinear.merit import Metric, Move, norm
from conelcp._methods.normal_map import krylov_direction
from conelcp._methods.watchdog import Watchdog, step_lengths
from conelcp._problems.nonlinear import Evaluation
from conelcp._problems.region import Region

# √μ is held below this share of the residual's typical entry.
_SMOOTHING_SHARE = 0.5
# Smoothing that only decides the derivative on a bound, far below any tolerance squared.
_LEAST_MU = 1e-60
# GMRES leaves a share of the residual that is the residual's norm, held between these two.
_FINEST_ACCURACY = 1e-5
_ROUGHEST_ACCURACY = 1e-2
# This share of the error is added to the Jacobian's diagonal, in case that is singular.
_REGULARISATION = 1e-6


class _Iterate(NamedTuple):
    z: Vector
    point: Evaluation
    residual: Vector
    error: float


def smoothing_newton(point: Evaluation, metric: Metric) -> Iterator[Move]:
    def iterate_at(z: Vector, mu: float) -> _Iterate | None:
        x = _project(metric.region, z, mu)
        found = point.problem.evaluate(x * metric.units)
        if found is None:
            return None
        residual = metric.weights * found.s - (x - z)
        return _Iterate(z, found, residual, norm(residual))

    def smoothing_for(error: float) -> float:
        return max((_SMOOTHING_SHARE * min(error / math.sqrt(point.x.size), 1)) ** 2, _LEAST_MU)

    mu, x = smoothing_for(metric.error(point)), point.x / metric.units
    starts = filter(None, (iterate_at(z, mu) for z in (x, x - metric.weights * point.s)))
    if (now := min(starts, key=lambda start: start.error, default=None)) is None:
        return
    watchdog = Watchdog(now.error + math.sqrt(mu))
    for _ in watchdog.steps():
        if (direction := _direction(now, metric, mu)) is None:
            return
        for alpha in step_lengths():
            trial = iterate_at(now.z + alpha * direction, mu)
            if trial is not None and watchdog.accepts(trial.error, alpha):
                break
        else:
            return
        yield Move(trial.point, alpha)
        now, lower = trial, max(smoothing_for(trial.error), mu / 100)
        if lower < mu and (sharper := iterate_at(now.z, lower)) is not None:
            now, mu = sharper, lower
        watchdog.record(now.error + math.sqrt(mu))


def _direction(now: _Iterate, metric: Metric, mu: float) -> Vector | None:
    """Solves (JΠ′ + I − Π′) Δz = −residual, for the scaled Jacobian J."""
    jacobian, region = now.point.jacobian, metric.region
    if jacobian is None:
        return None
    shift = _REGULARISATION * min(now.error, 1)
    slopes = _box_projection(region, now.z, mu)[1]
    curved = region.curved_derivative
    return krylov_direction(
        lambda dx: metric.weights * jacobian.dot(metric.units * dx),
        (lambda v: slopes * v) if curved is None else curved.at(now.z, mu, slopes),
        now.residual,
        shift,
        min(max(now.error, _FINEST_ACCURACY), _ROUGHEST_ACCURACY),
    )


def _project(region: Region, z: Vector, mu: float) -> Vector:
    x = _box_projection(region, z, mu)[0]
    return x if region.cones is None else np.where(region.curved, region.cones.project(z, mu), x)


def _box_projection(region: Region, z: Vector, mu: float) -> tuple[Vector, Vector]:
    """The smoothed projection and its slopes. For one bound at 0 it has x(x − z) = μ."""
    x, slopes = z.clip(region.lower, region.upper), np.zeros(z.size)
    for sign, bound in ((1, region.lower), (-1, region.upper)):
        distance = np.abs(z - bound)
        root = np.hypot(distance, 2 * math.sqrt(mu))
        rounded = 2 * mu / (root + distance)
        x += sign * rounded
        slopes += sign * np.where(z >= bound, 1 - rounded / root, rounded / root)
    return x, slopes
