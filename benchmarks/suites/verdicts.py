"""Counts false and missing verdicts on problems whose verdict is known by other means."""

from collections import Counter
from collections.abc import Callable

from harness import Table
from testbed.campaigns.disguises import case
from testbed.campaigns.judges import exact, planted, singular, tally
from testbed.campaigns.routes import ROUTES, answer, pair
from testbed.campaigns.singular import KINDS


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
