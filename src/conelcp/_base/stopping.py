"""Lets long computations stop for Ctrl-C, for a time limit, or because their batch has ended.

A loop that may run for long calls `checkpoint` several times a second. Python runs its signal
handlers on entering any function, so in a compiled loop that call is also what lets Ctrl-C act.
"""

import contextlib
import threading
from collections.abc import Callable, Iterator
from contextvars import ContextVar

# A kernel calls `checkpoint` after about this many flops, a few hundredths of a second.
FLOPS_BETWEEN_CHECKS = 2e8

_time_check: ContextVar[Callable[[], None] | None] = ContextVar("time_check", default=None)
_is_cancelled: ContextVar[Callable[[], bool] | None] = ContextVar("is_cancelled", default=None)
# For each thread, the exception that stopped a kernel which is not able to raise one.
postponed: dict[int, BaseException] = {}


class Cancelled(BaseException):
    """Nobody is waiting for this result any more. Like Ctrl-C, it is not an ordinary error."""


def checkpoint() -> None:
    """Raise an exception if this thread's work should stop."""
    check_interrupted()
    if (check_time := _time_check.get()) is not None:
        check_time()


def check_interrupted() -> None:
    """Raise what has been postponed, or `Cancelled` if this thread's batch has ended."""
    if postponed:
        raise_postponed()
    if (is_cancelled := _is_cancelled.get()) is not None and is_cancelled():
        raise Cancelled


def cancel_when(is_cancelled: Callable[[], bool]) -> None:
    """Make this thread's checkpoints raise `Cancelled` once the function returns true."""
    _is_cancelled.set(is_cancelled)


@contextlib.contextmanager
def checking_time(check: Callable[[], None]) -> Iterator[None]:
    """Within this block, every checkpoint calls `check`, which raises when time is up."""
    token = _time_check.set(check)
    try:
        yield
    finally:
        _time_check.reset(token)


def postpone(error: BaseException) -> None:
    """Keep an exception for the factorisation that follows the interrupted assembly."""
    postponed[threading.get_ident()] = error


def raise_postponed() -> None:
    """Raise the exception that `postpone` has kept for this thread, if there is one."""
    if threading.get_ident() in postponed:
        raise postponed.pop(threading.get_ident())
