"""Families of equilibrium models at three sizes, and their optimality systems beside Ipopt."""

import math
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import conelcp
from harness import Table
from testbed.problems.equilibria import Equilibrium, families

# For each size, how many seeds a family gets and how many each variant. CasADi takes most of the
# suite's time to build the larger models.
SEEDS = {100: (5, 5), 1000: (5, 2), 10_000: (1, 0)}
TIME_LIMIT = 30
# A quick solve is repeated, and its best time kept.
REPEATS, QUICK = 3, 0.2


def timed(model: Equilibrium) -> tuple[float, float, conelcp.Result]:
    """The processor time of a solve: outside F and the Jacobian, and in all."""
    inside = 0.0

    def clocked(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
        def call(x: Any) -> Any:
            nonlocal inside
            inside -= time.process_time()
            value = function(x)
            inside += time.process_time()
            return value

        return call

    watched, times = model._replace(F=clocked(model.F), jacobian=clocked(model.jacobian)), []
    for _ in range(REPEATS):
        inside, started = 0.0, time.process_time()
        result = watched.solve(time_limit=TIME_LIMIT)
        seconds = time.process_time() - started
        times.append((seconds - inside, seconds))
        if seconds > QUICK:
            break
    return *min(times), result


def equilibria(data: Path) -> Table:
    table = Table("equilibria")
    for make, variant in families(data):
        for size, counts in SEEDS.items():
            for seed in range(counts[bool(variant)]):
                model = Equilibrium(*make(size, seed, **variant))
                own, whole, result = timed(model)
                has_peer = hasattr(model.F, "ipopt") and seed == 0 and not variant
                table.add(
                    family=make.__name__,
                    variant=variant or "",
                    size=size,
                    seed=seed,
                    status=result.status,
                    residual=model.residual(result.x),
                    iterations=result.iterations,
                    own_seconds=own,
                    seconds=whole,
                    ipopt=model.F.ipopt()[1]["t_proc_total"] if has_peer else math.inf,
                )
    _summarise(table)
    return table


def _summarise(table: Table) -> None:
    claimed = [row for row in table.rows if row["status"] == "solved"]
    table.figures["solved"] = f"{len(claimed)} of {len(table.rows)}"
    table.figures["largest residual of those"] = f"{max(row['residual'] for row in claimed):.1e}"
    groups = defaultdict(list)
    for row in table.rows:
        if not row["variant"]:
            groups[row["family"], row["size"]].append(row)
    for (family, size), rows in groups.items():
        own = [1e3 * row["own_seconds"] for row in rows]
        text = f"median {median(own):.3g} ms, slowest {max(own):.3g} ms"
        if math.isfinite(rows[0]["ipopt"]):
            text += f"; {rows[0]['seconds'] / rows[0]['ipopt']:.2g} of Ipopt's time"
        table.figures[f"{family} at {size:,}"] = text
