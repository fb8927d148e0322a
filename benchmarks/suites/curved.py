"""Small dense problems on curved cones, beside Clarabel; the cost of options; time against size."""

import itertools
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import conelcp
from conelcp import PSD, Cone, Nonneg, SecondOrder
from harness import Table, ratio
from suites.small import interleaved
from testbed.peers import conic as peers
from testbed.problems import families
from testbed.problems.generators import Array, complementary_pair, monotone_matrix
from testbed.recheck import lcp_error

CHECK = 1e-6
STACK = 1000
SMALL_CONES: list[list[Cone]] = [
    *([SecondOrder(3)] * k for k in (1, 2, 4, 10)),
    *([SecondOrder(n)] for n in (8, 32)),
    *([PSD(k)] for k in (2, 3, 4, 5, 7)),
    [PSD(2)] * 10,
    [PSD(3)] * 5,
]
SIZES = np.unique(np.geomspace(2, 2000, 49).round()).astype(int)


def planted(cones: list[Cone], seed: int, skew: float = 0.0) -> tuple[Array, Array]:
    random = np.random.default_rng(seed)
    x, s = complementary_pair(random, cones)
    while not x.any():  # zero would be the answer, without any work
        x, s = complementary_pair(random, cones)
    M = monotone_matrix(random, x.size, skew=skew) + 0.1 * np.eye(x.size)
    return M, s - M @ x


def by_clarabel(M: Array, q: Array, cones: list[Cone]) -> Callable[[], Any]:
    """A symmetric problem is the program of minimising xᵀMx/2 + qᵀx over the cones."""
    program = conelcp.ConicProgram(M, q, -np.eye(q.size), np.zeros(q.size), cones)
    return peers.clarabel(program, 1, "qdldl")[0]


def _checked(M: Array, q: Array, cones: list[Cone], **options: Any) -> Callable[[], Any]:
    call = partial(conelcp.solve, M, q, cones, **options)
    result = call()
    assert result.status == "solved" and lcp_error(conelcp.LCP(M, q, cones), result.x) <= CHECK
    return call


def small_cones() -> Table:
    """Each ratio is a geometric mean over five problems."""
    table = Table("small_cones")
    for cones in SMALL_CONES:
        logs = []
        for seed in range(5):
            M, q = planted(cones, seed)
            calls = [
                by_clarabel(M, q, cones),
                _checked(M, q, cones),
                _checked(*planted(cones, seed, skew=1), cones),
                _checked(M, q, cones, method="wide"),
            ]
            logs.append(np.log(interleaved(*calls)))
        stack = [
            np.array(part) for part in zip(*(planted(cones, k) for k in range(STACK)), strict=True)
        ]
        stacked = interleaved(partial(conelcp.solve_stacked, *stack, cones))[0] / STACK
        theirs, *ours = np.exp(np.mean(logs, axis=0)).tolist()
        ratios = dict(zip(("default", "unsymmetric", "wide"), ours, strict=True), stacked=stacked)
        name = f"{len(cones)} × {cones[0]}"
        table.add(cones=name, Clarabel=theirs, **{k: time / theirs for k, time in ratios.items()})
    for name in ("default", "unsymmetric", "stacked", "wide"):
        column = table.column(name)
        table.figures[f"{name}, over Clarabel"] = f"{min(column):.2g} to {max(column):.2g}"
    return table


def options() -> Table:
    """The time of a call with an option, over that of a plain one."""
    table = Table("options")
    problems = {f"tiny({n})": (*families.tiny(n), None) for n in (4, 30)}
    problems["4 × SecondOrder(3)"] = *planted([SecondOrder(3)] * 4, 0), [SecondOrder(3)] * 4
    for name, problem in problems.items():
        start = np.ones(problem[1].size)
        given = {"time_limit": 0.01, "max_iter": 100, "tol": np.float64(1e-9), "x0": start}
        calls = [partial(conelcp.solve, *problem, **{key: given[key]}) for key in given]
        plain, *times = interleaved(partial(conelcp.solve, *problem), *calls)
        table.add(problem=name, **{key: t / plain for key, t in zip(given, times, strict=True)})
    table.figures["worst"] = f"{max(max(list(row.values())[1:]) for row in table.rows):.2g}"
    return table


def _at_size(kind: str, n: int) -> tuple[int, Callable[[], Any], Callable[[], Any]]:
    """The number of variables, our call and the peer's."""
    from quantecon.optimize import lcp_lemke

    cones: list[Cone] = [Nonneg(n)]
    if kind == "second-order cones":
        cones = [SecondOrder(3)] * max(n // 3, 1)
    elif kind == "one PSD cone":
        cones = [PSD(max(round(math.sqrt(2 * n) - 0.5), 2))]
    M, q = planted(cones, n)
    if kind == "bounded QP":
        A, b = np.vstack([np.eye(n), -np.eye(n)]), np.ones(2 * n)
        program = conelcp.ConicProgram(M, 3 * q, A, b, [Nonneg(2 * n)])
        return n, program.solve, peers.piqp(program, 1)[0]
    peer = partial(lcp_lemke, M, q) if kind == "orthant" else by_clarabel(M, q, cones)
    return q.size, _checked(M, q, cones), peer


def sizes(picture: Path) -> Table:
    """Dense problems. A jump is the growth in time to the next size, beyond that of its cube."""
    from matplotlib.figure import Figure

    table, figure = Table("sizes"), Figure((11, 3.2), layout="constrained")
    kinds = {"orthant": "Lemke", "second-order cones": "Clarabel", "one PSD cone": "Clarabel"}
    kinds["bounded QP"] = "PIQP"
    for axes, (kind, peer) in zip(figure.subplots(1, 4, sharey=True), kinds.items(), strict=True):
        found: dict[int, list[float]] = {}
        for size in SIZES:
            n, *calls = _at_size(kind, int(size))
            if n not in found:  # a peer that takes over half a second has shown its trend
                is_slow = any(times[-1] > 0.5 for times in found.values())
                found[n] = [*interleaved(calls[0]), math.inf] if is_slow else interleaved(*calls)
                table.add(kind=kind, n=n, conelcp=found[n][0], peer=found[n][1])
        ours, theirs = zip(*found.values(), strict=True)
        jump, at = max(
            (b[0] / a[0] / (n / m) ** 3, n) for (m, a), (n, b) in itertools.pairwise(found.items())
        )
        table.figures[kind] = f"{ratio(ours, theirs)} of {peer}; largest jump {jump:.2g}, at {at}"
        axes.loglog(list(found), ours, label="conelcp")
        axes.loglog(list(found), theirs, label=peer)
        axes.set(title=kind, xlabel="variables")
        axes.legend()
    figure.axes[0].set_ylabel("seconds")
    picture.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(picture, dpi=90)
    return table
