"""The stage that solves a program with its sparse matrix blocks split into cliques."""

import math
from functools import partial

from conelcp._driver.rules import Rules
from conelcp._driver.stages import iterative
from conelcp._driver.workspace import Workspace
from conelcp._linalg.threads import threads_for
from conelcp._linalg.vectors import max_abs
from conelcp._methods.adaptive import Adaptive
from conelcp._methods.step import Step
from conelcp._problems.complementarity import Point
from conelcp._reductions.chordal import ChordalSplit, sparse_blocks
from conelcp._reductions.scaling import program_units
from conelcp._state.state import SolveState

# An iterate is verified once its scaled gap is this factor below `tol`, or is within this factor
# above it and has fallen by less than `_BRISK` in its last step.
_WORTH_VERIFYING = 10
_BRISK = 3
# If this many such iterates fail, rounding is in the way, and the whole blocks take over.
_MAX_FAILURES = 5
# They also do if the infeasibility rises to this multiple of its least, and above `tol`.
_RELAPSE = 10
# They go on from the last iterate with a gap above this, which leaves room to find their own path.
_SOUND_GAP = 1e-3


def solve_by_cliques(work: Workspace, state: SolveState) -> None:
    """Does nothing unless a split pays. Points are completed, and verified on the user's data."""
    posed = work.posed
    if not (blocks := sparse_blocks(posed.standard)):
        return
    split = ChordalSplit(posed.standard, blocks, posed.first_multiplier)
    units = partial(program_units, split.reduced, split.first_multiplier)
    cliques = Workspace(
        posed.reduced_by(split, first_multiplier=split.first_multiplier, find_units=units)
    )
    cliques.problem.newton.may_densify = False  # that would cost more than the whole blocks do
    with threads_for(cliques.flops):
        has_diverged, sound = _follow(cliques, state)
    if has_diverged:
        iterative.embed(cliques, state)
    elif sound is not None and not state.solved:
        # Cliques inside their cones complete, and add up, to blocks inside theirs.
        point, whole = split.restore_point(cliques.scaling.restore_point(sound)), Workspace(posed)
        iterative.resume(whole, state, whole.scaling.reduce_point(point))


def _follow(work: Workspace, state: SolveState) -> tuple[bool, Point | None]:
    """Run the default method. Returns whether it diverged, and the last iterate to go on from.

    Verifying the whole blocks costs many iterations on the cliques, so it waits for a small gap.
    """
    rules, failures, least_infeasibility = Rules(), 0, math.inf
    last_gap = math.inf
    unverified: Step | None = None
    sound: Point | None = None
    try:
        for step in work.recorded(state, "adaptive", Adaptive(work.problem)):
            if rules.has_diverged(step.mu, step.alpha, max_abs(step.x), max_abs(step.residual)):
                unverified = None
                return True, None
            gap, infeasibility = step.mu * work.problem.cones.rank, max_abs(step.residual)
            unverified, least_infeasibility = step, min(least_infeasibility, infeasibility)
            if gap > _SOUND_GAP:
                sound = Point(step.x, step.s)
            elif infeasibility > max(_RELAPSE * least_infeasibility, state.tol):
                break
            is_slowing, last_gap = _BRISK * gap > last_gap, gap
            if gap <= state.tol * (_WORTH_VERIFYING if is_slowing else 1 / _WORTH_VERIFYING):
                unverified = None
                work.verify(state, "adaptive", step)
                if state.solved or (failures := failures + 1) == _MAX_FAILURES:
                    break
    finally:
        if unverified is not None:
            work.verify(state, "adaptive", unverified)
    return False, sound
