"""Iterations of the paper's method against r, κ and log(1/ε), beside its bound."""

import math
from pathlib import Path

import numpy as np

import conelcp
from harness import Table
from testbed.bounds import BETA, DIRECTIONS, TAU, bound
from testbed.problems.generators import Planted, rescaled, solvable

SEEDS = range(3)
BASE = {"rank": 20, "kappa": 0.0, "epsilon": 1e-8}
SWEEPS = {
    "rank": [5, 10, 20, 40, 80, 160, 320],
    "kappa": [0.0, 1.0, 10.0, 100.0, 1000.0],
    "epsilon": [1e-2, 1e-4, 1e-6, 1e-8, 1e-10],
}


def identity(cones: list[conelcp.Cone]) -> np.ndarray:
    def of(cone: conelcp.Cone) -> np.ndarray:
        if isinstance(cone, conelcp.PSD):
            return cone.pack(np.eye(cone.order))
        if isinstance(cone, conelcp.SecondOrder):
            return math.sqrt(2) * np.eye(cone.size)[0]
        return np.ones(cone.size)

    return np.concatenate([of(cone) for cone in cones])


class _Reached(Exception):
    pass


def iterations(problem: Planted, direction: str, rank: int, kappa: float, epsilon: float) -> float:
    """Until the paper's own χ is below ε, from a start that dominates the solution."""
    M, q, cones, x, _ = problem
    size = 2 * max(np.abs(x).max(), np.abs(M @ x + q).max()) * 3
    start, records = size * identity(cones), []

    def watch(record: conelcp.Iteration) -> None:
        records.append(1 - record.delta * record.alpha)
        if max(record.mu / size**2, math.prod(records)) <= epsilon:
            raise _Reached

    options = {"direction": direction, "kappa": kappa, "tau": TAU, "beta": BETA, "tol": 1e-15}
    try:
        conelcp.solve(M, q, cones, method="wide", x0=start, s0=start, callback=watch, **options)
    except _Reached:
        return len(records)
    return math.nan


def _problem(seed: int, rank: int, kappa: float) -> Planted:
    """P*(κ) by construction; its least κ may be smaller."""
    cones = [conelcp.SecondOrder(4), conelcp.PSD(3)] * (rank // 5)
    weights = np.where(np.arange(len(cones)) % 2, 1, 1 + 4 * kappa)
    return rescaled(solvable(np.random.default_rng(seed), cones), weights)


def theorem(picture: Path) -> Table:
    from matplotlib.figure import Figure

    table, figure = Table("theorem"), Figure((12, 6.5), layout="constrained")
    panels = figure.subplots(2, 3, sharex="col", sharey="row")
    axes_of = {
        "rank": ("rank r", lambda r: r, "log"),
        "kappa": ("1 + κ", lambda k: 1 + k, "log"),
        "epsilon": ("log₁₀(1/ε)", lambda e: -math.log10(e), "linear"),
    }
    for (above, below), (name, values) in zip(panels.T, SWEEPS.items(), strict=True):
        label, abscissa, scale = axes_of[name]
        cases, places = [BASE | {name: value} for value in values], [*map(abscissa, values)]
        for k, (direction, marker) in enumerate(zip(DIRECTIONS, "o+x", strict=True)):
            counts, bounds = [], [bound(direction, **case) for case in cases]
            for case, limit in zip(cases, bounds, strict=True):
                problems = [_problem(seed, case["rank"], case["kappa"]) for seed in SEEDS]
                counts.append(float(np.mean([iterations(p, direction, **case) for p in problems])))
                table.add(direction=direction, **case, iterations=counts[-1], bound=limit)
            style = {"color": f"C{k}", "marker": marker, "fillstyle": "none"}
            above.plot(places, bounds, "--", **style, label=f"bound, {direction}")
            above.plot(places, counts, **style, label=f"measured, {direction}")
            below.plot(places, counts, **style)
        above.set(yscale="log")
        below.set(xlabel=label, xscale=scale)
    panels[0, 0].set_ylabel("iterations, and the bound")
    panels[1, 0].set(ylabel="iterations alone", ylim=(0, None))
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=6)
    picture.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(picture, dpi=80)
    counts = table.column("iterations")
    table.figures["iterations"] = f"{min(counts):.0f} to {max(counts):.0f}"
    table.figures["least bound"] = f"{min(table.column('bound')):.1e}"
    return table
