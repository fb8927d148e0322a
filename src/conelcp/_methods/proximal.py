"""Inexact semismooth Newton steps on the normal map, plain or inside a proximal-point method.

For x = Π(z), the value v of the normal map belongs to Mx + q + N(x), which is a monotone operator
if M is. So Solodov and Svaiter's (1999) hybrid proximal extragradient method applies: find a z with
‖v + σ(x − c)‖ ≤ θσ‖x − c‖ for some θ < 1, and move the centre c to c − v/σ. Every move brings the
centre nearer to each solution. Newton's method finds such a z, and must do so once σ is large.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from conelcp._base.types import Vector
from conelcp._methods.gradient import coast
from conelcp._methods.normal_map import NormalMap
from conelcp._methods.watchdog import Watchdog

_MAX_STEPS = 1000
# A linear solve leaves at most this share of the residual, since the active set may yet change.
_ROUGHEST_ACCURACY = 0.3
# That bound falls by this factor after each step that raises the residual.
_CAUTION = 0.1
# The first solve, which has no earlier step to go by, leaves this share.
_FIRST_ACCURACY = 0.01
# No solve leaves less than this share, so the last one gains few needless digits.
_FINEST_ACCURACY = 1e-3
# A solve within a proximal subproblem leaves this share, well below θ.
_PROXIMAL_ACCURACY = 0.1
# A step creeps if it leaves more than this share of the residual.
_CREEPING = 0.5
# Full steps may raise the residual for a while, but not for this many steps.
_PLAIN_PATIENCE = 8
# The proximal method has first to find its σ, so it is given longer.
_PROXIMAL_PATIENCE = 60
# θ above.
_RELATIVE_ERROR = 0.7
# The first σ, relative to the size of M.
_FIRST_SHIFT = 0.1
# Below this σ is lost in the rounding of M.
_LEAST_SHIFT = 1e-13
# σ falls by this factor after an easy subproblem, and rises by it after one that failed.
_SHIFT_FACTOR = 5
# A subproblem is easy if it takes no more than this many steps.
_EASY_STEPS = 3
# It has failed if it takes more than this many.
_SUBPROBLEM_STEPS = 10
# A step may raise a subproblem's residual by this factor, as crossing a kink often does.
_MOST_GROWTH = 4
_MAX_HALVINGS = 8


class Iterate(NamedTuple):
    """A point z with x = Π(z), s = Mx + q, the normal map's value and norm, and the last step."""

    z: Vector
    x: Vector
    s: Vector
    value: Vector
    error: float
    alpha: float


def iterate_at(equations: NormalMap, z: Vector, alpha: float = 1.0) -> Iterate:
    x, s, value = equations.evaluate(z)
    return Iterate(z, x, s, value, float(np.linalg.norm(value)), alpha)


def plain_newton(equations: NormalMap, start: Iterate) -> Iterator[Iterate]:
    """Full steps, which on a box are those of the primal-dual active set method."""

    def steps(now: Iterate) -> Iterator[Iterate]:
        ceiling, accuracy, before = _ROUGHEST_ACCURACY, _FIRST_ACCURACY, now
        may_coast = equations.is_symmetric and equations.region.curved_derivative is None
        while True:
            if may_coast and _is_creeping(before, now):
                z, may_coast, ceiling = coast(equations, now.x), False, _ROUGHEST_ACCURACY
            else:
                z = now.z + equations.direction(now.z, now.value, 0, accuracy)
            if not np.isfinite(z).all():
                return
            before, now = now, iterate_at(equations, z)
            yield now
            # Eisenstat and Walker's rule: a slow step is not worth an accurate solve. A step that
            # does harm may owe that to a rough one, which can make the active set cycle.
            ratio = min(now.error / before.error, 1)
            ceiling *= _CAUTION if ratio == 1 else 1
            accuracy = max(min(ceiling, ratio**2), _FINEST_ACCURACY)

    return _while_progressing(steps(start), start, _PLAIN_PATIENCE)


def _is_creeping(before: Iterate, now: Iterate) -> bool:
    """Whether a step freed some variables, fixed none, and did little for the residual."""
    was_free, is_free = before.z == before.x, now.z == now.x
    has_only_grown = (is_free > was_free).any() and (is_free >= was_free).all()
    return bool(has_only_grown and now.error > _CREEPING * before.error)


def proximal_newton(equations: NormalMap, start: Iterate) -> Iterator[Iterate]:
    """Damped steps on proximal subproblems, which converge for a monotone M with a solution."""

    def steps(accepted: Iterate) -> Iterator[Iterate]:
        centre, shift = accepted.x, _FIRST_SHIFT
        while True:
            now, count = accepted, 0
            while count < _SUBPROBLEM_STEPS:
                trial, count = _damped_step(equations, now, centre, shift), count + 1
                yield trial or now._replace(alpha=0.0)
                if trial is None:
                    break
                now, pull = trial, shift * (trial.x - centre)
                if np.linalg.norm(now.value + pull) <= _RELATIVE_ERROR * np.linalg.norm(pull):
                    accepted, centre = now, centre - now.value / shift
                    break
            if accepted is not now or trial is None:
                shift *= _SHIFT_FACTOR
            elif count <= _EASY_STEPS:
                shift = max(shift / _SHIFT_FACTOR, _LEAST_SHIFT)

    return _while_progressing(steps(start), start, _PROXIMAL_PATIENCE)


def _damped_step(
    equations: NormalMap, now: Iterate, centre: Vector, shift: float
) -> Iterate | None:
    """A Newton step on the subproblem, halved while it overshoots; None if that does not help."""
    residual = now.value + shift * (now.x - centre)
    direction = equations.direction(now.z, residual, shift, _PROXIMAL_ACCURACY)
    error = np.linalg.norm(residual)
    for halvings in range(_MAX_HALVINGS if np.isfinite(direction).all() else 0):
        alpha = 0.5**halvings
        trial = iterate_at(equations, now.z + alpha * direction, alpha)
        left = np.linalg.norm(trial.value + shift * (trial.x - centre))
        if left <= _MOST_GROWTH * error:
            return trial
    return None


def _while_progressing(
    steps: Iterator[Iterate], start: Iterate, patience: int
) -> Iterator[Iterate]:
    """Bounds an endless method. The start sets no record, as the first step often overshoots."""
    watchdog = Watchdog(math.inf, patience=patience)
    counts = watchdog.steps(_MAX_STEPS if 0 < start.error < math.inf else 0)
    for _, now in zip(counts, steps, strict=False):
        if not math.isfinite(now.error):
            return
        yield now
        if now.error == 0:
            return
        watchdog.record(now.error)
