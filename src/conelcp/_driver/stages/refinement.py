"""Iterative refinement of a whole solve (Gleixner, Steffy and Wolter, 2016).

A method resolves about twelve digits of the largest rows. That may leave the last digit of an
answer open, or the whole of a part that is far smaller. Refinement takes out what is settled,
magnifies the rest, and solves for it with the same Newton system.
"""

import math
from collections.abc import Callable

import numpy as np

from conelcp._base.precision import EPSILON
from conelcp._cones.base import FREE
from conelcp._driver.rules import Ending
from conelcp._driver.stages import iterative
from conelcp._driver.workspace import Workspace
from conelcp._linalg.vectors import max_abs
from conelcp._problems.complementarity import Point
from conelcp._reductions.shifting import Shift
from conelcp._state.state import SolveState

_MAX_ROUNDS = 4
# A round is worth its cost only if the last one cut the error by this factor.
_LEAST_GAIN = 10
# A residual of this many units in the last place of its terms cannot be improved.
_NOISE = 4 * EPSILON


# Solves a magnified remainder, given what is left of the old point in its scaled variables.
RemainderSolver = Callable[[Workspace, SolveState, Point], None]


def _by_default_method(work: Workspace, state: SolveState, point: Point) -> None:
    iterative.recentred_start(work, state, point)
    if not state.decided and work.ending == Ending.DIVERGED:  # a small part is infeasible
        iterative.embed(work, state)


def refine(work: Workspace, state: SolveState, solve: RemainderSolver = _by_default_method) -> None:
    """Improve the workspace's best point, if it is near a solution in the scaled norm."""
    best, reach, error = work.best, 1.0, 1 / _LEAST_GAIN**2
    if work.is_refined:
        return
    work.is_refined = True
    point = best and work.scaling.restore_point(best)
    for _ in range(_MAX_ROUNDS):
        if point is None or state.decided:
            return
        last = error
        shift, error, reach = _settle(work, point, reach)
        if not 0 < error < last / _LEAST_GAIN:
            return
        scaling = work.scaling.magnified(shift.reduced, reach)
        remainder = Workspace(work.posed.reduced_by(shift), work, work.direction, scaling)
        solve(remainder, state, scaling.reduce_point(shift.reduce_point(point)))
        best = remainder.best
        point = best and shift.restore_point(scaling.restore_point(best))


def _settle(work: Workspace, point: Point, reach: float) -> tuple[Shift, float, float]:
    """The shift that keeps what is sure of a point; the point's error; and the size left open.

    An entry is sure if it is nearer in its exponent to the last `reach` than to the point's error.
    """
    standard, scaling = work.posed.standard, work.scaling
    matrix, cones = standard.matrix, standard.cones
    residual = matrix.dot(point.x, standard.q, point.s)
    # Rounding would make dependent rows inconsistent once it is magnified, so it is dropped.
    terms = standard.layout.block_maxima(matrix.terms(point.x) + np.abs(standard.q))
    residual[np.abs(residual) <= _NOISE * terms] = 0
    x, s = scaling.reduce_point(point)
    unsettled = np.abs(x - cones.project(x - s))
    unsettled[unsettled <= _NOISE * standard.layout.block_maxima(np.abs(x) + np.abs(s))] = 0
    error = max(max_abs(scaling.rows * residual), max_abs(unsettled))
    reach = math.sqrt(reach * error)
    margin = reach * cones.identity
    sure_s = np.where(standard.layout.kinds == FREE, 0, cones.project(s - x - margin))
    settled = scaling.restore_point(Point(cones.project(x - s - margin), sure_s))
    q = residual + (point.s - settled.s) - matrix.dot(point.x - settled.x)
    return Shift(standard, settled, q), error, reach
