"""Newton's method on the natural residual, smoothed or not.

Its unknown is z = x − s. With Π the projection on K, x = Π(z) and s = x − z are complementary for
every z, which leaves the equation F(x) − s = 0. Smoothing Π by μ puts (x, s) on the central path
instead. Either way the derivative of Π is (I + D)⁻¹ for a scaling D of the cones, so a step is one
solve with the interior-point methods' own Newton system.
"""

import math
from collections.abc import Iterator

from conelcp._base.types import Vector
from conelcp._linalg.vectors import dot
from conelcp._methods.model import Model, Step

# The exact derivative has D = 0 or ∞. It is held within this square and its reciprocal.
SHARPNESS = 1e-5
# Smoothing that decides the derivative where z is zero, far below any tolerance squared.
TIE_BREAK = 1e-40
_INEXACTNESS = 1e-8
# The range of the factor on μ, once the smoothed equation is solved well enough.
_LEAST_FACTOR, _MOST_FACTOR = 0.01, 0.25
_ARMIJO, _BACKTRACK, _MAX_BACKTRACKS = 1e-4, 0.5, 20
# Smoothing gives up when this many steps have not cut the error by this factor.
_PATIENCE, _PROGRESS, _MAX_SMOOTHING_STEPS = 12, 0.9, 150


def _split(model: Model, z: Vector, mu: float) -> tuple[Vector, Vector, Vector, float]:
    x = model.cones.project(z, mu)
    s = x - z
    residual = model.residual(x, s)
    return x, s, residual, math.sqrt(dot(residual, residual))


def polish(model: Model, z: Vector, steps: int, sharpness: float = SHARPNESS) -> Iterator[Step]:
    """Full semismooth Newton steps: on an orthant, the primal-dual active set method."""
    x, s, residual, error = _split(model, z, 0)
    for _ in range(steps):
        model.cones.linearise(z, TIE_BREAK, sharpness)
        model.factor(x, s)
        direction = model.solve(residual, None, _INEXACTNESS * error)
        z = z + (direction[0] - direction[1])
        x, s, residual, error = _split(model, z, 0)
        if not math.isfinite(error):
            return
        yield Step(x, s, residual, 0.0, 1.0)


def smoothing(model: Model, z: Vector, mu: float) -> Iterator[Step]:
    """Damped Newton steps on the smoothed equation, with √μ kept in proportion to its error."""
    cones = model.cones
    x, s, residual, error = _split(model, z, mu)
    width = math.sqrt(max(cones.rank, 1))
    merits = []
    for _ in range(_MAX_SMOOTHING_STEPS):
        cones.linearise(z, mu, SHARPNESS)
        model.factor(x, s)
        direction = model.solve(residual, None, _INEXACTNESS * error)
        change, alpha = direction[0] - direction[1], 1.0
        for _ in range(_MAX_BACKTRACKS):
            if _split(model, z + alpha * change, mu)[3] <= (1 - _ARMIJO * alpha) * error:
                break
            alpha *= _BACKTRACK
        else:
            return
        z = z + alpha * change
        error = _split(model, z, mu)[3]
        if error < width * math.sqrt(mu):
            mu = max(mu * _LEAST_FACTOR, min(mu * _MOST_FACTOR, (error / width) ** 2), TIE_BREAK)
        x, s, residual, error = _split(model, z, mu)
        yield Step(x, s, residual, mu, alpha)
        merits.append(error + width * math.sqrt(mu))
        if len(merits) > _PATIENCE and merits[-1] > _PROGRESS * merits[-_PATIENCE - 1]:
            return
