"""The books of one solve: its limits, its history, the best answer so far and the verdict."""

import inspect
import math
import numbers
import time
from collections.abc import Callable
from typing import Any, TypedDict

import numpy as np

from conelcp._base.errors import InputError
from conelcp._base.records import Iteration, Status
from conelcp._base.types import Vector
from conelcp._front.inputs import as_number
from conelcp._front.task import Answer, Refutation

DEFAULT_TOL = 1e-8
# Short of `tol`, an answer this good is `inaccurate`; a worse one has `stalled`.
_NEARLY_SOLVED = 1e-4

# For each entry point: overflow on the way is judged by the verifier, not reported as a warning.
quietly = np.errstate(all="ignore")

Callback = Callable[..., object]


class Options(TypedDict, total=False):
    """The options that every solve takes."""

    tol: float
    max_iter: int | None
    time_limit: float | None
    verbose: bool


class OutOfBudget(Exception):
    """`max_iter` or `time_limit` is reached."""


class Run:
    def __init__(
        self,
        *,
        tol: float = DEFAULT_TOL,
        max_iter: int | None = None,
        time_limit: float | None = None,
        verbose: bool = False,
    ) -> None:
        self.tol, self.verbose = as_number(tol, "tol", 0, 1), verbose
        if max_iter is not None and (not isinstance(max_iter, numbers.Integral) or max_iter < 0):
            raise InputError(f"max_iter must be a whole number ≥ 0 or None, not {max_iter!r}")
        self.max_iter = math.inf if max_iter is None else max_iter
        self.deadline = math.inf
        if time_limit is not None:
            self.deadline = time.monotonic() + as_number(
                time_limit, "time_limit", 0, low_allowed=True
            )
        self.callback: Callable[[Iteration], object] | None = None
        self.history: list[Iteration] = []
        self.best: Answer | None = None
        self.best_point: tuple[Vector, Vector] | None = None
        self.proof: Refutation | None = None
        self.method = "none"
        self.limit: Status | None = None
        self.advice = ""

    def branch(self) -> "Run":
        """For a subproblem: it shares the limits and the history, and has its own answer."""
        branch = Run(tol=self.tol, verbose=self.verbose)
        branch.max_iter, branch.deadline, branch.history = (
            self.max_iter,
            self.deadline,
            self.history,
        )
        return branch

    def check_budget(self) -> None:
        if len(self.history) >= self.max_iter:
            self.limit = Status.MAX_ITER
        elif time.monotonic() >= self.deadline:
            self.limit = Status.TIME_LIMIT
        else:
            return
        raise OutOfBudget

    def record(self, iteration: Iteration) -> None:
        self.history.append(iteration)
        if self.verbose:
            if len(self.history) == 1:
                print(
                    f"{'iter':>4}  {'mu':>9}  {'residual':>9}  {'alpha':>6}  {'delta':>6}  method"
                )
            delta = "" if iteration.delta is None else f"{iteration.delta:.4f}"
            print(
                f"{len(self.history):4}  {iteration.mu:9.2e}  {iteration.residual:9.2e}  "
                f"{iteration.alpha:6.4f}  {delta:>6}  {iteration.method}",
                flush=True,
            )

    def offer(self, answer: Answer, point: tuple[Vector, Vector], method: str) -> None:
        """Keep the answer if it is better: within `tol`, by the sharper measure."""
        if (
            self.best is None
            or self.best.residual == math.inf
            or self._merit(answer) < self._merit(self.best)
        ):
            self.best, self.best_point = answer, point
            if self.proof is None:
                self.method = method

    def _merit(self, answer: Answer) -> tuple[float, float]:
        return max(answer.residual, self.tol), answer.error

    @property
    def solved(self) -> bool:
        return self.best is not None and self.best.residual <= self.tol

    @property
    def nearly_solved(self) -> bool:
        return self.best is not None and self.best.residual <= _NEARLY_SOLVED

    @property
    def decided(self) -> bool:
        return self.solved or self.proof is not None

    def outcome(self) -> dict[str, Any]:
        """The result's fields. This is the only place that grants a status."""
        assert self.best is not None
        residual, certificate = self.best.residual, None
        reached = f"the residual is {residual:.1e}, above tol = {self.tol:g}"
        if self.solved:
            status, message = Status.SOLVED, f"Solved to a verified residual of {residual:.1e}."
        elif self.proof is not None:
            status, certificate = self.proof.status, self.proof.certificate
            message = f"The problem is {status}; `certificate` holds the proof."
        elif self.limit is not None:
            status = self.limit
            message = f"Stopped by {status}: {reached}. Raise {status} to go on."
        elif self.nearly_solved:
            status = Status.INACCURATE
            message = (
                f"Nearly solved: {reached}. If that is accurate enough, raise tol; if not, look "
                "for nearly dependent rows or a solution far larger than the data."
            )
        else:
            status, message = Status.STALLED, f"No solution found: {reached}. {self.advice}".strip()
        if self.verbose:
            print(message, flush=True)
        return {
            "status": status,
            "iterations": len(self.history),
            "residual": residual,
            "certificate": certificate,
            "history": self.history,
            "message": message,
            "method": self.method,
            **self.best.fields,
        }


def as_callback(callback: Callback) -> Callable[[Iteration], object]:
    """A callback takes (record, x, s), or the record alone, which then carries x and s."""
    if not callable(callback):
        raise InputError(f"callback must be a function, not {callback!r}")
    try:
        inspect.signature(callback).bind("record", "x", "s")
    except (TypeError, ValueError):  # it takes fewer, or is a built-in that does not say
        return callback
    return lambda record: callback(record, record.x, record.s)
