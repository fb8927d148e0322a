"""Nonlinear problems: the public models from several starts, cones, and sequences."""

import itertools
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import conelcp
from harness import Table, best_time
from testbed.problems.equilibria import membrane
from testbed.problems.nonlinear import planted

# Each starting value is multiplied by a random factor between one of these and its reciprocal.
SPREADS = (2, 10)
DRAWS = 5
TIME_LIMIT = 60


def natural_residual(problem: conelcp.NLProblem, x: Any) -> float:
    return float(np.abs(x - (x - problem.F(x)).clip(problem.lower, problem.upper)).max())


def nonlinear_models(data: Path) -> Table:
    table, random = Table("nonlinear_models"), np.random.default_rng(0)
    paths = sorted([*data.glob("mcp/mcplib/*.nl"), *data.glob("mcp/gamslib/*.nl")])
    solved, false = {spread: np.zeros(DRAWS, int) for spread in SPREADS}, 0
    for path in paths:
        problem = conelcp.read(path)
        seconds, result = best_time(partial(problem.solve, time_limit=TIME_LIMIT))
        passed = {}
        for spread in SPREADS:
            starts = problem.x0 * float(spread) ** random.uniform(-1, 1, (DRAWS, problem.x0.size))
            results = [problem.solve(x0=start, time_limit=TIME_LIMIT) for start in starts]
            claimed = np.array([other.status == "solved" for other in results])
            true = np.array([natural_residual(problem, other.x) <= 1e-8 for other in results])
            solved[spread] += claimed & true
            false += int((claimed & ~true).sum())
            passed[f"solved within {spread}x"] = int((claimed & true).sum())
        residual = natural_residual(problem, result.x)
        false += result.status == "solved" and residual > 1e-8
        table.add(
            name=path.stem,
            status=result.status,
            residual=residual,
            iterations=result.iterations,
            seconds=seconds,
            **passed,
        )
        if path.stem == "traffic":
            linear, _ = best_time(problem.linearised().solve)
            table.figures["traffic"] = f"{seconds:.2f} s; its first linearisation {linear:.2f} s"
    own = sum(row["status"] == "solved" and row["residual"] <= 1e-8 for row in table.rows)
    table.figures["from their own starts"] = f"{own} of {len(paths)}"
    table.figures["seconds for all"] = f"{sum(table.column('seconds')):.2f}"
    for spread, counts in solved.items():
        table.figures[f"from starts within a factor of {spread}"] = ", ".join(map(str, counts))
    table.figures["false claims"] = str(false)
    return table


def nonlinear_cones() -> Table:
    table = Table("nonlinear_cones")
    for name, cones, kind in (
        ("200 SecondOrder(5)", [conelcp.SecondOrder(5)] * 200, "jacobian"),
        ("PSD(30)", [conelcp.PSD(30)], "jacobian"),
        ("PSD(120)", [conelcp.PSD(120)], "operator"),
    ):
        problem, started = planted(cones), time.perf_counter()
        start, jacobian = 0 * problem.solution, getattr(problem, kind)
        result = conelcp.solve_nonlinear(problem.F, start, cones, jacobian)
        table.add(
            name=name,
            derivative=kind,
            status=result.status,
            iterations=result.iterations,
            error=float(np.abs(result.x - problem.solution).max()),
            seconds=time.perf_counter() - started,
        )
    return table


def nonlinear_sequences() -> Table:
    """What a Jacobian, a sparsity pattern and a `NonlinearSolver` each save."""
    table, model = Table("nonlinear_sequences"), membrane(50)
    without = model._replace(jacobian=None)
    solver = conelcp.NonlinearSolver(model.F, model.x0, None, model.jacobian, 0, 1)
    solver.solve()
    loads = itertools.cycle((20.2, 20.0))
    for name, call in (
        ("with the Jacobian", model.solve),
        ("with its sparsity", partial(without.solve, sparsity=model.jacobian(model.x0))),
        ("with neither", without.solve),
        ("again, with a load changed by 1%", lambda: solver.solve(args=(next(loads),))),
    ):
        seconds, result = best_time(call)
        table.add(name=name, status=result.status, iterations=result.iterations, seconds=seconds)
    return table
