"""Follows the methods for a nonlinear F, logging their steps and verifying their points."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from conelcp._base.records import Iteration
from conelcp._methods.nonlinear.merit import Move, norm
from conelcp._problems.nonlinear import Evaluation, NonlinearProblem
from conelcp._state.state import SolveState
from conelcp._verifiers.nonlinear import NonlinearVerifier

# A method that converges goes on to this share of `tol`, which seldom costs more than a step.
_POLISHED = 1e-2


class _Found(NamedTuple):
    distance: float
    point: Evaluation
    method: str


class Search:
    """The progress of one solve.

    Of the points that cannot pass, only the nearest is verified, and only once it is asked for.

    Attributes:
        start: the first point, which `method` found.
    """

    def __init__(self, start: Evaluation, state: SolveState, method: str = "start") -> None:
        self.start, self._best, self.state = start, start, state
        self.verifier = NonlinearVerifier(start)
        self._unverified: _Found | None = None
        self._consider(start, method)

    def best(self) -> Evaluation:
        """The point that the result would report. The state is up to date after this."""
        if (found := self._unverified) is not None:
            self._verify(found)
            self._unverified = None
        return self._best

    def follow(self, method: str, moves: Iterator[Move]) -> None:
        """Take steps until there are none left, or the problem is solved and they gain no more."""
        state, previous = self.state, math.inf
        state.budget.check()
        for point, alpha in moves:
            distance, error = self._consider(point, method)
            state.record(Iteration(0.0, distance, alpha, None, None, method), point.x, point.s)
            if state.solved and not _POLISHED * state.tol < error < previous:
                return
            previous = error
            state.budget.check()

    def restate(self, problem: NonlinearProblem) -> None:
        """Go on with the same problem in another form."""
        points = self.start, self.best()
        self.start, self._best = (Evaluation(problem, at.x, at.s) for at in points)

    def _consider(self, point: Evaluation, method: str) -> tuple[float, float]:
        """The norm of the natural residual, and the verifier's error, which may be infinite."""
        natural = self.start.problem.region.natural_residual(point.x, point.s)
        found = _Found(norm(natural), point, method)
        if self.verifier.may_pass(point, natural, self.state.tol):
            error = self._verify(found)
            if self.state.solved:
                self._unverified = None
            return found.distance, error
        nearest = self._unverified
        if not self.state.solved and (nearest is None or found.distance < nearest.distance):
            self._unverified = found
        return found.distance, math.inf

    def _verify(self, found: _Found) -> float:
        point, own = found.point, self.start.problem
        answer = self.verifier.verify(point, self.state.tol)
        if self.state.offer(answer, found.method, found.distance):
            self._best = point if point.problem is own else Evaluation(own, point.x, point.s)
        return answer.error
