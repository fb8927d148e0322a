"""Follows the methods for a nonlinear F, logging their steps and verifying each point."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from conelcp._base.records import Iteration
from conelcp._driver.state import SolveState
from conelcp._methods.nonlinear.merit import Move, norm
from conelcp._problems.complementarity import Point
from conelcp._problems.nonlinear import Evaluation
from conelcp._verifiers.base import Answer
from conelcp._verifiers.nonlinear import NonlinearVerifier

# A method that converges goes on to this share of `tol`, which seldom costs more than a step.
_POLISHED = 1e-2
# A message names this many rows.
_ROWS_NAMED = 3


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

    def _judge(self, point: Evaluation, method: str) -> Answer:
        answer = self._verifier.verify(point)
        self.state.offer(answer, Point(point.x, point.s), method, _distance(point))
        if self.state.best is answer:
            self.best = point
        return answer

    def _record(self, point: Evaluation, alpha: float, method: str) -> None:
        iteration = Iteration(0.0, _distance(point), alpha, None, None, method)
        self.state.budget.record(iteration)
        if self.state.callback:
            self.state.callback(dataclasses.replace(iteration, x=point.x.copy(), s=point.s.copy()))

    def worst_rows(self) -> str:
        """A sentence on the rows that keep the best point from being a solution."""
        point, problem = self.best, self.best.problem
        residuals = self._verifier.measure(point)[1]
        natural = np.abs(problem.region.natural_residual(point.x, point.s))
        failing = np.flatnonzero(residuals > self.state.tol)
        worst = failing[np.argsort(-natural[failing], kind="stable")[:_ROWS_NAMED]]
        rows = (f"{problem.name(i)} = {point.s[i]:.3g} at x = {point.x[i]:.3g}" for i in worst)
        return f"The worst rows are: {'; '.join(rows)}."


def _distance(point: Evaluation) -> float:
    return norm(point.problem.region.natural_residual(point.x, point.s))
