"""Counts false and missing verdicts on problems whose verdict is known by other means."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from disguises import Case, case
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


def planted(seed: int) -> str:
    problem = hostile(seed)
    return verdict(problem, conelcp.solve(*problem[:3]))


def exact_verdict(disguised: Case, result: Any) -> str:
    """As `verdict`. Where there is neither a solution nor a certificate, `stalled` is right."""
    truth, status = disguised.truth, str(result.status)
    if status not in ("solved", "infeasible", "unbounded"):
        return "right" if truth in ("unsolvable", "no solution") else "undecided"
    if truth == "no solution":  # it may be feasible or not
        return "right" if status == "infeasible" else "false"
    is_right = status == truth and (status != "solved" or disguised.is_accurate(result))
    return "right" if is_right else "false"


def exact(seed: int) -> str:
    disguised = case(seed)
    return exact_verdict(disguised, disguised.problem.solve())


def tally(judge: Callable[[int], str], seeds: range) -> tuple[Counter[str], list[int]]:
    """The count of each verdict, and the seeds whose verdict was not right."""
    verdicts = {seed: judge(seed) for seed in seeds}
    return Counter(verdicts.values()), [seed for seed in seeds if verdicts[seed] != "right"]


def _campaign(name: str, judge: Callable[[int], str], count: int) -> tuple[Table, list[int]]:
    counts, seeds = tally(judge, range(count))
    figures = {name: str(counts[name]) for name in ("right", "false", "undecided")}
    return Table(name, figures={**figures, "seeds not right": str(seeds)}), seeds


def verdicts() -> Table:
    """Problems on every cone, with a planted solution or certificate."""
    return _campaign("verdicts", planted, 10_000)[0]


def exact_verdicts() -> Table:
    """Small problems decided in rational arithmetic, and then disguised."""
    table, seeds = _campaign("exact_verdicts", exact, 20_000)
    for seed in seeds:
        table.add(seed=seed, disguise=case(seed).description)
    return table
