"""The settings of a solve, and the iterations and time that it has used."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from conelcp._base.records import Iteration, Status

DEFAULT_TOL = 1e-8


@dataclass(frozen=True)
class Settings:
    """The checked options that every solve takes. An absent limit is infinite."""

    tol: float = DEFAULT_TOL
    max_iter: float = math.inf
    time_limit: float = math.inf
    verbose: bool = False
    callback: Callable[[Iteration], object] | None = None


class OutOfBudget(Exception):
    """`max_iter` or `time_limit` is reached."""


class Budget:
    """Counts and logs the iterations of a solve, and of every subproblem within it."""

    def __init__(self, settings: Settings) -> None:
        self.max_iter, self.verbose = settings.max_iter, settings.verbose
        self.deadline = time.monotonic() + settings.time_limit
        self.history: list[Iteration] = []
        self.limit_reached: Status | None = None

    def check(self) -> None:
        """Raise `OutOfBudget` if a limit allows no further iteration."""
        if len(self.history) >= self.max_iter:
            self.limit_reached = Status.MAX_ITER
        elif time.monotonic() >= self.deadline:
            self.limit_reached = Status.TIME_LIMIT
        else:
            return
        raise OutOfBudget

    def record(self, iteration: Iteration) -> None:
        self.history.append(iteration)
        if not self.verbose:
            return
        if len(self.history) == 1:
            print(f"{'iter':>4}  {'mu':>9}  {'residual':>9}  {'alpha':>6}  {'delta':>6}  method")
        delta = "" if iteration.delta is None else f"{iteration.delta:.4f}"
        print(
            f"{len(self.history):4}  {iteration.mu:9.2e}  {iteration.residual:9.2e}  "
            f"{iteration.alpha:6.4f}  {delta:>6}  {iteration.method}",
            flush=True,
        )
