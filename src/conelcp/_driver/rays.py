"""Turns a diverging iterate into a certificate that is exact to the last digits.

An iterate only points towards a ray: it has small entries where the ray has zeros, and small
violations where the ray has equations. The first are cut off. The second are removed by Newton's
method, since a ray y of a monotone problem solves that problem with q = 0.
"""

import math
from collections.abc import Iterator

import numpy as np

from conelcp._base.precision import ROUNDING
from conelcp._base.types import Mask, Vector
from conelcp._driver.state import SolveState
from conelcp._driver.stepping import recorded
from conelcp._driver.workspace import Workspace
from conelcp._linalg.vectors import dot, max_abs
from conelcp._methods.ray_newton import ray_newton

# A direction is worked on once its violation is this share of what it would prove.
_PROMISING = 1e-3
# Newton's method is tried again only when that share has fallen by this factor.
_RETRY = 1e-2
_NEWTON_STEPS = 10
# The steps end at the second that fails to cut the violation by this factor.
_PROGRESS = 3
# Entries below each of these shares of the largest are tried as zeros.
_CUTOFFS = (0, 1e-15, 1e-12, 1e-9, 1e-6, 1e-3, 0.2)


class RayTester:
    """Tests the iterates of one method, in the scaled variables of a workspace.

    Attributes:
        is_exhausted: whether an exact ray of the workspace's problem failed to prove anything of
            the user's. That happens in a subproblem, and going on would only find it again.
    """

    def __init__(self, work: Workspace, state: SolveState) -> None:
        self._work, self._state, self._problem = work, state, work.scaling.reduced
        self._sharpen_below = _PROMISING
        self.is_exhausted = False

    def proves(self, direction: Vector, method: str) -> bool:
        """Whether a certificate was found near this direction. If so, the state now holds it."""
        for part in self._work.posed.ray_parts:
            support = np.zeros(direction.size, bool)
            support[part] = True
            support &= self._best_part(direction * support)
            ray = direction * support / max_abs(direction * support)
            for candidate in self._candidates(ray, support):
                for trimmed in self._trimmed(candidate):
                    restored = self._work.scaling.restore_ray(trimmed)
                    if certificate := self._work.posed.certify(restored, self._state.tol):
                        self._state.accept(certificate, method)
                        return True
                self.is_exhausted |= (
                    self._work.scaling.shrinkage < 1 and self._weakness(candidate) < ROUNDING * 100
                )
        return False

    def _best_part(self, ray: Vector) -> Mask:
        """The independent part in which the ray gains most. The others could only spoil it."""
        gains = self._work.posed.standard.parts.sums(-self._problem.q * ray)
        return gains == gains.max()

    def _weakness(self, ray: Vector) -> float:
        """The violation of −Mᵀy ∈ K*, over −qᵀy. Any solution is at least its reciprocal."""
        matrix, cones = self._problem.matrix, self._problem.cones
        gain = -dot(self._problem.q, ray)
        return max_abs(cones.project(matrix.transposed_dot(ray))) / gain if gain > 0 else math.inf

    def _candidates(self, ray: Vector, support: Mask) -> Iterator[Vector]:
        if not (weakness := self._weakness(ray)) <= _PROMISING:
            return
        yield ray
        if weakness <= self._sharpen_below and self._work.posed.equations.is_linear:
            self._sharpen_below = _RETRY * weakness
            setbacks = 0
            for sharper in self._sharpened(ray, support):
                yield sharper
                weakness, before = self._weakness(sharper), weakness
                setbacks += not weakness < before / _PROGRESS
                if setbacks > 1 or not weakness <= _PROMISING:
                    return

    def _sharpened(self, ray: Vector, support: Mask) -> Iterator[Vector]:
        newton = self._work.problem.newton
        steps = ray_newton(newton, ray, support, _NEWTON_STEPS)
        scaling = newton.cones.save()  # the method that is being followed may still need it
        try:
            for step in recorded(self._work, self._state.for_subproblem(), "newton", steps):
                yield step.x
        finally:
            newton.cones.restore(scaling)

    def _trimmed(self, ray: Vector) -> Iterator[Vector]:
        """The ray with its entries below each cutoff set to zero, where that changes it."""
        layout, kept = self._problem.layout, -1
        mixed, heads = layout.mixed(ray / max_abs(ray)), layout.second_order_heads
        for cutoff in _CUTOFFS:
            is_large = np.abs(mixed) > cutoff
            # Where a diagonal coordinate of a cone is zero, so is every entry that it bounds.
            diagonal = is_large.astype(float)
            diagonal[heads] *= is_large[heads + 1]
            is_kept = is_large & (layout.entry_sizes(diagonal) > 0)
            is_kept[heads], is_kept[heads + 1] = is_large[heads], is_large[heads + 1]
            if (count := int(is_kept.sum())) != kept:
                kept = count
                yield layout.unmixed(mixed * is_kept)
