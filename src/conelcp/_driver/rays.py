"""Turns a diverging iterate into a certificate that is exact to the last digits.

An iterate only points towards a ray: it has small entries where the ray has zeros, and small
violations where the ray has equations. The first are cut off. The second are removed by Newton's
method, since a ray y of a monotone problem solves that problem with q = 0.
"""

import math
from collections.abc import Iterator

import numpy as np

from conelcp._base.types import Vector
from conelcp._driver.state import SolveState
from conelcp._driver.stepping import recorded
from conelcp._driver.workspace import Workspace
from conelcp._linalg.vectors import dot, max_abs
from conelcp._methods.newton import polish
from conelcp._methods.problem import ScaledProblem

# A direction is worked on once its violation is this share of what it would prove.
_PROMISING = 1e-3
# Newton's method is tried again only when that share has fallen by this factor.
_RETRY = 1e-2
_NEWTON_STEPS = 4
# Entries below each of these shares of the largest are tried as zeros.
_CUTOFFS = (0, 1e-15, 1e-12, 1e-9, 1e-6)


class RayTester:
    """Tests the iterates of one method, in the scaled variables of a workspace."""

    def __init__(self, work: Workspace, state: SolveState) -> None:
        self._work, self._state, self._problem = work, state, work.scaling.reduced
        self._sharpen_below = _PROMISING

    def proves(self, direction: Vector, method: str) -> bool:
        """Whether a certificate was found near this direction. If so, the state now holds it."""
        for part in self._work.posed.ray_parts:
            ray = np.zeros(direction.size)
            ray[part] = direction[part] / max_abs(direction[part])
            for candidate in self._candidates(ray, part):
                for trimmed in self._trimmed(candidate):
                    restored = self._work.scaling.restore_ray(trimmed)
                    if certificate := self._work.posed.certify(restored):
                        self._state.accept(certificate, method)
                        return True
        return False

    def _weakness(self, ray: Vector) -> float:
        """The violation of −Mᵀy ∈ K*, over −qᵀy. Any solution is at least its reciprocal."""
        matrix, cones = self._problem.matrix, self._problem.cones
        gain = -dot(self._problem.q, ray)
        return max_abs(cones.project(matrix.transposed_dot(ray))) / gain if gain > 0 else math.inf

    def _candidates(self, ray: Vector, part: slice) -> Iterator[Vector]:
        if not (weakness := self._weakness(ray)) <= _PROMISING:
            return
        yield ray
        if weakness <= self._sharpen_below and self._work.posed.equations.is_linear:
            self._sharpen_below = _RETRY * weakness
            for sharper in self._sharpened(ray):
                ray = np.zeros(ray.size)
                ray[part] = sharper[part]
                if not self._weakness(ray) <= _PROMISING:
                    return
                yield ray

    def _sharpened(self, ray: Vector) -> Iterator[Vector]:
        newton = self._work.problem.newton
        steps = polish(
            ScaledProblem(newton, 0 * ray), ray - self._problem.matrix.dot(ray), _NEWTON_STEPS
        )
        scaling = newton.cones.save()  # the method that is being followed may still need it
        try:
            for step in recorded(self._work, self._state.for_subproblem(), "newton", steps):
                yield step.x
        finally:
            newton.cones.restore(scaling)

    def _trimmed(self, ray: Vector) -> Iterator[Vector]:
        sizes, kept = np.abs(ray) / max_abs(ray), -1
        for cutoff in _CUTOFFS:
            large = sizes > cutoff
            if (count := int(large.sum())) != kept:
                kept = count
                yield ray * large
