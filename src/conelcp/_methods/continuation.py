"""Follows the central path by arc length, through the folds that it has when F is not monotone.

At a fold μ must rise for a while before it can fall again. The sign of the Newton matrix's
determinant changes there, and so tells which way is forward (Allgower and Georg, 1990).
"""

import math
from collections.abc import Iterator

from conelcp._base.types import Vector
from conelcp._linalg.vectors import dot, max_abs
from conelcp._methods.adaptive import adaptive
from conelcp._methods.model import Model, Step

# The path is joined at this μ, above its first fold.
_FIRST_MU = 1e-2
# Sizes of moves, relative to the iterate: one that is this near the path may go on along it.
_NEAR = 0.6
_SHORTEST_STRIDE, _LONGEST_STRIDE = 0.05, 2.0
_LONGER, _SHORTER = 1.3, 0.75
# Weight of Δμ/μ in the arc length, share of the way to the boundary, and least factor on μ.
_MU_WEIGHT, _STEP_SHARE, _LEAST_FACTOR = 10.0, 0.8, 0.2
# A tangent that changes by more than this share of its square length has turned.
_TURN = 0.05
_INEXACTNESS, _SMALLEST_MU = 1e-3, 1e-30


def continuation(model: Model, steps: int) -> Iterator[Step]:
    cones, point, step = model.cones, model.cones.point, None
    for step in adaptive(model):
        yield step
        if step.mu < _FIRST_MU:
            break
    if step is None or (pair := cones.start(step.x, step.s)) is None:
        return
    mu, residual, stride, forward, convention = step.mu, step.residual, _NEAR, -1, -1
    previous: tuple[int, Vector] | None = None
    for _ in range(steps):
        model.factor(pair[0], pair[1])
        tolerance, target = _INEXACTNESS * mu, cones.centring(mu)
        direction = model.solve(residual, target, tolerance)  # to the path, at this μ
        tangent = model.solve(None, target + point, tolerance)  # along it, per unit of Δμ/μ
        along, change = _relative(model, tangent), 0.0
        if previous is not None:  # let μ move too, so the correction is at right angles to the path
            change = -dot(_relative(model, direction), along) / (dot(along, along) + _MU_WEIGHT)
        distance = _size(model, direction + change * tangent)
        stride *= _LONGER if distance < _NEAR / 2 else _SHORTER
        stride = min(max(stride, _SHORTEST_STRIDE), _LONGEST_STRIDE)
        if distance < _NEAR:
            sign = model.newton.factors.orientation
            if previous is None or (sign != previous[0] and not _turned(previous[1], along)):
                # The tangent reverses at a fold. Without that, another branch merely crossed.
                convention = forward * sign
            forward, previous = convention * sign, (sign, along)
            change += forward * stride / max(_size(model, tangent), 1)
        change = max(change, _LEAST_FACTOR - 1)
        direction += change * tangent
        alpha = min(1, _STEP_SHARE * min(cones.step_limits(direction)))
        direction *= alpha
        pair, mu = pair + direction, mu * (1 + alpha * change)
        if not _SMALLEST_MU < mu < math.inf or cones.trial(pair) is None:
            return
        cones.accept(pair)
        residual = model.residual(pair[0], pair[1])
        yield Step(pair[0], pair[1], residual, mu, alpha)


def _relative(model: Model, direction: Vector) -> Vector:
    return model.cones.weigh(direction[2] - direction[3], -1) / 2


def _turned(before: Vector, after: Vector) -> bool:
    difference = after - before
    return dot(difference, difference) > _TURN * dot(before, before)


def _size(model: Model, direction: Vector) -> float:
    """The largest relative change that a direction makes in x or s."""
    return max(max_abs(model.cones.weigh(scaled, -1)) for scaled in direction[2:])
