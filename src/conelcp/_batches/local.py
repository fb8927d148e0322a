"""The workers that a batch uses when it is given no executor."""

import mmap
import multiprocessing
import os
from concurrent import futures
from multiprocessing.process import BaseProcess
from typing import Any

from conelcp._base.processes import can_fork, follow_parent
from conelcp._base.stopping import cancel_when

# How long a worker has to reach a checkpoint, once the batch has ended, before it is killed.
_GRACE_SECONDS = 0.5


def _start_worker(ended: mmap.mmap, parent: int) -> None:
    if os.getpid() != parent:
        follow_parent(parent)
    cancel_when(lambda: ended[0] != 0)


class LocalPool:
    """Workers on this machine, replaced if one of them dies, and stopped when the pool is closed.

    They are forked processes where that is safe, and otherwise threads, which gain only while the
    kernels run. Neither asks the user's script for a `__main__` guard.
    """

    def __init__(self, workers: int) -> None:
        self._workers, self._forks = workers, can_fork()
        self._ended = mmap.mmap(-1, 1)  # one byte that threads and forked processes all see
        self._unfinished: set[futures.Future[Any]] = set()
        self._processes: set[BaseProcess] = set()
        self._pool = self._start()

    def _start(self) -> futures.Executor:
        self._processes = set()
        arguments = self._ended, os.getpid()
        if self._forks:
            context = multiprocessing.get_context("fork")
            return futures.ProcessPoolExecutor(self._workers, context, _start_worker, arguments)
        return futures.ThreadPoolExecutor(self._workers, "conelcp", _start_worker, arguments)

    def submit(self, *arguments: Any) -> futures.Future[Any]:
        try:
            return self._submit(*arguments)
        except futures.BrokenExecutor:
            self._pool.shutdown()
            self._pool = self._start()
            return self._submit(*arguments)

    def _submit(self, *arguments: Any) -> futures.Future[Any]:
        starts_workers = self._forks and not self._processes  # the first task forks them all
        others = multiprocessing.active_children() if starts_workers else []
        future = self._pool.submit(*arguments)
        if starts_workers:
            self._processes = set(multiprocessing.active_children()).difference(others)
        self._unfinished = {future, *(other for other in self._unfinished if not other.done())}
        return future

    def close(self) -> None:
        """Workers are asked first, because one that is killed as it sends a result would leave
        the pool waiting for the rest. A thread cannot be killed; it ends at a checkpoint."""
        self._ended[0] = 1
        is_busy = bool(futures.wait(self._unfinished, _GRACE_SECONDS).not_done)
        for process in self._processes if is_busy else ():
            process.kill()
        self._pool.shutdown(wait=self._forks or not is_busy, cancel_futures=True)
