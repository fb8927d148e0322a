"""Counts false and missing verdicts on problems whose verdict is known by other means."""

import statistics
from collections import Counter
from collections.abc import Callable
from itertools import product

from harness import Table
from testbed.campaigns import derivatives as differences
from testbed.campaigns import units as rescaled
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


def units(seeds: int = 5) -> Table:
    """Each family of models at two sizes, as given and in units from 1e-6 to 1e6."""
    table, pairs = Table("units"), []
    for name, size in product(rescaled.PROGRAMS | rescaled.LCPS, (0, 1)):
        own = [rescaled.judge(name, size, seed) for seed in range(seeds)]
        cells = (f"{each.verdict} in {each.iterations}" for pair in own for each in pair)
        table.add(family=name, size=size, **{"as given, then rescaled": ", ".join(cells)})
        pairs += own
    for label, outcomes in zip(("as given", "rescaled"), zip(*pairs, strict=True), strict=True):
        table.figures[label] = _counted(Counter(outcome.verdict for outcome in outcomes))
    # One pivoting or active-set run counts as one iteration, which makes no ratio.
    ratios = [new.iterations / old.iterations for old, new in pairs if old.iterations > 1]
    deciles = statistics.quantiles(ratios, n=10)
    table.figures["growth of iterations, median and 90%"] = f"{deciles[4]:.2f}, {deciles[8]:.2f}"
    return table


def derivatives() -> Table:
    """Derivatives against central differences."""
    table, total = Table("derivatives"), Counter[str]()
    for kind in differences.KINDS | differences.FAMILIES:
        seeds = range(200 if kind in differences.KINDS else 5)
        counts = Counter(differences.judge(kind, seed) for seed in seeds)
        table.add(kind=kind, outcomes=_counted(counts))
        total += counts
    table.figures["all"] = _counted(total)
    return table


def _counted(counts: Counter[str]) -> str:
    return ", ".join(f"{count} {word}" for word, count in counts.most_common())
