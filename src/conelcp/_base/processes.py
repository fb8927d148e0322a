"""Forked helper processes that never outlive the process which started them."""

import contextlib
import ctypes
import multiprocessing
import os
import selectors
import signal
import sys
import threading
from collections.abc import Callable

from conelcp._base.stopping import checkpoint

# From <linux/prctl.h>: asks for a signal when the parent ends.
_SET_PARENT_DEATH_SIGNAL = 1
# How long a waiting parent sleeps between checkpoints.
_POLL_SECONDS = 0.05


def can_fork() -> bool:
    """Whether forking is safe: on Linux, and while no other thread could be holding a lock."""
    return (
        sys.platform == "linux"
        and threading.active_count() == 1
        and not multiprocessing.current_process().daemon
    )


def follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent of this forked process, and end whenever and however it does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, ctypes.c_ulong(signal.SIGKILL))
    if os.getppid() != parent:  # it ended before the request was made
        os._exit(1)


def interruptibly(compute: Callable[[], bytes], size: int) -> bytes:
    """The `size` bytes that one long library call computes, with checkpoints while it runs.

    The call is made in a child process, which can be ended at any moment. Where there can be no
    child, or the child fails, it is made in this process, and so raises its own errors here.
    """
    answer = _from_child(compute) if can_fork() else b""
    return answer if len(answer) == size else compute()


def _from_child(compute: Callable[[], bytes]) -> bytes:
    parent, (reading, writing) = os.getpid(), os.pipe()
    with open(reading, "rb", buffering=0) as source, open(writing, "wb") as sink:
        try:
            child = os.fork()
        except OSError:  # a limit on processes or on memory
            return b""
        if child == 0:
            try:
                follow_parent(parent)
                sink.write(compute())
                sink.flush()
            finally:
                os._exit(0)
        try:
            sink.close()
            with selectors.DefaultSelector() as selector:
                selector.register(source, selectors.EVENT_READ)
                while not selector.select(_POLL_SECONDS):
                    checkpoint()
            return source.read()
        finally:
            # A program that ignores SIGCHLD has no ended children to wait for.
            with contextlib.suppress(ProcessLookupError, ChildProcessError):
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)
