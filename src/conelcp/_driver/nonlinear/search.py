"""Follows the methods for a nonlinear F, logging their steps and verifying each point."""

import math
from collections.abc import Iterator

import numpy as np

from conelcp._base.records import Iteration
from conelcp._methods.nonlinear.merit import Move, norm
from conelcp._problems.nonlinear import Evaluation, NonlinearProblem
from conelcp._state.state import SolveState
from conelcp._verifiers.base import Answer
from conelcp._verifiers.nonlinear import NonlinearVerifier

# A method that converges goes on to this share of `tol`, which seldom costs more than a step.
_POLISHED = 1e-2
# A message names this many rows.
_ROWS_NAMED = 3
_HELD = ", held by a bound that is not part of the condition"


class Search:
    """The progress of one solve.

    Attributes:
        start: the first point.
        best: the point that the result would report.
    """

    def __init__(self, start: Evaluation, state: SolveState) -> None:
        self.start, self.best, self.state = start, start, state
        self._verifier = NonlinearVerifier(start)
        self._judge(start, "start")

    def follow(self, method: str, moves: Iterator[Move]) -> None:
        """Take steps until there are none left, or the problem is solved and they gain no more."""
        state, previous = self.state, math.inf
        state.budget.check()
        for point, alpha in moves:
            answer = self._judge(point, method)
            self._record(point, alpha, method)
            if state.solved and not _POLISHED * state.tol < answer.error < previous:
                return
            previous = answer.error
            state.budget.check()

    def restate(self, problem: NonlinearProblem) -> None:
        """Go on with the same problem in another form."""
        self.start, self.best = (Evaluation(problem, at.x, at.s) for at in (self.start, self.best))

    def _judge(self, point: Evaluation, method: str) -> Answer:
        answer = self._verifier.verify(point, self.state.tol)
        self.state.offer(answer, method, self._distance(point))
        if self.state.best is answer:
            own = self.start.problem
            self.best = point if point.problem is own else Evaluation(own, point.x, point.s)
        return answer

    def _record(self, point: Evaluation, alpha: float, method: str) -> None:
        iteration = Iteration(0.0, self._distance(point), alpha, None, None, method)
        self.state.record(iteration, point.x, point.s)

    def _distance(self, point: Evaluation) -> float:
        return norm(self.start.problem.region.natural_residual(point.x, point.s))

    def worst_rows(self) -> str:
        """A sentence on the rows that keep the best point from being a solution."""
        point, problem = self.best, self.start.problem
        residuals = self._verifier.row_errors(point)
        natural = np.abs(problem.region.natural_residual(point.x, point.s))
        held = np.abs(problem.limits.natural_residual(point.x, point.s)) < natural / 2
        failing = np.flatnonzero(~(residuals <= self.state.tol))
        rows = (
            f"{problem.name(i)} = {point.s[i]:.3g} at x = {point.x[i]:.3g}{_HELD * int(held[i])}"
            for i in failing[np.argsort(-natural[failing], kind="stable")[:_ROWS_NAMED]]
        )
        return f"The worst rows are: {'; '.join(rows)}."
