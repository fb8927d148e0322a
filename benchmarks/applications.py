"""Ordinary applications, each beside the solver that its user would reach for."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import families
import models
import numpy as np
import peers
import scipy.sparse.linalg
from harness import Table, best_footing, best_time, isolated, ratio
from programs import CHECK, error

import conelcp
from conelcp.cvxpy import ConeLCP

SECONDS = 60.0
# Each model with its true status.
MODELS: dict[str, tuple[Callable[[], Any], str]] = {
    "lasso": (partial(models.lasso, 200, 800), "solved"),
    "sparse lasso": (partial(models.lasso, 1000, 4000, 0.005), "solved"),
    "svm": (models.svm, "solved"),
    "hard svm": (partial(models.svm, hard=True), "infeasible"),
    "huber regression": (models.huber_regression, "solved"),
    "unscaled regression": (models.unscaled_regression, "solved"),
    "p-norm": (models.p_norm, "solved"),
    "portfolio": (models.portfolio, "solved"),
    "portfolio, socp": (partial(models.portfolio, variant="socp"), "solved"),
    "portfolio, dense": (partial(models.portfolio, 600, variant="dense"), "solved"),
    "portfolio, infeasible": (partial(models.portfolio, variant="infeasible"), "infeasible"),
    "portfolio, unbounded": (partial(models.portfolio, variant="unbounded"), "unbounded"),
    "tv denoising": (models.tv_denoise, "solved"),
    "trend filter": (models.trend_filter, "solved"),
    "enclosing ball": (models.enclosing_ball, "solved"),
    "transport": (models.optimal_transport, "solved"),
    "transport, infeasible": (partial(models.optimal_transport, excess=1e-3), "infeasible"),
    "flow": (models.min_cost_flow, "solved"),
    "flow, infeasible": (partial(models.min_cost_flow, variant="infeasible"), "infeasible"),
    "flow, unbounded": (partial(models.min_cost_flow, variant="unbounded"), "unbounded"),
    "dispatch": (models.economic_dispatch, "solved"),
    "mpc": (models.model_predictive_control, "solved"),
    "mpc, infeasible": (partial(models.model_predictive_control, target=100), "infeasible"),
    "descent": (models.powered_descent, "solved"),
    "descent, infeasible": (partial(models.powered_descent, flight=40), "infeasible"),
    "chain 200": (models.hanging_chain, "solved"),
    "chain 1000": (partial(models.hanging_chain, 1000), "solved"),
    "completion": (partial(models.matrix_completion, 20), "solved"),
    "correlation": (partial(models.nearest_correlation, 35), "solved"),
    "correlation, infeasible": (
        partial(models.nearest_correlation, 35, "infeasible"),
        "infeasible",
    ),
    "lyapunov": (partial(models.lyapunov, 20), "solved"),
    "lyapunov, infeasible": (partial(models.lyapunov, 20, -0.1), "infeasible"),
    "max cut": (partial(models.banded_maxcut, 100), "solved"),
    "small blocks": (partial(models.small_blocks, 200), "solved"),
    "quantum states": (partial(models.state_discrimination, 8, 4), "solved"),
}


def as_program(problem: Any) -> conelcp.ConicProgram:
    """What CVXPY hands to a conic solver."""
    data = problem.get_problem_data(ConeLCP())[0]
    dims, P = data["dims"], data.get("P")
    cones = [conelcp.Zero(dims.zero), conelcp.Nonneg(dims.nonneg)]
    cones += [*map(conelcp.SecondOrder, dims.soc), *map(conelcp.PSD, dims.psd)]
    P = None if P is None else (P + P.T) / 2
    return conelcp.ConicProgram(P, data["c"], data["A"], data["b"], cones)


def _ours(program: Any) -> Any:
    call = partial(program.solve, time_limit=SECONDS)
    return call, lambda result: (str(result.status), result.iterations, error(program, result))


def _clarabel(program: Any, threads: int, method: str) -> Any:
    """Its time counts whatever it answers, so that every model has a ratio."""
    return peers.clarabel(program, threads, method)[0], lambda _: True


def applications() -> Table:
    table = Table("applications", solvers=["conelcp", "Clarabel"])
    for name, (model, truth) in MODELS.items():
        program = as_program(model())
        seconds, verdict = isolated(partial(_ours, program), 2 * SECONDS)
        status, iterations, checked = verdict or ("no answer", 0, math.inf)
        footings = [(1, "qdldl"), (1, "auto"), (2, "auto")]
        theirs = best_footing(
            [[(partial(_clarabel, program, *footing), footing[0])] for footing in footings], SECONDS
        )
        ours = seconds if status == truth and checked <= CHECK else math.inf
        table.add(
            model=name,
            status=status,
            iterations=iterations,
            conelcp=ours,
            Clarabel=theirs,
            ratio=ours / theirs,
        )
    slowest = max(table.rows, key=lambda row: row["ratio"])
    table.figures = {
        "wrong or undecided": str(table.column("conelcp").count(math.inf)),
        "time over Clarabel's": ratio(table.column("conelcp"), table.column("Clarabel")),
        "largest ratio": f"{slowest['ratio']:.2f} ({slowest['model']})",
    }
    return table


def policy_iteration(M: Any, q: Any) -> Any:
    """Howard's algorithm, from the policy that never stops."""
    continues = np.ones(q.size, bool)
    for _ in range(q.size + 1):
        x = np.zeros(q.size)
        x[continues] = scipy.sparse.linalg.spsolve(
            M[continues][:, continues].tocsc(), -q[continues]
        )
        improved = x > M @ x + q
        if np.array_equal(improved, continues):
            break
        continues = improved
    return x


def optimal_stopping() -> Table:
    table = Table("optimal_stopping")
    for points, dimensions in ((10**4, 1), (10**5, 1), (100, 2), (316, 2)):
        M, q = families.optimal_stopping(points, dimensions)
        seconds, result = best_time(partial(conelcp.solve, M, q))
        theirs = isolated(lambda M=M, q=q: (partial(policy_iteration, M, q), len), SECONDS / 2)
        table.add(
            grid=f"{points}^{dimensions}",
            status=str(result.status),
            iterations=result.iterations,
            conelcp=seconds,
            **{"policy iteration": theirs.seconds},
        )
    seconds = table.column("conelcp")
    table.figures["growth for ten times the size, 1-D"] = f"{seconds[1] / seconds[0]:.1f}"
    table.figures["growth for ten times the size, 2-D"] = f"{seconds[3] / seconds[2]:.1f}"
    return table
