"""Counts false and missing verdicts on problems with planted solutions or certificates."""

from collections import Counter

import numpy as np
from generators import Planted, hostile, project
from harness import Table

import conelcp

# An answer is re-checked to this, relative to q, in the units that the problem was planted in.
CHECK = 1e-6


def verdict(problem: Planted, result: conelcp.Result) -> str:
    """ "right", "false" or "undecided"."""
    M, q, cones, solution, units = problem
    M, q = M * np.outer(units, units), q * units
    if result.status == "solved":
        x = result.x / units
        s = M @ x + q
        outside = max(np.abs(x - project(cones, x)).max(), np.abs(project(cones, -s)).max())
        size = np.abs(q).max()
        holds = outside <= CHECK * size and abs(x @ s) <= CHECK * size * max(size, np.abs(x).sum())
        return "right" if holds and solution is not None else "false"
    if result.status == "infeasible":
        y = result.certificate / units
        outside = max(np.abs(y - project(cones, y)).max(), np.abs(project(cones, M.T @ y)).max())
        return "right" if outside < -CHECK * (q @ y) and solution is None else "false"
    return "undecided"


def tally(seeds: range) -> tuple[Counter[str], list[int]]:
    """The count of each verdict, and the seeds whose verdict was not right."""
    verdicts = {}
    for seed in seeds:
        problem = hostile(seed)
        verdicts[seed] = verdict(problem, conelcp.solve(*problem[:3]))
    return Counter(verdicts.values()), [seed for seed in seeds if verdicts[seed] != "right"]


def verdicts() -> Table:
    counts, seeds = tally(range(10_000))
    figures = {name: str(counts[name]) for name in ("right", "false", "undecided")}
    return Table("verdicts", figures={**figures, "seeds not right": str(seeds)})
