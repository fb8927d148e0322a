"""Solves the linearisations of one nonlinear problem, reusing one analysis of their pattern."""

import contextlib
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from conelcp._base.types import Vector
from conelcp._driver.execution import execute
from conelcp._driver.stages import iterative, pivoting
from conelcp._driver.strategies.complementarity import complementarity_strategy
from conelcp._driver.workspace import Workspace
from conelcp._linalg.csr import Csr
from conelcp._linalg.matrices import Triplets, assemble, triplets
from conelcp._linalg.threads import threads_for
from conelcp._linalg.vectors import max_abs
from conelcp._posing.complementarity import pose_complementarity
from conelcp._problems.complementarity import BoxProblem, ConeProblem, Point
from conelcp._problems.nonlinear import Evaluation
from conelcp._problems.region import Region
from conelcp._state.budget import Budget, OutOfBudget, Settings
from conelcp._state.state import SolveState

# Linearisations are solved well past the default tolerance, since theirs is a relative one.
_TOL = 1e-10
# An unsolved linearisation still gives a step if it leaves this share of the natural residual.
_INEXACTNESS = 0.1
# Past this order a dense tableau costs more than shifting the problem and trying again.
_MAX_PIVOTING_ORDER = 1000
# A linearisation that takes more iterations than this is better shifted.
_MAX_ITERATIONS = 200


class Linearisations:
    """Every matrix is stored in the union of the patterns so far, which soon stops growing."""

    def __init__(self, region: Region, budget: Budget) -> None:
        self._region, self._budget = region, budget
        self._pattern: Triplets | None = None
        self._work: Workspace | None = None

    def solve(self, point: Evaluation, shift: Vector) -> Vector | None:
        """The solution for the Jacobian plus this diagonal, or None if none is found."""
        self._budget.check()
        if not isinstance(point.jacobian, Csr):
            return None
        matrix = self._in_pattern(point.jacobian, shift)
        q = point.s - matrix.dot(point.x)
        if not np.isfinite(q).all():
            return None
        work, state = self._prepare(matrix, q), self._state(_MAX_ITERATIONS)
        start = work.posed.reduction.reduce_point(Point(point.x, point.s))
        residual = self._region.natural_residual
        goal = _INEXACTNESS * max_abs(residual(point.x, point.s))
        with threads_for(work.flops), contextlib.suppress(OutOfBudget):
            for _ in self._attempts(work, state, start):
                if state.best is not None:
                    x = self._region.project(state.best.fields["x"])
                    if state.solved or max_abs(residual(x, matrix.dot(x, q))) <= goal:
                        return x
                if state.decided:
                    break
        return None

    def solve_affine(self, matrix: Csr, q: Vector, start: Point) -> dict[str, Any]:
        """The fields of the linear solver's result, for an F that is its own linearisation."""
        work, state = self._prepare(matrix, q), self._state(np.inf)
        execute(complementarity_strategy, work, state, work.posed.reduction.reduce_point(start))
        return state.report()

    def _attempts(self, work: Workspace, state: SolveState, start: Point) -> Iterator[None]:
        """Pauses after each stage. The nearest solution is the best step, so it starts warm.

        Sparse factors that pivot are many times slower and need an analysis each time, so they are
        allowed only once the fixed order has failed.
        """
        newton = work.problem.newton
        newton.may_pivot = False
        iterative.warm_start(work, state, start)
        yield
        iterative.cold_start(work, state)
        yield
        if not newton.factors.pivots:
            newton.may_pivot = True
            iterative.warm_start(work, state, start)
            yield
        order = work.posed.standard.q.size
        if self._region.cones is None and order <= _MAX_PIVOTING_ORDER:
            pivoting.lemke(work, state, is_first=True)
            yield

    def _in_pattern(self, jacobian: Csr, shift: Vector) -> Csr:
        shifted = shift.nonzero()[0]
        parts = [triplets(jacobian), (shifted, shifted, shift[shifted])]
        if self._pattern is not None:
            parts.append(self._pattern)
        matrix = assemble((shift.size, shift.size), parts, keep_zeros=True)
        self._pattern = matrix.entry_rows(), matrix.indices, np.zeros(matrix.nnz)
        return matrix

    def _prepare(self, matrix: Csr, q: Vector) -> Workspace:
        region = self._region
        problem: ConeProblem | BoxProblem
        if region.cones is None:
            problem = BoxProblem(matrix, q, region.lower, region.upper)
        else:
            problem = ConeProblem(matrix, q, region.cones)
        posed = pose_complementarity(problem, self._work.posed if self._work else None)
        self._work = Workspace(posed, self._work)
        return self._work

    def _state(self, max_iter: float) -> SolveState:
        """A subproblem spends the solve's time, but its iterations are not the solve's."""
        return SolveState(Settings(_TOL, max_iter, self._budget.deadline - time.monotonic()))
