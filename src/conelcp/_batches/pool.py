"""`solve_many`: a batch of problems, on this machine's cores or on any executor."""

import contextlib
import copy
import functools
import operator
import os
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent import futures
from itertools import islice
from typing import Any

from conelcp._api.lcp import LCP
from conelcp._api.problem import Problem
from conelcp._base.errors import InputError
from conelcp._base.stopping import check_interrupted
from conelcp._batches.local import LocalPool
from conelcp._linalg.threads import one_thread

# A chunk of problems spreads the cost of a task; beyond this size there is none left to spread.
_LARGEST_CHUNK = 32
# Enough chunks to keep the workers level.
_CHUNKS_PER_WORKER = 8
# Small, since a stream may be short.
_CHUNK_OF_A_STREAM = 4
# Enough that no worker waits, and few enough that a stream is not read far ahead.
_IN_FLIGHT_PER_WORKER = 3
# How often a problem is sent again, by itself, after the task it was in has been lost.
_RETRIES = 2
# Drawing the progress bar costs more than a small solve, so it is drawn no more often than this.
_REDRAW_SECONDS = 0.1

_Chunk = list[tuple[int, Any]]
# Lists being worked on, by id. Local workers inherit them, and so are sent only indices.
_shared: dict[int, Sequence[Any]] = {}


class Failure(Exception):
    """Stands in a batch's results for a problem that raised an error. It is returned, not raised.

    `status` is "error", and `message` names the error and its cause.
    """

    status = "error"

    @property
    def message(self) -> str:
        return str(self)


def solve_many(
    problems: Iterable[Any],
    executor: futures.Executor | None = None,
    *,
    workers: int | None = None,
    progress: bool = False,
    **options: Any,
) -> list[Any]:
    """Solve every problem, and return the results in the same order.

    Args:
        problems: tuples (M, q) or (M, q, cones), problem objects such as `read` returns, or paths
            of files. An iterator is consumed only as fast as the workers need, and each of its
            problems is copied as it comes, so it may refill the same arrays.
        executor: where to run: any `concurrent.futures.Executor`, or a Dask client. It is left
            open. By default, this machine's cores.
        workers: how many cores to use, or how many the executor has; this machine's by default.
        progress: show a progress bar on standard error.
        options: passed to each solve.

    Returns:
        A result for each problem, or a `Failure` for one that could not be attempted.
    """
    finished = dict(as_finished(_solve_one, problems, executor, workers, progress, options))
    return [finished[index] for index in range(len(finished))]


def _solve_one(problem: Any, options: dict[str, Any]) -> Any:
    if isinstance(problem, (str, os.PathLike)):
        from conelcp._files import read

        problem = read(problem)
    elif isinstance(problem, (tuple, list)) and len(problem) in (2, 3):
        problem = LCP(*problem)
    elif not isinstance(problem, Problem):
        raise InputError("a problem must be (M, q), (M, q, cones), a problem object or a path")
    return problem.solve(**options)


def _on_shared(work: Callable[[Any, Any], Any], key: int, index: int, options: Any) -> Any:
    return work(_shared[key][index], options)


def _snapshot(item: Any) -> Any:
    """A copy that the caller's next problem cannot overwrite. What allows no copy is kept."""
    try:
        return copy.deepcopy(item)
    except (TypeError, ValueError, RuntimeError, copy.Error):
        return [*map(_snapshot, item)] if isinstance(item, (tuple, list)) else item


def _failure(error: BaseException) -> Failure:
    return Failure(
        str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    )


def _run_chunk(work: Callable[[Any, Any], Any], chunk: _Chunk, options: Any) -> _Chunk:
    results = []
    for index, item in chunk:
        check_interrupted()
        try:
            results.append((index, work(item, options)))
        except Exception as error:
            results.append((index, _failure(error)))
    return results


def available_cores(workers: int | None) -> int:
    """The number of workers asked for, or else this process's cores."""
    if workers is None:
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1
    if not isinstance(workers, int) or workers < 1:
        raise InputError(f"workers must be a whole number of at least 1, not {workers!r}")
    return workers


