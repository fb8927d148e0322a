"""The stages of a complementarity problem over cones or a box."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from conelcp._base.types import Indices
from conelcp._cones.base import NONNEG
from conelcp._driver.execution import Stage, execute
from conelcp._driver.stages import iterative, pivoting
from conelcp._driver.stages.elastic import refute_complementarity
from conelcp._driver.strategies.convex import convex_remedies
from conelcp._driver.tracking import Tracker
from conelcp._driver.workspace import Workspace
from conelcp._linalg.csr import has_indefinite_pair, is_symmetric
from conelcp._linalg.matrices import is_monotone, is_z_matrix
from conelcp._methods.pivoting import players
from conelcp._posing.posed import pose_standard
from conelcp._problems.complementarity import Point
from conelcp._reductions.restriction import Restriction
from conelcp._reductions.scaling import Scaling
from conelcp._reductions.splitting import triangular_parts
from conelcp._state.state import SolveState

# A balanced matrix whose symmetric part is indefinite by less than this counts as monotone.
MONOTONE_SHIFT = 1e-9
# Smoothing is tried from random starts until they have cost this many flops a step, or number
# this many.
_RESTART_FLOPS = 2e7
_MAX_RESTARTS = 30


def complementarity_strategy(work: Workspace, state: SolveState) -> Iterator[Stage]:
    standard, matrix = work.posed.standard, work.scaling.reduced.matrix
    if pivoting.is_affordable(standard) and (first := players(standard)) is not None:
        yield partial(pivoting.lemke_howson, work, state, first)
    parts = triangular_parts(standard.matrix, standard.layout)
    if len(parts) > 1 and not is_monotone(matrix, MONOTONE_SHIFT):
        yield partial(_solve_in_parts, work, state, parts)
    if pivoting.is_cheapest(standard):
        yield partial(pivoting.lemke, work, state, is_first=True)
    if (standard.layout.kinds == NONNEG).all() and is_z_matrix(matrix):
        yield partial(_start_above_solution, work, state)
    if has_indefinite_pair(matrix, MONOTONE_SHIFT):
        yield from _general_stages(work, state, is_fresh=True)
    else:
        yield partial(_cold_start_to_a_vertex, work, state)
        yield from after_cold_start(work, state)


def after_cold_start(work: Workspace, state: SolveState) -> Iterator[Stage]:
    """The full test of monotonicity costs a factorisation, so it waits for a method to fail."""
    if is_monotone(work.scaling.reduced.matrix, MONOTONE_SHIFT):
        yield from monotone_remedies(work, state)
    else:
        yield from _general_stages(work, state, is_fresh=False)


def _start_above_solution(work: Workspace, state: SolveState) -> None:
    """An M-matrix stays one in any units, so its rows and variables can be balanced apart."""
    if not is_symmetric(work.posed.standard.matrix):
        work = Workspace(work.posed, scaling=Scaling.two_sided(work.posed.standard))
    iterative.feasible_start(work, state)


def _cold_start_to_a_vertex(work: Workspace, state: SolveState) -> None:
    """Where M is numerically singular, Newton's method cannot finish, and an interior point within
    `tol` may still be far from the solution. Pivoting reaches it."""
    iterative.cold_start(work, state)
    if state.solved and state.method == "adaptive" and pivoting.can_finish(work.posed.standard):
        pivoting.lemke(work, state, is_first=True)


def monotone_remedies(work: Workspace, state: SolveState) -> Iterator[Stage]:
    """What a monotone problem goes through once the default method has failed on it."""
    work.posed.is_monotone = True
    state.advice = state.advice or (
        "M is monotone, so the problem is probably on the edge of infeasibility, or its "
        "solution is far larger than its data. Adding a small multiple of I to M helps both."
    )
    yield from convex_remedies(work, state)
    yield partial(refute_complementarity, work, state)
    if pivoting.is_affordable(work.posed.standard):
        yield partial(pivoting.lemke, work, state, is_first=False)


def _general_stages(work: Workspace, state: SolveState, is_fresh: bool) -> Iterator[Stage]:
    """For a matrix that is not monotone. If `is_fresh`, the default method has not yet run."""
    state.advice = (
        "M is not monotone, so there may be no solution, or one that no method here can find. "
        "Run conelcp.check on the problem, and try a start x0 near where you expect a solution."
    )
    standard = work.posed.standard
    # Scaling rows and columns apart keeps the solutions. It replaces the symmetric scaling if it
    # makes M look monotone, as it does many a P*(κ) matrix.
    rescaled = Workspace(work.posed, scaling=Scaling.two_sided(standard))
    if is_fresh and has_indefinite_pair(rescaled.scaling.reduced.matrix, MONOTONE_SHIFT):
        yield partial(iterative.cold_start, work, state)
    yield partial(iterative.cold_start, rescaled, state)
    yield partial(refute_complementarity, work, state)
    if pivoting.is_affordable(standard):
        yield partial(pivoting.lemke, rescaled, state, is_first=False)
        yield partial(pivoting.search_bases, work, state)
    else:
        yield partial(_smooth_from_random_starts, rescaled, state)


def _smooth_from_random_starts(work: Workspace, state: SolveState) -> None:
    random, n = np.random.default_rng(0), work.posed.standard.q.size
    for draw in range(1 + min(int(_RESTART_FLOPS / (work.flops + 100 * n)), _MAX_RESTARTS)):
        start, mu = np.zeros(n), 1.0
        if draw:
            start = random.standard_normal(n) * 10 ** random.uniform(-1, 2)
            mu = 10 ** random.uniform(-4, 0)
        iterative.smooth(work, state, start, mu)
        if state.decided:
            return


def _solve_in_parts(work: Workspace, state: SolveState, parts: list[Indices]) -> None:
    """Solve each part with the earlier ones held at their solutions.

    A part's certificate need not hold for the whole, since an earlier part may have other answers.
    """
    standard = work.posed.standard
    point = Point(*np.zeros((2, standard.q.size)))
    for part in parts:
        state.budget.check()
        restriction = Restriction(standard, part, held=point)
        if not np.isfinite(restriction.reduced.q).all():
            return
        found = state.for_subproblem()
        execute(complementarity_strategy, Workspace(pose_standard(restriction.reduced)), found)
        if found.certificate is not None:
            ray = restriction.restore_ray(found.certificate.vector)
            if proof := work.posed.certify(ray, state.tol):
                state.accept(proof, "split")
            return
        if found.best is None or not found.solved:
            return
        x, s = found.best.fields["x"], found.best.fields["s"]
        is_slack = np.abs(s) * work.units[part] ** 2 > np.abs(x)
        point = restriction.restore_point(Point(x, np.where(is_slack, s, 0)))
    work.verify(state, "split", work.scaling.reduce_point(point))
    if state.solved:
        Tracker(work, state).polish_best()
