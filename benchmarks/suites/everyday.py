"""Small instances of everyday applications, beside Clarabel."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import conelcp
from harness import Table, ratio
from suites.programs import CHECK, error
from suites.small import interleaved
from testbed.peers import conic as peers
from testbed.problems import engineering
from testbed.problems.applications import as_program

SEEDS = 3


def small_programs() -> Iterator[tuple[str, conelcp.ConicProgram]]:
    for name, (model, (size, _)) in engineering.PROGRAMS.items():
        for seed in range(SEEDS):
            yield name, as_program(model(size, seed))


def everyday_programs() -> Table:
    """Both times count whatever is answered, so that every instance has a ratio."""
    table = Table("everyday_programs")
    for name, program in small_programs():
        result = program.solve()
        ours, theirs = interleaved(program.solve, peers.clarabel(program, 1, "qdldl")[0])
        is_right = result.status == "solved" and error(program, result) <= CHECK
        table.add(family=name, solved=is_right, conelcp=ours, Clarabel=theirs, ratio=ours / theirs)
    slowest = max(table.rows, key=lambda row: row["ratio"])
    table.figures = {
        "solved and re-checked": f"{sum(table.column('solved'))} of {len(table.rows)}",
        "time over Clarabel's": ratio(table.column("conelcp"), table.column("Clarabel")),
        "largest ratio": f"{slowest['ratio']:.2g} ({slowest['family']})",
    }
    return table


def warm_plasticity() -> Table:
    """A truss under a load that grows by 0.1% of its collapse load a step. Its M is singular."""
    table, truss = Table("warm_plasticity"), engineering.elastoplastic
    for seed in range(SEEDS):
        (M, first), (_, last) = truss(6, seed, factor=0.96), truss(6, seed, factor=0.97)
        loads = np.linspace(first, last, 11)
        solver = conelcp.Solver(M, first)
        solver.solve()

        def warm(solver: Any = solver, loads: Any = loads) -> None:
            for q in (*loads[1:], *loads[-2::-1]):
                solver.update(q=q)
                assert solver.solve().status == "solved"

        times = interleaved(warm, partial(conelcp.solve, M, loads[5]))
        table.add(seed=seed, warm=times[0] / 20, cold=times[1])
    table.figures["warm over cold"] = ratio(table.column("warm"), table.column("cold"))
    return table
