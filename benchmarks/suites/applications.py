"""Ordinary applications, each beside the solver that its user would reach for."""

import math
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse.linalg

import conelcp
from harness import Table, best_footing, best_time, isolated, ratio
from suites.programs import CHECK, error
from testbed.peers import conic as peers
from testbed.problems import families
from testbed.problems.applications import MODELS, as_program

SECONDS = 60.0


def _ours(program: Any) -> Any:
    call = partial(program.solve, time_limit=SECONDS)
    return call, lambda result: (str(result.status), result.iterations, error(program, result))


def _clarabel(program: Any, threads: int, method: str) -> Any:
    """Its time counts whatever it answers, so that every model has a ratio."""
    return peers.clarabel(program, threads, method)[0], lambda _: True


def applications() -> Table:
    table = Table("applications", solvers=["conelcp", "Clarabel"])
    for name, (model, truth) in MODELS.items():
        program = as_program(model())
        seconds, verdict = isolated(partial(_ours, program), 2 * SECONDS)
        status, iterations, checked = verdict or ("no answer", 0, math.inf)
        footings = [(1, "qdldl"), (1, "auto"), (2, "auto")]
        theirs = best_footing(
            [[(partial(_clarabel, program, *footing), footing[0])] for footing in footings], SECONDS
        )
        ours = seconds if status == truth and checked <= CHECK else math.inf
        table.add(
            model=name,
            status=status,
            iterations=iterations,
            conelcp=ours,
            Clarabel=theirs,
            ratio=ours / theirs,
        )
    slowest = max(table.rows, key=lambda row: row["ratio"])
    table.figures = {
        "wrong or undecided": str(table.column("conelcp").count(math.inf)),
        "time over Clarabel's": ratio(table.column("conelcp"), table.column("Clarabel")),
        "largest ratio": f"{slowest['ratio']:.2f} ({slowest['model']})",
    }
    return table


def policy_iteration(M: Any, q: Any) -> Any:
    """Howard's algorithm, from the policy that never stops."""
    continues = np.ones(q.size, bool)
    for _ in range(q.size + 1):
        x = np.zeros(q.size)
        x[continues] = scipy.sparse.linalg.spsolve(
            M[continues][:, continues].tocsc(), -q[continues]
        )
        improved = x > M @ x + q
        if np.array_equal(improved, continues):
            break
        continues = improved
    return x


def optimal_stopping() -> Table:
    table = Table("optimal_stopping")
    for points, dimensions in ((10**4, 1), (10**5, 1), (100, 2), (316, 2)):
        M, q = families.optimal_stopping(points, dimensions)
        seconds, result = best_time(partial(conelcp.solve, M, q))
        theirs = isolated(lambda M=M, q=q: (partial(policy_iteration, M, q), len), SECONDS / 2)
        table.add(
            grid=f"{points}^{dimensions}",
            status=str(result.status),
            iterations=result.iterations,
            conelcp=seconds,
            **{"policy iteration": theirs.seconds},
        )
    seconds = table.column("conelcp")
    table.figures["growth for ten times the size, 1-D"] = f"{seconds[1] / seconds[0]:.1f}"
    table.figures["growth for ten times the size, 2-D"] = f"{seconds[3] / seconds[2]:.1f}"
    return table
