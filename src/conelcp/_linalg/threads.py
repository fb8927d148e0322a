"""Keeps the BLAS on one thread unless the work is large enough to pay for more.

On small matrices its threads gain nothing, and cost several times the solve whenever another
pool, such as NumPy's after a product, is spinning on the same cores.
"""

import contextlib
import functools
import os
import threading
from collections.abc import Iterator
from typing import Any

# Below this many flops in an iteration the BLAS starts no threads anyway.
_UNTHREADED = 1e5
# Above this many its threads pay.
_WORTH_THREADS = 5e8


@functools.cache
def _libraries() -> list[Any]:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


class _OneThread:
    """The setting belongs to the process, so the last of several solves to end restores it."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._before: list[tuple[Any, int]] = []

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            self._users += 1
            if self._users == 1:
                self._before = [(library, library.get_num_threads()) for library in _libraries()]
                for library, _ in self._before:
                    library.set_num_threads(1)
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if self._users == 0:
                    for library, threads in self._before:
                        library.set_num_threads(threads)

    def after_fork(self) -> None:
        self._lock = threading.Lock()


_UNCHANGED = contextlib.nullcontext()
_state = _OneThread()
one_thread = _state.held
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_state.after_fork)


def threads_for(flops: float) -> contextlib.AbstractContextManager[None]:
    return one_thread() if _UNTHREADED < flops < _WORTH_THREADS else _UNCHANGED
