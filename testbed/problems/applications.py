"""The models of `models` at the sizes that are measured, and how they reach a conic solver."""

from collections.abc import Callable
from functools import partial
from typing import Any

import conelcp
from conelcp.cvxpy import ConeLCP
from testbed.problems import models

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
    "chain 200": (partial(models.hanging_chain, 200), "solved"),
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