def as_finished(
    work: Callable[[Any, Any], Any],
    items: Iterable[Any],
    executor: Any,
    workers: int | None,
    progress: bool,
    options: Any,
    largest_chunk: int = _LARGEST_CHUNK,
) -> Generator[tuple[int, Any], None, None]:
    """(index, work(item, options)) for each item, or a `Failure` in its place.

    The arguments are checked at once. Closing the generator stops the local workers.
    """
    workers = available_cores(workers)
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    if not isinstance(items, Iterable):
        raise InputError(f"problems must be a list or an iterator, not {type(items).__name__}")
    return _outcomes(work, items, executor, workers, progress, options, largest_chunk)


def _outcomes(
    work: Callable[[Any, Any], Any],
    items: Iterable[Any],
    executor: Any,
    workers: int,
    progress: bool,
    options: Any,
    largest_chunk: int,
) -> Generator[tuple[int, Any], None, None]:
    total = operator.length_hint(items)
    is_serial = executor is None and (workers == 1 or total == 1)
    size = total // (_CHUNKS_PER_WORKER * workers) if total else _CHUNK_OF_A_STREAM
    size = 1 if is_serial else min(max(size, 1), largest_chunk)
    with contextlib.ExitStack() as stack:
        if not is_serial and not isinstance(items, (list, tuple)):
            items = map(_snapshot, items)  # they are drawn before the earlier ones are solved
        elif not is_serial and executor is None:
            held = list(items)
            _shared[id(held)] = held
            stack.callback(_shared.pop, id(held))
            work, items = functools.partial(_on_shared, work, id(held)), range(total)
        numbered = enumerate(items)
        chunks = iter(lambda: list(islice(numbered, size)), [])
        advance = stack.enter_context(_progress_bar(total)) if progress else lambda count: None
        if is_serial:
            finished = (_run_chunk(work, chunk, options) for chunk in chunks)
        else:
            if executor is None:
                stack.enter_context(one_thread())
                executor = stack.enter_context(contextlib.closing(LocalPool(workers)))
            finished = _dispatch(executor, work, chunks, options, _IN_FLIGHT_PER_WORKER * workers)
        for results in stack.enter_context(contextlib.closing(finished)):
            advance(len(results))
            yield from results


def _dispatch(executor: Any, work: Any, chunks: Iterator[_Chunk], options: Any, window: int) -> Any:
    """Keep `window` chunks in flight. A lost one is sent again, each problem alone, so that
    whichever one was to blame takes no other with it."""
    running: dict[futures.Future[_Chunk], tuple[_Chunk, int]] = {}
    lost: deque[tuple[_Chunk, int]] = deque()
    try:
        while True:
            while len(running) < (1 if lost else window):
                chunk, tries = lost.popleft() if lost else (next(chunks, []), 0)
                if not chunk:
                    break
                running[_submit(executor, work, chunk, options)] = chunk, tries
                if tries:
                    break
            if not running:
                return
            for future in futures.wait(running, return_when=futures.FIRST_COMPLETED).done:
                chunk, tries = running.pop(future)
                error = futures.CancelledError() if future.cancelled() else future.exception()
                if error is None:
                    yield future.result()
                elif tries < _RETRIES:
                    lost.extend(([item], tries + 1) for item in chunk)
                else:
                    yield [(chunk[0][0], _failure(error))]
    finally:
        # The local pool stops its own tasks, and could not kill a worker if some were cancelled.
        for future in () if isinstance(executor, LocalPool) else running:
            future.cancel()


def _submit(executor: Any, *arguments: Any) -> futures.Future[_Chunk]:
    try:
        return executor.submit(_run_chunk, *arguments)
    except Exception as error:
        refused: futures.Future[_Chunk] = futures.Future()
        refused.set_exception(error)
        return refused


@contextlib.contextmanager
def _progress_bar(total: int) -> Iterator[Callable[[int], None]]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    # No refresh thread, so that forking stays safe.
    bar = Progress(
        *columns, console=Console(stderr=True), auto_refresh=False, redirect_stdout=False
    )
    with bar:
        task = bar.add_task("Solving", total=total or None)
        drawn = time.monotonic()

        def advance(count: int) -> None:
            nonlocal drawn
            bar.advance(task, count)
            if time.monotonic() - drawn > _REDRAW_SECONDS:
                bar.refresh()
                drawn = time.monotonic()

        yield advance
