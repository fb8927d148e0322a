"""Turns a diverging iterate into a certificate that is exact to the last digits.

An iterate only points towards a ray: it has small entries where the ray has zeros, and small
violations where the ray has equations. The first are cut off. The second are removed by Newton's
method, since a ray y of a monotone problem solves that problem with q = 0.
"""

import math
from collections.abc import Iterator

import numpy as np

from conelcp._base.precision import ROUNDING, quietly
from conelcp._base.types import Mask, Vector
from conelcp._driver.workspace import Workspace
from conelcp._linalg.vectors import dot, max_abs
from conelcp._methods.method import Interpreted
from conelcp._methods.ray_newton import ray_newton
from conelcp._state.state import SolveState
from conelcp._verifiers.base import Certificate

# A direction is worked on once its violation is this share of what it would prove, give or take
# what an interior point cannot resolve.
_PROMISING = 1e-3
_UNRESOLVED = 1e-11
# Newton's method is tried again only when that share has fallen by this factor.
_RETRY = 1e-2
_NEWTON_STEPS = 10
# A proof with a larger share than this is checked by this many more of them.
_DECISIVE = 1e-12
_CHECKING_STEPS = 2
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
        self._sharpen_below, self._companion = 1.0, np.zeros(0)
        self.is_exhausted = False

    @quietly
    def proves(self, direction: Vector, method: str) -> bool:
        """Whether a certificate was found near this direction. If so, the state now holds it."""
        for part in self._work.posed.ray_parts:
            support = np.zeros(direction.size, bool)
            support[part] = True
            best = self._best_part(direction * support)
            support, rest = support & best, direction * (best & ~support)
            ray = direction * support / max_abs(direction * support)
            self._companion = self._as_companion(rest / max_abs(rest))
            if certificate := self._certificate_near(ray, support):
                self._state.accept(certificate, method)
                return True
        return False

    def _as_companion(self, rest: Vector) -> Vector:
        """The other part of a program's iterate, if that points along a ray too. Otherwise zero.

        Its slack marks the face of a curved cone in which the certificate lies. Without it the data
        may fix that face only to second order, as they do in Lyapunov's inequality.
        """
        if self._problem.cones.is_polyhedral or not self._violation(rest) <= _PROMISING:
            return np.zeros(rest.size)
        return rest

    def _certificate_near(self, ray: Vector, support: Mask) -> Certificate | None:
        scaling, posed, tol = self._work.scaling, self._work.posed, self._state.tol
        for candidate in self._candidates(ray, support):
            for trimmed in self._trimmed(candidate):
                if certificate := posed.certify(scaling.restore_ray(trimmed), tol):
                    return certificate if self._is_stable(trimmed, support) else None
            self.is_exhausted |= (
                scaling.shrinkage < 1 and self._weakness(candidate) < 100 * ROUNDING
            )
        return None

    def _is_stable(self, ray: Vector, support: Mask) -> bool:
        """Whether a proof that leaves room for a large solution survives being sharpened.

        On a fine grid, a smooth error in the ray is within the rounding of every row, and yet may
        be all that makes qᵀy negative.
        """
        if self._weakness(ray) <= _DECISIVE or not self._work.posed.equations.is_linear:
            return True
        q, violation = self._problem.q, self._violation(ray)
        return not any(
            self._violation(sharper) <= violation and dot(q, sharper) > dot(q, ray) / 2
            for sharper in self._sharpened(ray, support, _CHECKING_STEPS)
        )

    def _best_part(self, ray: Vector) -> Mask:
        """The independent part in which the ray gains most. The others could only spoil it."""
        gains = self._work.posed.standard.parts.sums(-self._problem.q * ray)
        return gains == gains.max()

    def _weakness(self, ray: Vector) -> float:
        """The violation of −Mᵀy ∈ K*, over −qᵀy. Any solution is at least its reciprocal."""
        gain = -dot(self._problem.q, ray)
        return self._violation(ray) / gain if gain > 0 else math.inf

    def _violation(self, ray: Vector) -> float:
        return max_abs(self._problem.cones.project(self._problem.matrix.transposed_dot(ray)))

    def _is_promising(self, ray: Vector) -> bool:
        gain = -dot(self._problem.q, ray)
        return gain > 0 and self._violation(ray) <= min(_PROMISING * gain + _UNRESOLVED, gain)

    def _candidates(self, ray: Vector, support: Mask) -> Iterator[Vector]:
        if not self._is_promising(ray):
            return
        yield ray
        weakness = self._weakness(ray)
        if weakness <= self._sharpen_below and self._work.posed.equations.is_linear:
            self._sharpen_below = _RETRY * weakness
            setbacks = 0
            for sharper in self._sharpened(ray, support, _NEWTON_STEPS):
                yield sharper
                weakness, before = self._weakness(sharper), weakness
                setbacks += not weakness < before / _PROGRESS
                if setbacks > 1 or not weakness < 1:
                    return

    def _sharpened(self, ray: Vector, support: Mask, count: int) -> Iterator[Vector]:
        newton = self._work.problem.newton
        companion = self._companion
        steps = Interpreted(ray_newton(newton, ray + companion, support | (companion != 0), count))
        newton.cones.save()  # the method that is being followed may still need it
        try:
            for step in self._work.recorded(self._state.for_subproblem(), "newton", steps):
                yield step.x * support
        finally:
            newton.cones.restore()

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
