"""Times solvers, each in a process of its own, and writes tables and performance profiles."""

import math
import multiprocessing
import os
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

# A quick call is repeated for about this long, and its best time kept.
REPEAT_SECONDS, MAX_REPEATS = 0.2, 30
# After a fork the BLAS starts its threads anew. They spin this long, and would slow any solver.
SETTLING_SECONDS = 0.15
# Sets up, outside the clock, a call that is timed; the second function judges what it returns.
Prepare = Callable[[], tuple[Callable[[], Any], Callable[[Any], Any]]]


class Timing(NamedTuple):
    seconds: float
    verdict: Any  # None if the solver crashed or ran out of time


def best_time(call: Callable[[], Any], seconds: float = REPEAT_SECONDS) -> tuple[float, Any]:
    times: list[float] = []
    while sum(times) < seconds and len(times) < MAX_REPEATS:
        started = time.perf_counter()
        answer = call()
        times.append(time.perf_counter() - started)
    return min(times), answer


def isolated(prepare: Prepare, limit: float, threads: int | None = None) -> Timing:
    """A crash or a hang costs only this measurement."""

    def child() -> None:
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        with threadpool_limits(threads or os.cpu_count()):
            call, judge = prepare()
            time.sleep(SETTLING_SECONDS)
            sender.send("ready")
            seconds, answer = best_time(call)
            sender.send("done")
            sender.send(Timing(seconds, judge(answer)))

    receiver, sender = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    sender.close()
    try:
        for patience in (120, limit + 2 * REPEAT_SECONDS, 120):
            if not receiver.poll(patience):
                raise EOFError
            message = receiver.recv()
        return message
    except EOFError:
        return Timing(math.inf, None)
    finally:
        process.kill()
        process.join()


def best_footing(solvers: Iterable[Iterable[tuple[Prepare, int]]], limit: float) -> float:
    """The least time to an answer that passes its check, over solvers and their thread counts.

    A solver that gives a wrong answer, or runs out of the whole limit, is not tried again.
    """
    best = math.inf
    for footings in solvers:
        for prepare, threads in footings:
            seconds, passed = isolated(prepare, min(limit, best), threads)
            if passed:
                best = min(best, seconds)
            elif passed is not None or best > limit:
                break
    return best


def ratio(ours: Sequence[float], theirs: Sequence[float], slower_than: float = 0.0) -> str:
    """The geometric mean over the problems that both solve."""
    pairs = zip(ours, theirs, strict=True)
    logs = [math.log(a / b) for a, b in pairs if a < math.inf and slower_than < b < math.inf]
    return f"{math.exp(np.mean(logs)):#.2g} ({len(logs)} problems)" if logs else "not measured"


def count(seconds: Sequence[float]) -> str:
    return f"{sum(map(math.isfinite, seconds))} of {len(seconds)}"


@dataclass
class Table:
    name: str
    rows: list[dict[str, Any]] = field(default_factory=list)
    figures: dict[str, str] = field(default_factory=dict)
    # Columns of seconds, infinite for a failure, to draw as a performance profile.
    solvers: Sequence[str] = ()

    def add(self, **row: Any) -> None:
        self.rows.append(row)
        print("  ".join(map(_cell, row.values())), flush=True)

    def column(self, name: str) -> list[Any]:
        return [row[name] for row in self.rows]

    def write(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        lines = [f"# {self.name}", "", *(f"- {key}: {text}" for key, text in self.figures.items())]
        print("\n".join(lines), end="\n\n", flush=True)
        if self.rows:
            body = [map(_cell, row.values()) for row in self.rows]
            table = [self.rows[0], ["---"] * len(self.rows[0]), *body]
            lines += ["", *(f"| {' | '.join(cells)} |" for cells in table)]
        (folder / f"{self.name}.md").write_text("\n".join(lines) + "\n", "utf-8")
        if self.solvers and self.rows:
            self._draw_profile(folder / f"{self.name}.png")

    def _draw_profile(self, path: Path) -> None:
        from matplotlib.figure import Figure

        seconds = np.array([self.column(solver) for solver in self.solvers])
        ratios = seconds / np.nan_to_num(seconds.min(axis=0), posinf=1)
        factors = np.geomspace(1, 100, 300)
        figure = Figure(layout="constrained")
        axes = figure.subplots()
        for solver, own in zip(self.solvers, ratios, strict=True):
            axes.semilogx(factors, (own[:, None] <= factors).mean(axis=0), label=solver)
        axes.set(title=self.name, ylim=(0, 1.02), xlabel="within this factor of the fastest")
        axes.set_ylabel("share of problems solved")
        axes.legend()
        figure.savefig(path, dpi=110)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "–" if value == math.inf else f"{value:.3g}"
    return str(value).replace("|", "\\|").replace("<", "&lt;")
