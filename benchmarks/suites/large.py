"""Operators, dense matrices and sparse SDPs, each against the method a specialist would use."""

import math
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from rough_contact import half_space, initial_gap
from scipy.sparse.linalg import aslinearoperator
from threadpoolctl import threadpool_limits

import conelcp
from harness import Table
from testbed.problems.large import (
    dense_half_space,
    lyapunov_problem,
    maxcut,
    nearest_correlation,
    obstacle_in_space,
    project,
)

Array = Any
# The reference loops stop at this relative residual, which is the default `tol`.
TOL = 1e-8
MAX_ITERATIONS = 20_000
# The contestants take turns until they have used this many seconds, or had this many turns.
RACE_SECONDS = 3
MAX_TURNS = 5


def race(*calls: Callable[[], Any]) -> list[float]:
    """The least CPU time of each call on one thread. It is infinite if the call returns False."""
    best, started = [math.inf] * len(calls), time.process_time()
    with threadpool_limits(1):
        for _ in range(MAX_TURNS):
            for k, call in enumerate(calls):
                before = time.process_time()
                if call():
                    best[k] = min(best[k], time.process_time() - before)
            if time.process_time() - started > RACE_SECONDS:
                break
    return best


def solves(solve: Callable[..., Any], *arguments: Any, **options: Any) -> Callable[[], bool]:
    return lambda: solve(*arguments, **options).status == "solved"


def peak_megabytes(call: Callable[[], Any]) -> float:
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def extragradient(operator: Any, Q: Array) -> bool:
    X, V = np.zeros_like(Q), Q
    for _ in range(20):  # the power method, for the step length
        V = operator(V / np.linalg.norm(V))
    step = 0.8 / np.linalg.norm(V)
    for _ in range(MAX_ITERATIONS):
        Y = project(X - step * (operator(X) + Q))
        if np.linalg.norm(X - Y) <= TOL * step * np.linalg.norm(Q):
            return True
        X = project(X - step * (operator(Y) + Q))
    return False


def polonsky_keer(M: Any, q: Array) -> bool:
    """Conjugate gradients on the contact set, restarted whenever that set grows."""
    x, direction, previous = np.zeros(q.size), np.zeros(q.size), math.inf
    for _ in range(MAX_ITERATIONS):
        gap = M @ x + q
        touching = (x > 0) | (gap < 0)
        gradient = gap * touching
        if np.abs(gradient).max() <= TOL * np.abs(q).max():
            return True
        square, has_grown = gradient @ gradient, (touching & (x == 0)).any()
        direction = gradient + (0 if has_grown else square / previous) * direction * touching
        x = (x - (gradient @ direction) / (direction @ (M @ direction)) * direction).clip(0)
        previous = square
    return False


def _add(table: Table, problem: str, size: int, ours: Any, theirs: Any) -> None:
    own, other = race(ours, theirs)
    table.add(problem=problem, size=size, conelcp=own, reference=other, ratio=own / other)


def matrix_cones() -> Table:
    table = Table("matrix_cones")
    for kind in ("real", "complex", "singular", "ill-conditioned"):
        for order in (30,) if kind == "ill-conditioned" else (30, 70):
            problem = lyapunov_problem(order, kind)
            ours = solves(conelcp.solve_matrix, *problem)
            _add(table, kind, order, ours, partial(extragradient, *problem))
    calls = [solves(conelcp.solve_matrix, *lyapunov_problem(order)) for order in (250, 500)]
    half, whole = race(*calls)
    table.figures["order 500 over order 250"] = f"{whole / half:.1f}"
    table.figures["peak MB at order 500"] = f"{peak_megabytes(calls[1]):.0f}"
    return table


def half_space_contact() -> Table:
    table = Table("half_space_contact")
    for name, make, side in (
        *(("dense", dense_half_space, side) for side in (32, 45, 63)),
        ("FFT", half_space, 512),
    ):
        M, q = make(side), initial_gap(side)
        _add(table, name, q.size, solves(conelcp.solve, M, q), partial(polonsky_keer, M, q))
    return table


def multigrid_obstacle() -> Table:
    import pyamg

    table = Table("multigrid_obstacle")
    for side in (46, 100):
        M, q = obstacle_in_space(side)
        cycle = pyamg.smoothed_aggregation_solver(M).aspreconditioner()
        call = solves(conelcp.solve, aslinearoperator(M), q, preconditioner=cycle)
        table.add(size=q.size, seconds=race(call)[0])
    small, large = table.column("seconds")
    table.figures["growth over ten times the size"] = f"{large / small:.1f}"
    return table


def against_clarabel(table: Table, name: str, order: int, model: Any) -> None:
    """Both solvers get the data that CVXPY has compiled beforehand."""
    from conelcp.cvxpy import ConeLCP

    data, chain, _ = model.get_problem_data("CLARABEL", solver_opts={})
    ours = solves(lambda: ConeLCP().solve_via_data(data, False, False, {})[0])
    peer = partial(chain.solver.solve_via_data, data, False, False, {"max_threads": 1})
    _add(table, name, order, ours, lambda: "Solved" in str(peer().status))


def structured_sdps() -> Table:
    table = Table("structured_sdps")
    for pattern, orders in (("banded", (300, 1000, 2000)), ("grid", (500,)), ("hubs", (300,))):
        for order in orders:
            against_clarabel(table, pattern, order, maxcut(pattern, order))
    for form in ("squares", "norm"):
        for order in (35, 50, 70):
            against_clarabel(table, form, order, nearest_correlation(form, order))
    return table
