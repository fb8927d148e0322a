"""The table that `verbose=True` prints, a line for each iteration."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar

from conelcp._base.records import Iteration
from conelcp._state.progress import Progress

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


class Log:
    def __init__(self) -> None:
        self._has_objective, self._progress = False, Progress.if_terminal()

    def show_progress(self, iterations: int) -> None:
        if self._progress:
            self._progress.show(iterations)

    def clear_progress(self) -> None:
        if self._progress:
            self._progress.clear()

    def write(self, count: int, iteration: Iteration, objective: float | None) -> None:
        self.clear_progress()
        if count == 1 or (objective is not None and not self._has_objective):
            self._has_objective = objective is not None
            self._print("iter", "objective", "mu", "residual", "alpha", "delta", "method")
        offset, sign = _objective_form.get()
        self._print(
            str(count),
            "" if objective is None else f"{sign * (objective + offset):.7e}",
            f"{iteration.mu:.2e}",
            f"{iteration.residual:.2e}",
            f"{iteration.alpha:.4f}",
            "" if iteration.delta is None else f"{iteration.delta:.4f}",
            iteration.method,
        )

    def _print(self, count: str, objective: str, *cells: str) -> None:
        start = f"{count:>4}  {objective:>14}" if self._has_objective else f"{count:>4}"
        print(start, "{:>9}  {:>9}  {:>6}  {:>6}  {}".format(*cells), sep="  ", flush=True)
