"""Small problems, alone and in stacks, beside the compiled codes that their users call."""

import math
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

import conelcp
from harness import Table, ratio
from testbed.problems import families
from testbed.problems.public import lcp_files
from testbed.recheck import lcp_error

CHECK = 1e-6
# Calls are timed in runs of about this long, since one takes too little for the clock.
RUN_SECONDS = 2e-3
ROUNDS = 7
STACK = 4000


def interleaved(*calls: Callable[[], Any]) -> list[float]:
    """The best time of each call, taken in turns so that a slow spell hits them all."""
    counts = []
    for call in calls:
        call()
        started = time.perf_counter()
        call()
        counts.append(int(RUN_SECONDS / (time.perf_counter() - started)) + 1)
    best = [math.inf] * len(calls)
    for _ in range(ROUNDS if max(counts) > 1 else 2):
        for k, (call, count) in enumerate(zip(calls, counts, strict=True)):
            started = time.perf_counter()
            for _ in range(count):
                call()
            best[k] = min(best[k], (time.perf_counter() - started) / count)
    return best


def _beside_lemke(table: Table, group: str, M: Any, q: Any) -> None:
    from quantecon.optimize import lcp_lemke

    M, q = scipy.sparse.csr_array(M).toarray(), np.ravel(q).astype(float)
    problem, result = conelcp.LCP(M, q), conelcp.solve(M, q)
    if result.status == "solved" and lcp_error(problem, lcp_lemke(M, q).z) <= CHECK:
        ours, theirs = interleaved(partial(conelcp.solve, M, q), partial(lcp_lemke, M, q))
        table.add(group=group, n=q.size, conelcp=ours, peer=theirs)


def _summarised(table: Table) -> Table:
    for group in dict.fromkeys(table.column("group")):
        rows = [row for row in table.rows if row["group"] == group]
        table.figures[group] = ratio(*([row[name] for row in rows] for name in ("conelcp", "peer")))
    return table


def small_lcps() -> Table:
    import quantecon
    from quantecon.optimize import lcp_lemke

    table = Table("small_lcps")
    for n in (4, 10, 30):
        for seed in range(10):
            _beside_lemke(table, f"tiny({n})", *families.tiny(n, seed))
        M, q = map(np.array, zip(*(families.tiny(n, seed) for seed in range(STACK)), strict=True))
        times = interleaved(
            partial(conelcp.solve_stacked, M, q),
            lambda M=M, q=q: [lcp_lemke(*member) for member in zip(M, q, strict=True)],
        )
        table.add(group=f"stack of tiny({n})", n=n, conelcp=times[0], peer=times[1])
        solver = conelcp.Solver(M[0], q[0])
        drifting = iter(q[0] * (1 + 1e-3 * np.random.default_rng(0).standard_normal((10**5, n))))

        def step(solver: Any = solver, drifting: Any = drifting) -> Any:
            solver.update(q=next(drifting))
            return solver.solve()

        times = interleaved(step, partial(lcp_lemke, M[0], q[0]))
        table.add(group=f"warm step on tiny({n})", n=n, conelcp=times[0], peer=times[1])
    for contacts in (5, 10, 20, 50, 100, 200):
        _beside_lemke(table, "rigid_body", *families.rigid_body(contacts))
    for n in (3, 10, 30, 100):
        for seed in range(3):
            M, q = families.bimatrix_game(n, seed)
            players = (quantecon.game_theory.Player(-cost) for cost in (M[:n, n:], M[n:, :n]))
            game = quantecon.game_theory.NormalFormGame(tuple(players))
            times = interleaved(
                partial(conelcp.solve, M, q), partial(quantecon.game_theory.lemke_howson, game)
            )
            table.add(group="bimatrix_game", n=2 * n, conelcp=times[0], peer=times[1])
    return _summarised(table)


def ordinary_lcps(data: Path) -> Table:
    table = Table("ordinary_lcps")
    for path in [*lcp_files(data), *sorted(data.glob("lcp_bowl/*.gz"))]:
        problem = conelcp.read(path)
        if problem.cones is None and problem.lower is None:
            group = "lcp_bowl" if path.parent.name == "lcp_bowl" else "the other sets"
            _beside_lemke(table, group, problem.M, problem.q)
    table.figures["all"] = ratio(table.column("conelcp"), table.column("peer"))
    return _summarised(table)


def dense_qps() -> Table:
    """Condensed model predictive control: a dense P, bounds, and as many dense rows."""
    import daqp
    import piqp

    table = Table("dense_qps")
    for n in (3, 6, 10, 16, 24, 40, 60):
        for seed in range(3):
            random = np.random.default_rng(seed)
            root, G = random.standard_normal((2, n, n))
            P, c = root @ root.T / n + 0.1 * np.eye(n), 2 * random.standard_normal(n)
            h, limit = random.uniform(1, 3, n), np.ones(n)
            A, b = np.vstack([G, np.eye(n), -np.eye(n)]), np.concatenate([h, limit, limit])
            data = np.asfortranarray(P), c, None, None, np.asfortranarray(G), None, h, -limit, limit

            def by_piqp(data: Any = data) -> Any:
                solver = piqp.DenseSolver()
                solver.setup(*data)
                return solver.solve()

            sides = np.r_[limit, h], np.r_[-limit, np.full(n, -1e30)]
            by_daqp = partial(daqp.solve, P, c, G, *sides, np.zeros(2 * n, np.intc))
            ours = partial(conelcp.solve_conic, P, c, A, b, [conelcp.Nonneg(3 * n)])
            assert ours().status == "solved" and by_piqp() == piqp.PIQP_SOLVED
            assert np.allclose(ours().x, by_daqp()[0], atol=1e-5)
            own, *times = interleaved(ours, by_piqp, by_daqp)
            for peer, seconds in zip(("PIQP", "DAQP"), times, strict=True):
                table.add(group=f"time over {peer}'s", n=n, conelcp=own, peer=seconds)
    return _summarised(table)
