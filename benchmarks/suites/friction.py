"""The public friction problems and generated piles, beside Gauss–Seidel and Clarabel."""

import math
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from sphere_pile import stacked_pile, time_step_problem

import conelcp
from conelcp.contact import FrictionProblem
from harness import Table, count, isolated, ratio
from suites.programs import peer_seconds
from testbed.peers import siconos
from testbed.problems.public import friction_files
from testbed.recheck import friction_error

TOL, SECONDS, SMALL = 1e-8, 90.0, 10


def _prepare(problem: Any, law: str) -> Any:
    return (
        partial(problem.solve, law=law, time_limit=SECONDS),
        lambda result: (result.status == "solved", friction_error(problem, result.r, law)),
    )


def _ours(problem: Any, law: str) -> tuple[float, bool]:
    """Seconds to a re-checked answer, and whether a claimed one failed the re-check."""
    seconds, verdict = isolated(partial(_prepare, problem, law), 2 * SECONDS)
    claimed, error = verdict or (False, math.inf)
    return seconds if claimed and error <= TOL else math.inf, claimed and error > TOL


def _symmetric_program(problem: Any) -> conelcp.ConicProgram:
    """The convex law with W's symmetric part; the global form is minimised over velocities."""
    d, mu = problem.dimension, problem.mu
    cones = [conelcp.SecondOrder(d)] * mu.size
    if isinstance(problem, FrictionProblem):
        W, rows = sp.csr_array(problem.W), np.column_stack([mu, np.ones((mu.size, d - 1))]).ravel()
        return conelcp.ConicProgram(
            (W + W.T) / 2, problem.q, -sp.diags_array(rows), 0 * rows, cones
        )
    M, rows = sp.csr_array(problem.M), np.column_stack([np.ones(mu.size), *[mu] * (d - 1)]).ravel()
    A = -sp.diags_array(rows) @ problem.H.T
    return conelcp.ConicProgram((M + M.T) / 2, -problem.f, A, rows * problem.w, cones)


def _gauss_seidel(problem: Any) -> float:
    local = isinstance(problem, FrictionProblem) and problem.mu_r is None
    found = siconos.gauss_seidel(problem) if local and siconos.available() else None
    return found[0] if found and friction_error(problem, found[1], "coulomb") <= TOL else math.inf


def contact(data: Path) -> Table:
    table, false = Table("contact", solvers=["coulomb", "Gauss–Seidel"]), 0
    for path in friction_files(data):
        problem = conelcp.read(path)
        (convex, wrong), (coulomb, also_wrong) = _ours(problem, "convex"), _ours(problem, "coulomb")
        false += wrong + also_wrong
        large = problem.mu.size >= 100 and problem.mu_r is None
        table.add(
            problem=path.name,
            contacts=problem.mu.size,
            convex=convex,
            Clarabel=peer_seconds("Clarabel", _symmetric_program(problem)) if large else math.inf,
            coulomb=coulomb,
            **{"Gauss–Seidel": _gauss_seidel(problem)},
        )
    convex_times, coulomb_times, sweeps = map(table.column, ("convex", "coulomb", "Gauss–Seidel"))
    pairs = zip(table.column("contacts"), coulomb_times, sweeps, strict=True)
    wins = [ours < theirs for size, ours, theirs in pairs if size <= SMALL and theirs < math.inf]
    table.figures = {
        "convex law, re-checked": count(convex_times),
        "Coulomb's law, re-checked": count(coulomb_times),
        "false `solved`": str(false),
        "convex time over Clarabel's, from 100 contacts": ratio(
            convex_times, table.column("Clarabel")
        ),
        "local problems that Gauss–Seidel solves": str(sum(map(math.isfinite, sweeps))),
        "time over Gauss–Seidel's, where both solve": ratio(coulomb_times, sweeps),
        "time over Gauss–Seidel's, where it takes over 0.1 s": ratio(coulomb_times, sweeps, 0.1),
        f"faster than Gauss–Seidel, up to {SMALL} contacts": f"{sum(wins)} of {len(wins)}",
    }
    return table


def piles() -> Table:
    table = Table("piles")
    for across, layers in ((8, 6), (18, 9)):
        problem = time_step_problem(stacked_pile(across, layers))[0]
        times = {law: _ours(problem, law)[0] for law in ("convex", "coulomb")}
        table.add(contacts=np.size(problem.mu), **times)
    return table
