"""The rules by which the damped Newton methods accept a step, and give up."""

from collections import deque
from collections.abc import Iterator

# Armijo's rule: a step of length α must remove α times this share of the error.
_ARMIJO = 1e-4
_MAX_HALVINGS = 30
# A method has stalled once its patience runs out with more than this share of its least error left.
_PROGRESS = 0.9
_MAX_STEPS = 300
_MEMORY = 3
_PATIENCE = 15


def step_lengths() -> Iterator[float]:
    return (0.5**halvings for halvings in range(_MAX_HALVINGS))


def is_decrease(error: float, before: float, alpha: float) -> bool:
    return error < (1 - _ARMIJO * alpha) * before


class Watchdog:
    """Lets the error rise for a few steps, and tells when it has stopped falling.

    Args:
        memory: a step must improve on the largest of this many recent errors.
        patience: how many steps may pass without progress on the least error.
        allowance: the first steps may raise the error by this factor.
    """

    def __init__(
        self, error: float, memory: int = _MEMORY, patience: int = _PATIENCE, allowance: float = 1.0
    ) -> None:
        self._recent = deque([allowance * error], memory)
        self._least, self._patience, self._idle = error, patience, 0

    def steps(self, most: int = _MAX_STEPS) -> Iterator[int]:
        """Counts steps until the recorded errors have stalled."""
        for count in range(most):
            if self._idle >= self._patience:
                return
            yield count

    def accepts(self, error: float, alpha: float) -> bool:
        return is_decrease(error, max(self._recent), alpha)

    def record(self, error: float) -> None:
        self._recent.append(error)
        self._idle += 1
        if error < _PROGRESS * self._least:
            self._least, self._idle = error, 0
