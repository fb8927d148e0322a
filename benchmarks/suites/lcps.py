"""Complementarity problems, beside Lemke's method and Clarabel."""

import math
import statistics
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

import conelcp
from harness import Table, best_footing, isolated, ratio
from testbed.peers import siconos
from testbed.problems.generators import solvable
from testbed.problems.public import lcp_files
from testbed.recheck import lcp_error

CHECK = 1e-6


def _quantecon(M: Any, q: Any) -> Any:
    from quantecon.optimize import lcp_lemke

    return lcp_lemke(np.ascontiguousarray(M), q).z


def _solved_by_lemke(problem: conelcp.LCP) -> bool:
    if problem.cones is not None or problem.lower is not None:
        return False
    M, q = scipy.sparse.csr_array(problem.M).toarray(), np.asarray(problem.q)
    found = siconos.lemke(M, q) if siconos.available() else None
    answers = [_quantecon(M, q)] + ([found[1]] if found else [])
    return any(lcp_error(problem, x) <= CHECK for x in answers)


def lcp_sets(data: Path) -> Table:
    table = Table("lcp_sets")
    for path in lcp_files(data):
        problem = conelcp.read(path)
        result, paper = problem.solve(), problem.solve(method="wide")
        table.add(
            problem=f"{path.parent.name}/{path.name}",
            monotone=conelcp.check(problem).monotone,
            ordinary=problem.cones is None and problem.lower is None,
            status=str(result.status),
            error=lcp_error(problem, result.x),
            iterations=result.iterations,
            wide=paper.iterations if paper.status == "solved" else math.inf,
            Lemke=_solved_by_lemke(problem),
        )
    solved = [row for row in table.rows if row["status"] == "solved" and row["error"] <= CHECK]
    plain = [row for row in table.rows if row["monotone"] and row["ordinary"]]
    table.figures = {
        "solved and re-checked": f"{len(solved)} of {len(table.rows)}",
        "ordinary LCPs solved": str(sum(row["ordinary"] for row in solved)),
        "ordinary LCPs that a Lemke code solves": str(sum(table.column("Lemke"))),
        "solved only by a Lemke code": str(sum(r["Lemke"] for r in table.rows if r not in solved)),
        "ordinary monotone LCPs": str(len(plain)),
        "their median iterations": str(statistics.median(row["iterations"] for row in plain)),
        "their most iterations under the paper's method": str(max(row["wide"] for row in plain)),
    }
    return table


def dense() -> Table:
    table = Table("dense", solvers=["conelcp", "Lemke"])
    _quantecon(np.eye(2), -np.ones(2))  # compiles it
    for n in (1000, 2000, 3000):
        problem = conelcp.LCP(*solvable(np.random.default_rng(n), [conelcp.Nonneg(n)])[:2])

        def prepare(solve: Any, problem: conelcp.LCP = problem) -> Any:
            return partial(solve, problem.M, problem.q), lambda x: lcp_error(problem, x) <= CHECK

        seconds, passed = isolated(partial(prepare, lambda M, q: conelcp.solve(M, q).x), 120)
        lemke = best_footing([[(partial(prepare, _quantecon), 1)]], 300)
        table.add(n=n, conelcp=seconds if passed else math.inf, Lemke=lemke)
    table.figures["time over Lemke's"] = ratio(table.column("conelcp"), table.column("Lemke"))
    return table
