"""Warm starts beside cold ones, and a batch on every core beside one."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from american_put import time_steps
from threadpoolctl import threadpool_limits

import conelcp
from conelcp import PSD, Nonneg, SecondOrder, Zero
from harness import Table, best_time
from testbed.problems.generators import obstacle, solvable

STEPS, DRIFT = 30, 1e-3


def _drifting(vector: Any) -> Iterator[Any]:
    random = np.random.default_rng(1)
    for _ in range(STEPS):
        yield (vector := vector * (1 + DRIFT * random.standard_normal(vector.size)))


def _compare(table: Table, name: str, make: Any, key: str, vectors: list[Any]) -> None:
    """`make(vector)` is a new solver; `key` is the argument of `update` that takes a vector."""
    seconds = np.zeros((3, 2))
    for repeat in seconds:
        solver = make(vectors[0])
        solver.solve()
        for vector in vectors[1:]:
            started = time.perf_counter()
            cold = make(vector).solve()
            middle = time.perf_counter()
            solver.update(**{key: vector})
            warm = solver.solve()
            repeat += middle - started, time.perf_counter() - middle
            assert cold.status == warm.status == "solved"
    cold_seconds, warm_seconds = seconds.min(axis=0) / (len(vectors) - 1)
    table.add(sequence=name, cold=cold_seconds, warm=warm_seconds)
    table.figures[name] = f"{warm_seconds / cold_seconds:.2f}"


def warm_starts() -> Table:
    table, random = Table("warm_starts"), np.random.default_rng(0)
    lcps = {
        "dense LCP, n = 300": solvable(random, [Nonneg(300)])[:3],
        "100 second-order cones and a PSD one": solvable(random, [SecondOrder(3)] * 100 + [PSD(8)])[
            :3
        ],
        "obstacle, 100²": (*obstacle(100, 20.0), None),
    }
    for name, (M, q, cones) in lcps.items():
        _compare(table, name, lambda v, M=M, K=cones: conelcp.Solver(M, v, K), "q", [*_drifting(q)])

    M, payoff, sides = time_steps(points=2000, steps=200)
    _compare(table, "American put", lambda q: conelcp.Solver(M, q, lower=payoff), "q", sides)

    A, P = random.standard_normal((300, 200)), np.diag(random.uniform(0.5, 2, 200))
    b, cones = A @ random.standard_normal(200) + (np.arange(300) >= 50), [Zero(50), Nonneg(250)]
    costs = [*_drifting(random.standard_normal(200))]
    _compare(table, "QP, 200 × 300", lambda c: conelcp.ConicSolver(P, c, A, b, cones), "c", costs)
    return table


def batches() -> Table:
    table, random = Table("batches"), np.random.default_rng(0)
    kinds = {
        "dense, n = 300": [solvable(random, [Nonneg(300)])[:2] for _ in range(200)],
        "obstacle, 60²": [obstacle(60, wind) for wind in range(100)],
    }
    for name, problems in kinds.items():
        with threadpool_limits(1):
            one, two = (
                min(
                    best_time(lambda k=k, p=problems: conelcp.solve_many(p, workers=k))[0]
                    for _ in range(3)
                )
                for k in (1, 2)
            )
        table.add(problems=name, one=one, two=two)
        table.figures[name] = f"{one / two:.2f} times faster on two cores"
    return table
