"""Measures how soon large solves stop, for Ctrl-C and for a time limit."""

import contextlib
import signal
import time
from collections.abc import Callable
from functools import partial
from types import FrameType
from typing import Any

import numpy as np
import scipy.sparse

import conelcp
from harness import Table
from testbed.problems import generators

# Each solve is watched for this many seconds, which take it well into its factorisations.
WATCHED_SECONDS = 20
# A signal arrives this often.
TICK_SECONDS = 0.02
TIME_LIMITS = (1, 8)


def _longest_wait(solve: Callable[[], Any]) -> tuple[float, str]:
    """The longest time for which no signal handler could run, and so Ctrl-C would have waited."""
    started = last = time.monotonic()
    longest = 0.0, ""

    def tick(number: int, frame: FrameType | None) -> None:
        nonlocal last, longest
        now = time.monotonic()
        if frame is not None and frame.f_code.co_name == "checkpoint":
            frame = frame.f_back
        longest, last = max(longest, (now - last, frame.f_code.co_name if frame else "")), now
        if now - started > WATCHED_SECONDS:
            signal.setitimer(signal.ITIMER_REAL, 0)
            raise KeyboardInterrupt

    signal.signal(signal.SIGALRM, tick)
    signal.setitimer(signal.ITIMER_REAL, TICK_SECONDS, TICK_SECONDS)
    with contextlib.suppress(KeyboardInterrupt):
        solve()
    signal.setitimer(signal.ITIMER_REAL, 0)
    return longest


def _solves() -> dict[str, Callable[..., Any]]:
    random = np.random.default_rng(0)
    grid = generators.grid_operator(64, 3)
    A = np.eye(100) + random.normal(size=(100, 100)) / 20
    Q = np.diag(random.normal(size=100))
    # Lovász's θ of a random graph, whose Schur complement is dense.
    order, edges = 300, 4000
    size = conelcp.PSD(order).size
    identity = conelcp.PSD(order).pack(np.eye(order))
    chosen = random.choice(np.flatnonzero(identity == 0), edges, replace=False)
    columns = scipy.sparse.hstack(
        [identity[:, None], scipy.sparse.eye_array(size).tocsc()[:, chosen]]
    )
    ones = conelcp.PSD(order).pack(np.ones((order, order)))
    theta = None, np.eye(1, edges + 1)[0], -columns, -ones, [conelcp.PSD(order)]
    return {
        "64³ grid": partial(conelcp.solve, grid, random.normal(size=64**3)),
        "solve_matrix, order 100": partial(conelcp.solve_matrix, lambda X: A @ X + X @ A.T, Q),
        "SDP, 4,000 constraints": partial(conelcp.solve_conic, *theta),
    }


def stopping() -> Table:
    table = Table("stopping")
    for name, solve in _solves().items():
        wait, place = _longest_wait(solve)
        overruns = {}
        for limit in TIME_LIMITS:
            started = time.monotonic()
            status = solve(time_limit=limit).status
            overruns[f"past time_limit={limit}"] = (
                f"{time.monotonic() - started - limit:.2f} ({status})"
            )
        table.add(problem=name, longest_wait=wait, ending_in=place, **overruns)
    return table
