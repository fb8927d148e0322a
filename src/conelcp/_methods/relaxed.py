"""A cautious interior-point method for a nonlinear F: pseudo-transient continuation.

The Newton matrix takes only a share of F's nonlinear part. With none, each step belongs to a
monotone problem and is safe but slow; with all, it is Newton's. The share follows the success of
the steps, and μ waits for the residual. Folds in distant parts of a large problem are passed
together, where `continuation` must take them one at a time.
"""

from collections.abc import Iterator

from conelcp._linalg.vectors import dot, max_abs
from conelcp._methods.adaptive import Adaptive
from conelcp._methods.continuation import STEP_SHARE
from conelcp._methods.equations import Equations
from conelcp._methods.step import Step

# The lag is the share of the derivative that is left out. It starts at the first of these.
_FIRST_LAG = 0.5
_LEAST_LAG = 1e-3
# Factors on the lag after a full step, and after one shorter than `_SHORT_STEP`.
_AFTER_FULL = 0.6
_AFTER_SHORT = 2.0
_SHORT_STEP = 0.7
# μ aims at the residual squared, but changes by a factor between these two.
_LEAST_FACTOR = 0.1
_MOST_FACTOR = 2.0
# A solve may err by this share of the residual.
_INEXACTNESS = 1e-3


def relaxed(problem: Equations, steps: int) -> Iterator[Step]:
    cones, point, lag = problem.cones, problem.cones.point, _FIRST_LAG
    pair = Adaptive(problem).starting_pair()
    mu, residual = dot(point, point) / cones.rank, problem.residual(pair.x, pair.s)
    for _ in range(steps):
        problem.factor(pair.x, pair.s, share=1 - lag)
        error = max_abs(residual)
        level = min(max(error * error, _LEAST_FACTOR * mu), _MOST_FACTOR * mu)
        direction = problem.solve(residual, cones.centring(level), _INEXACTNESS * error)
        limit = min(cones.step_limits(direction))
        if STEP_SHARE * limit < 1:
            curvature = min(limit, 1) * cones.multiply(direction.scaled_x, direction.scaled_s)
            bent = direction - problem.solve(None, cones.weigh(curvature, -1), _INEXACTNESS * error)
            if (further := min(cones.step_limits(bent))) > limit:
                direction, limit = bent, further
        alpha = min(1, STEP_SHARE * limit)
        pair = pair + alpha * direction
        if cones.trial(pair) is None:
            return
        cones.accept(pair)
        mu, residual = dot(point, point) / cones.rank, problem.residual(pair.x, pair.s)
        lag *= _AFTER_FULL if alpha == 1 else _AFTER_SHORT if alpha < _SHORT_STEP else 1
        lag = min(max(lag, _LEAST_LAG), 1)
        yield Step(pair.x, pair.s, residual, mu, alpha)
