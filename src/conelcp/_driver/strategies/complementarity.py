"""The stages of a complementarity problem over cones or a box."""

from collections.abc import Iterator
from functools import cache, partial
from itertools import islice

import numpy as np

from conelcp._base.types import Indices
from conelcp._cones.base import FREE
from conelcp._driver import stages
from conelcp._driver.elastic import refute_complementarity
from conelcp._driver.execution import Stage, execute
from conelcp._driver.polishing import polish_from
from conelcp._driver.posed import pose_standard
from conelcp._driver.refinement import refine
from conelcp._driver.state import SolveState
from conelcp._driver.workspace import Workspace
from conelcp._linalg.matrices import is_monotone
from conelcp._methods import pivoting
from conelcp._methods.wide import Parameters, wide
from conelcp._problems.complementarity import Point
from conelcp._reductions.restriction import Restriction
from conelcp._reductions.scaling import Scaling
from conelcp._reductions.splitting import triangular_parts

# A balanced matrix whose symmetric part is indefinite by less than this counts as monotone.
MONOTONE_SHIFT = 1e-9
# As a stage, the paper's method has a wider neighbourhood, and a bound on its iterations.
_WIDE = Parameters(tau=0.05)
_WIDE_ITERATIONS = 200
# Random starts are tried until they have cost this many flops a step, or number this many.
_RESTART_FLOPS = 2e7
_MAX_RESTARTS = 30
# A start this many times the usual size, for a solution far larger than the data.
_FAR_START = 1e3


def complementarity_strategy(work: Workspace, state: SolveState) -> Iterator[Stage]:
    posed, newton = work.posed, work.problem.newton
    # The test costs a factorisation, which most problems never need.
    test_monotone = cache(lambda: is_monotone(newton.matrix, MONOTONE_SHIFT))
    standard = posed.standard
    parts = [] if newton.symmetric else triangular_parts(standard.matrix, standard.layout)
    if len(parts) > 1 and not test_monotone():
        yield partial(_solve_in_parts, work, state, parts)
    yield partial(stages.cold_start, work, state)
    yield partial(refine, work, state)
    posed.is_monotone = test_monotone()
    if posed.is_monotone:
        state.advice = (
            "M is monotone, so the problem is probably on the edge of infeasibility, or its "
            "solution is far larger than its data. Adding a small multiple of I to M helps both."
        )
        yield from monotone_fallbacks(work, state)
        return
    state.advice = (
        "M is not monotone, so there may be no solution, or one that no method here can find. "
        "Run conelcp.check on the problem, and try a start x0 near where you expect a solution."
    )
    rescaled = Workspace(posed, scaling=Scaling.two_sided(standard))
    if rescaled.problem.cones.rank:
        steps = islice(wide(rescaled.problem, _WIDE, None), _WIDE_ITERATIONS)
        yield partial(stages.run_fast_method, rescaled, state, "wide", steps)
        yield partial(stages.cold_start, rescaled, state)
    yield partial(refute_complementarity, work, state)
    restarts = int(np.clip(_RESTART_FLOPS / (rescaled.flops + 1), 2, _MAX_RESTARTS))
    yield from _general_methods(rescaled, state, restarts)


def monotone_fallbacks(work: Workspace, state: SolveState) -> Iterator[Stage]:
    """What a monotone problem goes through once the default method has failed on it."""
    yield partial(stages.embed, work, state)
    yield partial(refine, work, state)
    if not state.nearly_solved:
        yield partial(refute_complementarity, work, state)
    yield partial(stages.far_start, work, state, _FAR_START)
    yield from _general_methods(work, state, restarts=1)


def _general_methods(work: Workspace, state: SolveState, restarts: int) -> Iterator[Stage]:
    """Pivoting and smoothing, which ask nothing of M, from the usual start and then random ones."""
    layout, n = work.posed.standard.layout, work.problem.q.size
    can_pivot = layout.is_polyhedral and n + np.sum(layout.kinds == FREE) <= pivoting.MAX_SIZE
    random = np.random.default_rng(0)
    for attempt in range(restarts):
        if can_pivot:
            covering = random.uniform(0.01, 1, n) if attempt > 1 else np.ones(n)
            if attempt == 1:  # the usual covering vector, in the problem's own units
                covering = work.scaling.rows / work.scaling.rows.max()
            yield partial(stages.pivot, work, state, covering)
        z = random.standard_normal(n) * 10 ** random.uniform(-1, 2) if attempt else np.zeros(n)
        mu = 10 ** random.uniform(-4, 0) if attempt else 1.0
        yield partial(stages.smooth, work, state, z, mu)


def _solve_in_parts(work: Workspace, state: SolveState, parts: list[Indices]) -> None:
    """Success solves the whole. Failure proves nothing: an earlier part may have other answers."""
    standard = work.posed.standard
    point = Point(*np.zeros((2, standard.q.size)))
    for part in parts:
        state.budget.check()
        restriction = Restriction(standard, part, held=point)
        if not np.isfinite(restriction.reduced.q).all():
            return
        part_work, part_state = (
            Workspace(pose_standard(restriction.reduced)),
            state.for_subproblem(),
        )
        # A part is often a single variable, which one Newton step solves.
        if not part_work.scaling.origin_solves:
            polish_from(part_work, part_state, -part_work.problem.q, max_steps=2)
        if not part_state.exactly_solved:
            execute(complementarity_strategy, part_work, part_state)
        if not part_state.solved or part_state.best_point is None:
            return
        point = restriction.restore_point(part_state.best_point)
    state.offer(work.posed.verify(point), point, "split")
