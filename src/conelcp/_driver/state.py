"""What a solve has found so far, and the status and message that follow from it."""

import dataclasses
import math
from typing import Any

from conelcp._base.records import Iteration, Status
from conelcp._base.types import Vector
from conelcp._driver.budget import Budget, Settings
from conelcp._verifiers.base import Answer, Certificate

# Short of `tol`, an answer this good is `inaccurate`; a worse one has `stalled`.
_NEARLY_SOLVED = 1e-4
# Below this the residual says how near a solution is.
NEAR = 1e-2


def solved_message(residual: float) -> str:
    return f"Solved to a verified residual of {residual:.1e}."


def ranking(answer: Answer, distance: float, tol: float) -> tuple[float, float]:
    """Orders answers, the best first.

    Within `tol` the lower error is better, and near a solution the lower residual. Further off the
    residual is about 1 as long as any row is wrong, so `distance`, a norm over all rows, decides.
    """
    if answer.residual <= max(NEAR, tol):
        return max(answer.residual, tol), answer.error
    return math.inf, distance if answer.residual < math.inf else math.inf


class SolveState:
    """The best verified answer, and the certificate if there is one.

    Attributes:
        method: the method that gave the certificate, or else the best answer.
        advice: what to tell the user if the solve stalls.
    """

    def __init__(self, settings: Settings, budget: Budget | None = None) -> None:
        self.tol, self.callback = settings.tol, settings.callback
        self.budget = budget or Budget(settings)
        self.best: Answer | None = None
        self._rank = math.inf, math.inf
        self.certificate: Certificate | None = None
        self.method = "none"
        self.advice = ""

    def for_subproblem(self) -> "SolveState":
        """A state with findings of its own and no callback, which draws on the same budget."""
        return SolveState(Settings(self.tol), self.budget)

    def record(self, iteration: Iteration, x: Vector, s: Vector) -> None:
        """Count and log an iteration whose point is in the user's terms, and call back with it."""
        self.budget.record(iteration)
        if self.callback:
            self.callback(dataclasses.replace(iteration, x=x.copy(), s=s.copy()))

    def offer(self, answer: Answer, method: str, distance: float = 1.0) -> None:
        """Keep an answer if it ranks before the best. The origin's `distance` is 1."""
        rank = ranking(answer, distance, self.tol)
        if self.residual == math.inf or rank < self._rank:
            self.best, self._rank = answer, rank
            if self.certificate is None:
                self.method = method

    def accept(self, certificate: Certificate, method: str) -> None:
        self.certificate, self.method = certificate, method

    @property
    def residual(self) -> float:
        return math.inf if self.best is None else self.best.residual

    @property
    def solved(self) -> bool:
        return self.residual <= self.tol

    @property
    def exactly_solved(self) -> bool:
        """Whether the sharper measure, `Answer.error`, is within `tol` too."""
        return self.best is not None and self.best.error <= self.tol

    @property
    def nearly_solved(self) -> bool:
        return self.residual <= _NEARLY_SOLVED

    @property
    def decided(self) -> bool:
        return self.solved or self.certificate is not None

    def report(self) -> dict[str, Any]:
        """The fields of the result."""
        assert self.best is not None
        status, message = self._status()
        if self.budget.verbose:
            print(message, flush=True)
        proof = None if self.solved else self.certificate
        return {
            "status": status,
            "iterations": len(self.budget.history),
            "residual": self.residual,
            "certificate": None if proof is None else proof.vector,
            "history": self.budget.history,
            "message": message,
            "method": self.method,
            **self.best.fields,
        }

    def _status(self) -> tuple[Status, str]:
        reached = f"the residual is {self.residual:.1e}, above tol = {self.tol:g}"
        if self.solved:
            return Status.SOLVED, solved_message(self.residual)
        if self.certificate is not None:
            status = self.certificate.status
            return status, f"The problem is {status}; `certificate` holds the proof."
        if (limit := self.budget.limit_reached) is not None:
            return limit, f"Stopped by {limit}: {reached}. Raise {limit} to go on."
        if self.nearly_solved:
            return Status.INACCURATE, (
                f"Nearly solved: {reached}. If that is accurate enough, raise tol; if not, look "
                "for nearly dependent rows or a solution far larger than the data."
            )
        return Status.STALLED, f"No solution found: {reached}. {self.advice}".strip()
