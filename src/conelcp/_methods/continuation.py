"""Follows the central path by arc length, through the folds that it has when F is not monotone.

At a fold μ must rise for a while before it can fall again. The sign of the Newton matrix's
determinant changes there, and so tells which way is forward (Allgower and Georg, 1990).
"""

import math
from collections.abc import Iterator

from conelcp._base.types import Vector
from conelcp._cones.pair import Pair
from conelcp._linalg.vectors import dot, max_abs
from conelcp._methods.adaptive import Adaptive
from conelcp._methods.equations import Equations
from conelcp._methods.step import Step

# The path is joined at this μ, above its first fold.
_FIRST_MU = 1e-2
# Sizes of moves are relative to the iterate. One that is this near the path may go on along it.
_NEAR = 0.6
# The stride along the path stays between these two.
_SHORTEST_STRIDE = 0.05
_LONGEST_STRIDE = 2.0
# It grows by the first factor while the iterate stays near the path, else shrinks by the second.
_LONGER = 1.3
_SHORTER = 0.75
# The weight of Δμ/μ in the arc length.
_MU_WEIGHT = 10.0
# A step goes at most this share of the way to the boundary.
_STEP_SHARE = 0.8
# A step leaves at least this share of μ.
_LEAST_FACTOR = 0.2
# A tangent that changes by more than this share of its square length has turned.
_TURN = 0.05
# A solve may err by this share of μ.
_INEXACTNESS = 1e-3
_SMALLEST_MU = 1e-30


def continuation(problem: Equations, steps: int) -> Iterator[Step]:
    cones, point, step = problem.cones, problem.cones.point, None
    for step in Adaptive(problem):
        yield step
        if step.mu < _FIRST_MU:
            break
    if step is None or (pair := cones.start(step.x, step.s)) is None:
        return
    mu, residual, stride, forward, convention = step.mu, step.residual, _NEAR, -1, -1
    previous: tuple[int, Vector] | None = None
    for _ in range(steps):
        problem.factor(pair.x, pair.s)
        tolerance, target = _INEXACTNESS * mu, cones.centring(mu)
        direction = problem.solve(residual, target, tolerance)  # to the path, at this μ
        tangent = problem.solve(None, target + point, tolerance)  # along it, per unit of Δμ/μ
        along, change = _relative(problem, tangent), 0.0
        if previous is not None:  # let μ move too, so the correction is at right angles to the path
            change = -dot(_relative(problem, direction), along) / (dot(along, along) + _MU_WEIGHT)
        distance = _size(problem, direction + change * tangent)
        stride *= _LONGER if distance < _NEAR / 2 else _SHORTER
        stride = min(max(stride, _SHORTEST_STRIDE), _LONGEST_STRIDE)
        if distance < _NEAR:
            sign = problem.newton.factors.orientation
            if previous is None or (sign != previous[0] and not _turned(previous[1], along)):
                # The tangent reverses at a fold. Without that, another branch merely crossed.
                convention = forward * sign
            forward, previous = convention * sign, (sign, along)
            change += forward * stride / max(_size(problem, tangent), 1)
        change = max(change, _LEAST_FACTOR - 1)
        direction += change * tangent
        alpha = min(1, _STEP_SHARE * min(cones.step_limits(direction)))
        pair, mu = pair + alpha * direction, mu * (1 + alpha * change)
        if not _SMALLEST_MU < mu < math.inf or cones.trial(pair) is None:
            return
        cones.accept(pair)
        residual = problem.residual(pair.x, pair.s)
        yield Step(pair.x, pair.s, residual, mu, alpha)


def _relative(problem: Equations, direction: Pair) -> Vector:
    return problem.cones.weigh(direction.scaled_x - direction.scaled_s, -1) / 2


def _turned(before: Vector, after: Vector) -> bool:
    difference = after - before
    return dot(difference, difference) > _TURN * dot(before, before)


def _size(problem: Equations, direction: Pair) -> float:
    """The largest relative change that a direction makes in x or s."""
    return max(
        max_abs(problem.cones.weigh(scaled, -1))
        for scaled in (direction.scaled_x, direction.scaled_s)
    )
