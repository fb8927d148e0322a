"""The settings of a solve, and the iterations and time that it has used."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass

from conelcp._base.records import Iteration, Status
from conelcp._base.stopping import check_interrupted, checking_time
from conelcp._driver.progress import Progress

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


# The constant and the sign with which the source of the program being solved states its objective.
_objective_form: ContextVar[tuple[float, int]] = ContextVar("objective_form", default=(0.0, 1))


@contextlib.contextmanager
def logging_objective(offset: float, negated: bool) -> Iterator[None]:
    """Within this block the log adds `offset` to an objective, and then negates it if asked."""
    token = _objective_form.set((offset, -1 if negated else 1))
    try:
        yield
    finally:
        _objective_form.reset(token)


class Budget:
    """Counts and logs the iterations of a solve, and of every subproblem within it."""

    def __init__(self, settings: Settings) -> None:
        self.max_iter, self.verbose = settings.max_iter, settings.verbose
        self.deadline = time.monotonic() + settings.time_limit
        self.history: list[Iteration] = []
        self.limit_reached: Status | None = None
        self._logs_objective = False
        self._progress = Progress.if_terminal() if settings.verbose else None

    def check(self) -> None:
        """Raise `OutOfBudget` if a limit allows no further iteration."""
        check_interrupted()
        if len(self.history) >= self.max_iter:
            self.limit_reached = Status.MAX_ITER
            raise OutOfBudget
        self._check_time()

    def _check_time(self) -> None:
        if self._progress:
            self._progress.show(len(self.history))
        if time.monotonic() >= self.deadline:
            self.limit_reached = Status.TIME_LIMIT
            raise OutOfBudget

    @contextlib.contextmanager
    def enforced(self) -> Iterator[None]:
        """End this block early, without an error, when the budget runs out.

        Within it the time limit also acts inside orderings, assemblies and factorisations.
        """
        try:
            with contextlib.suppress(OutOfBudget), checking_time(self._check_time):
                yield
        finally:
            if self._progress:
                self._progress.clear()

    def record(self, iteration: Iteration, objective: float | None = None) -> None:
        """Count an iteration and log it. A program gives xᵀPx/2 + cᵀx, without any offset."""
        self.history.append(iteration)
        if not self.verbose:
            return
        if self._progress:
            self._progress.clear()
        if len(self.history) == 1 or (objective is not None and not self._logs_objective):
            self._logs_objective = objective is not None
            self._print("iter", "objective", "mu", "residual", "alpha", "delta", "method")
        offset, sign = _objective_form.get()
        self._print(
            str(len(self.history)),
            "" if objective is None else f"{sign * (objective + offset):.7e}",
            f"{iteration.mu:.2e}",
            f"{iteration.residual:.2e}",
            f"{iteration.alpha:.4f}",
            "" if iteration.delta is None else f"{iteration.delta:.4f}",
            iteration.method,
        )

    def _print(self, count: str, objective: str, *cells: str) -> None:
        start = f"{count:>4}  {objective:>14}" if self._logs_objective else f"{count:>4}"
        print(start, "{:>9}  {:>9}  {:>6}  {:>6}  {}".format(*cells), sep="  ", flush=True)
