"""Iterative refinement of a whole solve (Gleixner, Steffy and Wolter, 2016).

A method resolves about twelve digits of the largest rows. That may leave the last digit of an
answer open, or the whole of a part that is far smaller. Refinement takes out what is settled,
magnifies the rest, and solves for it with the same Newton system.
"""

import numpy as np

from conelcp._cones.base import FREE
from conelcp._driver import stages
from conelcp._driver.state import SolveState
from conelcp._driver.workspace import Workspace
from conelcp._linalg.vectors import max_abs
from conelcp._problems.complementarity import Point
from conelcp._reductions.shifting import Shift
from conelcp._verifiers.rows import EPSILON

_MAX_ROUNDS = 4
# An entry of x or s is settled if it is this many times the error.
_MARGIN = 1e3
# A round is worth its cost only if it magnifies by this much more than the last.
_LEAST_GAIN = 10
# A residual of this many units in the last place of its terms cannot be improved.
_NOISE = 4 * EPSILON


def refine(work: Workspace, state: SolveState) -> None:
    """Improve the best point, if it is near a solution in the scaled norm."""
    point, reach = state.best_point, 1.0
    for _ in range(_MAX_ROUNDS):
        if point is None or state.decided:
            return
        shift, error = _settle(work, point)
        if not 0 < _MARGIN * error < reach / _LEAST_GAIN:
            return
        reach = _MARGIN * error
        point = _solve_remainder(work, state, shift, point, reach)


def _settle(work: Workspace, point: Point) -> tuple[Shift, float]:
    """The shift that keeps what is sure of a point, and the error of the point, scaled."""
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
    margin = _MARGIN * error * cones.identity
    sure_s = np.where(standard.layout.kinds == FREE, 0, cones.project(s - x - margin))
    settled = scaling.restore_point(Point(cones.project(x - s - margin), sure_s))
    q = residual + (point.s - settled.s) - matrix.dot(point.x - settled.x)
    return Shift(standard, settled, q), error


def _solve_remainder(
    work: Workspace, state: SolveState, shift: Shift, point: Point, size: float
) -> Point | None:
    """Solve the shifted problem, offer what it finds to `state`, and return its best point."""
    posed = work.posed.reduced_by(
        shift,
        is_monotone=work.posed.is_monotone,
        wants_exact_finish=work.posed.wants_exact_finish,
        ray_parts=work.posed.ray_parts,
    )
    magnified = Workspace(posed, work, scaling=work.scaling.magnified(shift.reduced, size))
    remainder = state.for_subproblem()
    try:
        stages.cold_start(magnified, remainder)
        if not remainder.decided and remainder.distance > 1 / _MARGIN:
            stages.embed(magnified, remainder)
    finally:
        if remainder.certificate is not None:
            state.accept(remainder.certificate, remainder.method)
        if remainder.best is not None and remainder.best_point is not None:
            point = shift.restore_point(remainder.best_point)
            state.offer(remainder.best, point, remainder.method, size * remainder.distance)
    return point
