"""Counts false and missing verdicts on problems whose verdict is known by other means."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from disguises import Case, case
from generators import Planted, hostile, project
from harness import Table
from routes import ROUTES, answer, pair
from singular import KINDS, is_accurate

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


def singular(seed: int) -> str:
    """As `verdict`, on the kind of case and by the route that `routes.pair` gives this seed."""
    posed, status, x = answer(seed)
    if status not in ("solved", "infeasible", "unbounded"):
        return "undecided"
    is_right = status == posed.truth and (status != "solved" or is_accurate(posed, x))
    return "right" if is_right else "false"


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


def singular_figures(outcomes: dict[int, str]) -> dict[str, str]:
    """The counts of the verdicts of `singular`: in all, by kind, by route, and by both."""
    groups: dict[str, Counter[str]] = {"singular cases": Counter()}
    groups |= {f"kind {kind}": Counter() for kind in KINDS}
    groups |= {f"route {route}": Counter() for route in ROUTES}
    for seed, outcome in outcomes.items():
        kind, route = pair(seed)
        for name in ("singular cases", f"kind {kind}", f"route {route}", f"{kind} by {route}"):
            groups.setdefault(name, Counter())[outcome] += 1
    return {
        name: ", ".join(f"{counts[word]} {word}" for word in ("right", "false", "undecided"))
        for name, counts in groups.items()
    }


def exact_verdicts(count: int = 20_000) -> Table:
    """Small problems decided in rational arithmetic: `count` disguised, and `count` singular."""
    table, seeds = _campaign("exact_verdicts", exact, count)
    for seed in seeds:
        table.add(campaign="exact", seed=seed, case=case(seed).description)
    outcomes = {seed: singular(seed) for seed in range(count)}
    table.figures |= singular_figures(outcomes)
    # Near tol, no verdict is a common and honest outcome, so only the false ones are listed.
    for seed in (seed for seed in outcomes if outcomes[seed] == "false"):
        posed, status, _ = answer(seed)
        note = f"{' by '.join(pair(seed))}: {posed.description}; said {status}"
        table.add(campaign="singular", seed=seed, case=note)
    return table
