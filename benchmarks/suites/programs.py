"""The public sets of LP, QP, SOCP and SDP, beside the solver that each user would pick."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

import conelcp
from harness import Table, best_footing, count, isolated, ratio
from testbed.peers import conic as peers
from testbed.recheck import certificate_error, program_error

CHECK, SECONDS, SLOW = 1e-6, 20.0, 0.01
LARGEST_BLOCK = 1000
# A rival is one or more solvers, each with its thread counts. PIQP and QOCO have no threads.
Solvers = list[tuple[Callable[..., peers.Peer], tuple[int, ...]]]
CLARABEL: Solvers = [(peers.clarabel, (2, 1)), (partial(peers.clarabel, method="qdldl"), (1,))]
PEERS: dict[str, Solvers] = {
    "Clarabel": CLARABEL,
    "PIQP": [(peers.piqp, (1,))],
    "QOCO": [(peers.qoco, (1,))],
    "SDPA or QICS": [(peers.sdpa, (2, 1)), (peers.qics, (1, 2))],
}


def _prepare_peer(peer: Any, program: Any, threads: int) -> Any:
    call, convert = peer(program, threads)
    return call, lambda answer: program_error(program, *convert(answer)[:2]) <= CHECK


def peer_seconds(name: str, program: Any, limit: float = SECONDS) -> float:
    solvers = [
        [(partial(_prepare_peer, peer, program, k), k) for k in threads]
        for peer, threads in PEERS[name]
    ]
    return best_footing(solvers, limit)


def error(program: Any, result: conelcp.ConicResult) -> float:
    if result.certificate is not None:
        return certificate_error(program, result.status, result.certificate)
    return program_error(program, result.x, result.y)


def _prepare_ours(program: Any, limit: float, method: str = "auto") -> Any:
    return (
        partial(program.solve, time_limit=limit, method=method),
        lambda result: (str(result.status), result.iterations, error(program, result)),
    )


def _read(folder: Path, pattern: str) -> Iterator[tuple[str, Any]]:
    for path in sorted(folder.glob(pattern)):
        program = conelcp.read(path)
        if all(getattr(cone, "order", 0) <= LARGEST_BLOCK for cone in program.cones):
            yield path.name, program


def _compare(name: str, problems: Any, rivals: list[str], limit: float = SECONDS) -> Table:
    table = Table(name, solvers=["conelcp", *rivals] if rivals else ())
    for label, program in problems:
        seconds, verdict = isolated(partial(_prepare_ours, program, limit), 2 * limit)
        status, iterations, checked = verdict or ("no answer", 0, math.inf)
        decided = status in ("solved", "infeasible", "unbounded")
        table.add(
            problem=label,
            status=status,
            iterations=iterations,
            error=checked,
            conelcp=seconds if decided and checked <= CHECK else math.inf,
            **{rival: peer_seconds(rival, program, limit) for rival in rivals},
        )
    passed = [checked <= CHECK for checked in table.column("error")]
    false = sum(
        row["error"] > CHECK and row["status"] in ("solved", "infeasible", "unbounded")
        for row in table.rows
    )
    table.figures["decided and re-checked"] = count(table.column("conelcp"))
    table.figures["re-checked, whatever the status"] = f"{sum(passed)} of {len(passed)}"
    table.figures["verdicts that fail the re-check"] = str(false)
    ours = table.column("conelcp")
    for rival in rivals:
        theirs = table.column(rival)
        table.figures[f"{rival} re-checked"] = count(theirs)
        table.figures[f"time over {rival}'s"] = ratio(ours, theirs)
        table.figures[f"where {rival} takes over 10 ms"] = ratio(ours, theirs, SLOW)
    if len(rivals) > 1:
        fastest = np.min([table.column(rival) for rival in rivals], axis=0)
        table.figures["time over the faster peer's"] = ratio(ours, fastest)
    return table


def maros_meszaros(data: Path) -> Table:
    return _compare("maros_meszaros", _read(data, "maros_meszaros/mat/*"), ["Clarabel", "PIQP"])


def netlib(data: Path) -> Table:
    return _compare("netlib", _read(data, "netlib/feasible/*"), ["Clarabel", "PIQP"])


def netlib_infeasible(data: Path) -> Table:
    return _compare("netlib_infeasible", _read(data, "netlib/infeasible/*"), [])


def cblib(data: Path) -> Table:
    return _compare("cblib", _read(data, "cblib/*.cbf.gz"), ["Clarabel", "QOCO"])


def kocvara(data: Path) -> Table:
    return _compare("kocvara", _read(data, "kocvara/*.dat-s.gz"), [], limit=120)


def paper_on_programs(data: Path) -> Table:
    """The paper's method beside the default, on the linear and quadratic programs."""
    table = Table("paper_on_programs", solvers=["auto", "wide"])
    for name, program in chain(
        _read(data, "netlib/feasible/*"), _read(data, "maros_meszaros/mat/*")
    ):
        row: dict[str, Any] = {}
        for method in ("auto", "wide"):
            seconds, verdict = isolated(
                partial(_prepare_ours, program, SECONDS, method), 2 * SECONDS
            )
            status, iterations, checked = verdict or ("no answer", 0, math.inf)
            is_solved = status == "solved" and checked <= CHECK
            row |= {method: seconds if is_solved else math.inf, f"{method} iterations": iterations}
        table.add(problem=name, **row)
    for method in ("auto", "wide"):
        table.figures[f"{method}, solved and re-checked"] = count(table.column(method))
        table.figures[f"{method}, median iterations"] = str(
            np.median(table.column(f"{method} iterations"))
        )
    table.figures["time of wide over auto's"] = ratio(table.column("wide"), table.column("auto"))
    return table


def sdplib(data: Path) -> Table:
    # QICS compiles its kernels on first use; the processes that are timed inherit them.
    for name in ("truss4", "control1", "theta1", "mcp100", "qap5", "gpp100"):
        peers.qics(conelcp.read(data / "sdplib" / f"{name}.dat-s"), 1)[0]()
    return _compare("sdplib", _read(data, "sdplib/*.dat-s"), ["SDPA or QICS"])
