"""The stages that need only products with M: for an operator, and first for a large dense M."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from conelcp._base.records import Iteration
from conelcp._base.types import Vector
from conelcp._driver.rules import WORTH_VERIFYING
from conelcp._methods.normal_map import NormalMap
from conelcp._methods.proximal import Iterate, iterate_at, plain_newton, proximal_newton
from conelcp._problems.complementarity import Point
from conelcp._problems.operator import OperatorProblem
from conelcp._state.state import SolveState
from conelcp._verifiers.base import Answer

Method = Callable[[NormalMap, Iterate], Iterator[Iterate]]
PLAIN: dict[str, Method] = {"krylov": plain_newton}
SAFEGUARDED: dict[str, Method] = {**PLAIN, "proximal": proximal_newton}

# A residual this small beside the first is near rounding, so it is verified whatever `tol` is.
_NEGLIGIBLE = 1e-12


class ProductRun:
    """Follows methods on one problem, each from the best point of those before it.

    Args:
        verify: judges a point on the user's data.
        max_products: the methods are left once they have applied M this often.
        max_steps: each is left after this many steps.
    """

    def __init__(
        self,
        problem: OperatorProblem,
        verify: Callable[[Point, float], Answer],
        state: SolveState,
        max_products: float = math.inf,
        max_steps: float = math.inf,
    ) -> None:
        self._problem, self._verify, self._state = problem, verify, state
        self._max_products, self._max_steps = max_products, max_steps
        self._equations = equations = NormalMap(problem)
        self._best = iterate_at(equations, problem.anchor - problem.constants / equations.size)
        self._first_error = float(np.linalg.norm(self._best.x - problem.anchor)) or 1.0
        self._method, self._judged = "start", False

    def run(self, methods: dict[str, Method], x0: Vector | None) -> None:
        """Leave the best point in the state, also if `OutOfBudget` is raised."""
        state, equations = self._state, self._equations
        if x0 is not None:
            x = self._problem.region.project(x0)
            self._consider(iterate_at(equations, x - self._problem.slack(x) / equations.size))
        try:
            if self._is_near(self._best):
                self._judge(self._best, "start")
            for name, method in methods.items():
                if not state.solved and equations.products < self._max_products:
                    self._follow(name, method(equations, self._best))
        finally:
            if not self._judged and not state.solved:
                self._judge(self._best, self._method)

    def _follow(self, name: str, steps: Iterator[Iterate]) -> None:
        state = self._state
        state.budget.check()
        for count, now in enumerate(steps, 1):
            self._record(now, name)
            self._consider(now, name)
            was_solved = state.solved
            if self._is_near(now):
                self._judge(now, name)
            # One more step is spent on the sharper error.
            if state.exactly_solved or was_solved:
                return
            if count >= self._max_steps or self._equations.products >= self._max_products:
                return
            state.budget.check()

    def _record(self, now: Iterate, name: str) -> None:
        iteration = Iteration(0.0, now.error * self._equations.size, now.alpha, None, None, name)
        self._state.record(iteration, now.x, now.s)

    def _consider(self, now: Iterate, name: str = "start") -> None:
        if now.error < self._best.error:
            self._best, self._method, self._judged = now, name, False

    def _is_near(self, now: Iterate) -> bool:
        return now.error <= max(WORTH_VERIFYING * self._state.tol, _NEGLIGIBLE) * self._first_error

    def _judge(self, now: Iterate, name: str) -> None:
        self._judged |= now is self._best
        answer = self._verify(Point(now.x, now.s), self._state.tol)
        self._state.offer(answer, name, now.error / self._first_error)
