"""The factorisation, how it and a whole solve grow, and the cost of importing."""

import importlib.util
import resource
import subprocess
import sys
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

import conelcp
from conelcp._driver import workspace
from conelcp._linalg.backends import make_factor
from harness import Table, isolated
from testbed.problems.generators import grid_operator, obstacle

SECONDS = 600


def _solves(matrix: Any, solve: Any) -> bool:
    right = np.cos(np.arange(matrix.shape[0]))
    return bool(np.abs(matrix @ solve(right) - right).max() < 1e-8)


def _ours(matrix: Any, symmetric: bool) -> Any:
    entries = (sp.tril(matrix) if symmetric else matrix).tocoo()
    rows, columns = entries.row.astype(np.int32), entries.col.astype(np.int32)
    factors = make_factor(rows, columns, np.ones(matrix.shape[0]), symmetric)

    def solve(right: Any) -> Any:
        factors.solve(solution := right.copy())
        return solution

    factors.factor(entries.data)
    return partial(factors.factor, entries.data), lambda _: _solves(matrix, solve)


def _superlu(matrix: Any, symmetric: bool) -> Any:
    return partial(splu, matrix.tocsc()), lambda factors: _solves(matrix, factors.solve)


def _pardiso(matrix: Any, symmetric: bool, threads: int) -> Any:
    """Its numerical phase alone, as ours is."""
    from pypardiso import PyPardisoSolver

    solver = PyPardisoSolver(mtype=-2 if symmetric else 1)
    solver.libmkl.MKL_Set_Num_Threads(threads)
    given = sp.csr_matrix(sp.triu(matrix) if symmetric else matrix)
    solver.factorize(given)

    def run(phase: int, right: Any) -> Any:
        solver.set_phase(phase)
        return solver._call_pardiso(given, right)

    return partial(run, 22, np.zeros(given.shape[0])), lambda _: _solves(matrix, partial(run, 33))


def _seconds(prepare: Any, *arguments: Any) -> float:
    timings = [isolated(partial(prepare, *arguments), SECONDS) for _ in range(2)]
    return min(seconds if passed else np.inf for seconds, passed in timings)


def factorisation() -> Table:
    """Newton matrices of obstacle problems, with convection for LU and without for LDLᵀ."""
    table = Table("factorisation")
    for side, dimensions in ((300, 2), (30, 3)):
        for symmetric in (False, True):
            operator = grid_operator(side, dimensions, 0.0 if symmetric else 20.0)
            barrier = 10 ** np.random.default_rng(0).uniform(-6, 2, operator.shape[0])
            case = sp.csr_array(operator + sp.diags_array(barrier)), symmetric
            ours, superlu, pardiso = _seconds(_ours, *case), _seconds(_superlu, *case), np.inf
            if importlib.util.find_spec("pypardiso"):
                pardiso = min(_seconds(_pardiso, *case, threads) for threads in (1, 2))
            name = f"{side}^{dimensions} {'LDLᵀ' if symmetric else 'LU'}"
            table.add(matrix=name, conelcp=ours, splu=superlu, Pardiso=pardiso)
            table.figures[name] = (
                f"{ours / pardiso:.2f} of Pardiso's, {ours / superlu:.3f} of splu's"
            )
    return table


def _profile(make: Any) -> Any:
    sizes, new_system = {}, workspace.NewtonSystem

    def watched(*arguments: Any) -> Any:
        system = new_system(*arguments)
        sizes.update({"factor entries": system.factors.nonzeros})
        sizes.update({"factor flops": system.factors.flops})
        return system

    workspace.NewtonSystem = watched
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    call = partial(conelcp.solve, *make())

    def judge(result: Any) -> dict[str, Any]:
        grown = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
        return {
            "n": result.x.size,
            "status": str(result.status),
            "iterations": result.iterations,
            "peak GB": grown / 2**20,
            **sizes,
        }

    return call, judge


def scale() -> Table:
    table, random = Table("scale"), np.random.default_rng(0)
    cases = {f"obstacle {side}²": partial(obstacle, side, 20.0) for side in (100, 316, 1000)}
    cases["40³ grid"] = lambda: (grid_operator(40, 3, 20.0), random.standard_normal(40**3))
    for name, make in cases.items():
        seconds, details = isolated(partial(_profile, make), SECONDS)
        table.add(problem=name, seconds=seconds, **details)
    for column in ("seconds", "factor flops", "peak GB", "factor entries"):
        first, second, third = table.column(column)[:3]
        table.figures[f"growth of {column}"] = f"×{second / first:.1f}, then ×{third / second:.1f}"
    return table


def importing() -> Table:
    script = (
        "from time import perf_counter as now; a = now(); import scipy.sparse, scipy.linalg; "
        "b = now(); import conelcp; print(b - a, now() - b)"
    )
    runs = [subprocess.check_output([sys.executable, "-c", script]).split() for _ in range(10)]
    scipy_seconds, our_seconds = np.array(runs, float).min(axis=0)
    return Table("importing", figures={"added to SciPy's": f"{our_seconds / scipy_seconds:.0%}"})
