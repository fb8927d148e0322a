"""What a monotone problem goes through when the default method stops without a verdict.

The remedy follows from how the method ended:

- Lopsided cones are rescaled, and the method goes on. Where the rows of a matrix block are in
  different units, it starts afresh.
- A point near a solution is refined.
- Otherwise the homogeneous embedding reaches either a certificate or a solution of any size.
"""

from collections.abc import Iterator
from functools import partial

from conelcp._driver.execution import Stage
from conelcp._driver.stages import iterative
from conelcp._driver.stages.refinement import refine
from conelcp._driver.workspace import Workspace
from conelcp._linalg.vectors import max_abs
from conelcp._problems.complementarity import Point
from conelcp._reductions.automorphism import Automorphism, is_lopsided, point_in_units_of_rows
from conelcp._state.state import SolveState

# One rescaling goes only as far as the last iterate got, so a huge solution needs several.
_MAX_RESCALINGS = 4
# An iterate is worth going on from if _ADVANCED · infeasibility < μ < _ADVANCED.
_ADVANCED = 1e-3
# A start this many times the usual size, for a solution far larger than the data.
_FAR_STARTS = (1e3, 1e6)


def convex_remedies(work: Workspace, state: SolveState) -> Iterator[Stage]:
    for _ in range(0 if state.nearly_solved else _MAX_RESCALINGS):
        if not (point := _lopsided_start(work)):
            break
        work = Workspace(work.posed.rebalanced(Automorphism(work.posed.standard, point)))
        yield partial(iterative.cold_start, work, state)
    for _ in range(_MAX_RESCALINGS):
        yield partial(refine, work, state)
        if not _ended_lopsided(work):
            yield partial(iterative.embed, work, state)
        if not _ended_lopsided(work):
            break
        work, resumption = _with_even_cones(work, state)
        yield resumption
    yield partial(refine, work, state)
    for inflation in _FAR_STARTS:
        yield partial(iterative.far_start, Workspace(work.posed), state, inflation)


def _lopsided_start(work: Workspace) -> Point | None:
    point = point_in_units_of_rows(work.posed.standard, work.units)
    return point if is_lopsided(work.posed.standard, point) else None


def _ended_lopsided(work: Workspace) -> bool:
    last = work.latest
    return last is not None and is_lopsided(work.posed.standard, Point(last.x, last.s))


def _with_even_cones(work: Workspace, state: SolveState) -> tuple[Workspace, Stage]:
    """The problem rescaled within its cones at the last iterate, and the stage to go on with."""
    last = work.latest
    assert last is not None
    reduction = Automorphism(work.posed.standard, Point(last.x, last.s))
    evened = Workspace(work.posed.rebalanced(reduction))
    if not _ADVANCED * max_abs(last.residual) < last.mu < _ADVANCED:
        return evened, partial(iterative.cold_start, evened, state)
    point = reduction.reduce_point(work.scaling.restore_point(Point(last.x, last.s)))
    return evened, partial(iterative.resume, evened, state, evened.scaling.reduce_point(point))
