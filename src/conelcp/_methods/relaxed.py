"""A cautious interior-point method for a nonlinear F: pseudo-transient continuation.

The Newton matrix takes only a share of F's nonlinear part. With none, each step belongs to a
monotone problem and is safe but slow; with all, it is Newton's. The share follows the success of
the steps, and μ waits for the residual. Folds in distant parts of a large problem are passed
together, where `continuation` must take them one at a time.
"""

from collections.abc import Iterator

from conelcp._linalg.vectors import dot, max_abs
from conelcp._methods.adaptive import starting_pair
from conelcp._methods.model import Model, Step

# The share left out: at first, at least, and its factors after a full step and after a short one.
_FIRST_LAG, _LEAST_LAG, _AFTER_FULL, _AFTER_SHORT = 0.5, 1e-3, 0.6, 2.0
_SHORT_STEP, _STEP_SHARE = 0.7, 0.8
# μ aims at the residual squared, but changes by no more than these factors.
_LEAST_FACTOR, _MOST_FACTOR = 0.1, 2.0
_INEXACTNESS = 1e-3


def relaxed(model: Model, steps: int) -> Iterator[Step]:
    cones, point, lag = model.cones, model.cones.point, _FIRST_LAG
    pair = starting_pair(model)
    mu, residual = dot(point, point) / cones.rank, model.residual(pair[0], pair[1])
    for _ in range(steps):
        model.factor(pair[0], pair[1], share=1 - lag)
        error = max_abs(residual)
        level = min(max(error * error, _LEAST_FACTOR * mu), _MOST_FACTOR * mu)
        direction = model.solve(residual, cones.centring(level), _INEXACTNESS * error)
        limit = min(cones.step_limits(direction))
        if _STEP_SHARE * limit < 1:
            curvature = min(limit, 1) * cones.multiply(direction[2], direction[3])
            bent = direction - model.solve(None, cones.weigh(curvature, -1), _INEXACTNESS * error)
            if (further := min(cones.step_limits(bent))) > limit:
                direction, limit = bent, further
        alpha = min(1, _STEP_SHARE * limit)
        pair = pair + alpha * direction
        if cones.trial(pair) is None:
            return
        cones.accept(pair)
        mu, residual = dot(point, point) / cones.rank, model.residual(pair[0], pair[1])
        lag *= _AFTER_FULL if alpha == 1 else _AFTER_SHORT if alpha < _SHORT_STEP else 1
        lag = min(max(lag, _LEAST_LAG), 1)
        yield Step(pair[0], pair[1], residual, mu, alpha)
