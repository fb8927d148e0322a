"""The stage that solves a program with its sparse matrix blocks split into cliques."""

import math
from collections.abc import Iterator
from functools import partial

from conelcp._driver.rules import Ending
from conelcp._driver.stages import iterative
from conelcp._driver.stages.refinement import refine
from conelcp._driver.tracking import Tracker
from conelcp._driver.workspace import Workspace
from conelcp._linalg.threads import threads_for
from conelcp._linalg.vectors import max_abs
from conelcp._methods.adaptive import Adaptive
from conelcp._methods.equations import Equations
from conelcp._methods.method import Interpreted
from conelcp._methods.step import Step
from conelcp._problems.complementarity import Point
from conelcp._reductions.chordal import ChordalSplit, sparse_blocks
from conelcp._reductions.scaling import program_units
from conelcp._state.state import SolveState

# Refinement takes over if, near the end, infeasibility rises to this multiple of its least.
_RELAPSE = 10
# If that fails, the whole blocks go on from the last iterate with a gap above this.
_SOUND_GAP = 1e-3


def solve_by_cliques(work: Workspace, state: SolveState) -> None:
    """Does nothing unless a split pays. Points are completed, and verified on the user's data."""
    posed = work.posed
    if not (blocks := sparse_blocks(posed.standard)):
        return
    split = ChordalSplit(posed.standard, blocks, posed.first_multiplier)
    units = partial(program_units, split.reduced, split.first_multiplier)
    cliques = Workspace(
        posed.reduced_by(
            split,
            first_multiplier=split.first_multiplier,
            find_units=units,
            is_costly_to_verify=True,
        )
    )
    cliques.problem.newton.may_densify = False  # that would cost more than the whole blocks do
    method = _UntilRelapse(cliques.problem, state.tol)
    with threads_for(cliques.flops):
        tracker = Tracker(cliques, state)
        tracker.follow("adaptive", Interpreted(iter(method)), has_alarms=True)
        ending = tracker.run_to(state.tol)
    if ending == Ending.DIVERGED:
        iterative.embed(cliques, state)
        return
    refine(cliques, state)
    if method.sound is not None and not state.decided:
        # Cliques inside their cones complete, and add up, to blocks inside theirs.
        point = split.restore_point(cliques.scaling.restore_point(method.sound))
        whole = Workspace(posed)
        iterative.resume(whole, state, whole.scaling.reduce_point(point))


class _UntilRelapse:
    """The default method, for as long as rounding lets it keep the equations.

    Attributes:
        sound: the last iterate from which the whole blocks could go on.
    """

    def __init__(self, problem: Equations, tol: float) -> None:
        self._problem, self._tol = problem, tol
        self.sound: Point | None = None

    def __iter__(self) -> Iterator[Step]:
        least = math.inf
        for step in Adaptive(self._problem):
            infeasibility = max_abs(step.residual)
            if step.mu * self._problem.cones.rank > _SOUND_GAP:
                self.sound = Point(step.x, step.s)
            elif infeasibility > max(_RELAPSE * least, self._tol):
                return
            least = min(least, infeasibility)
            yield step
