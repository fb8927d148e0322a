"""The path of a friction problem."""

import numpy as np

from conelcp._base.records import Iteration
from conelcp._base.types import Vector
from conelcp._driver.execution import execute
from conelcp._driver.strategies.friction import friction_strategy
from conelcp._driver.strategies.paper import solve_by_paper
from conelcp._driver.tracking import POLISHED
from conelcp._driver.workspace import Workspace
from conelcp._methods.gauss_seidel import sweep
from conelcp._methods.paper import Parameters
from conelcp._paths.choice import First, for_friction
from conelcp._posing.friction import pose_friction
from conelcp._problems.friction import ContactProblem, LocalDynamics
from conelcp._state.state import SolveState
from conelcp._verifiers.friction import FrictionVerifier

# This many sweeps cost about half of what the interior-point method does.
_MOST_SWEEPS = 300


def solve_contacts(
    problem: ContactProblem, state: SolveState, paper: Parameters | None, forces: Vector | None
) -> None:
    if paper is not None:
        solve_by_paper(pose_friction(problem), state, paper, None)
        return
    if for_friction(problem) == First.GAUSS_SEIDEL:
        with state.budget.enforced():
            _sweep(problem, state, forces)
    if not state.solved:
        posed = pose_friction(problem)
        start = None if forces is None else posed.reduction.reduce_point(forces)
        execute(friction_strategy, Workspace(posed), state, start)


def _sweep(problem: ContactProblem, state: SolveState, start: Vector | None) -> None:
    """Leaves no trace unless its answer is exact."""
    dynamics, friction = problem.dynamics, problem.friction
    assert isinstance(dynamics, LocalDynamics)
    state.budget.check()
    r = np.zeros(friction.size) if start is None else start.copy()
    goal, mu = POLISHED * state.tol * problem.q_norm, friction.coefficients.ravel()
    if sweep(dynamics.W, dynamics.q, mu, r, goal, _MOST_SWEEPS):
        answer = FrictionVerifier(problem).verify(r, state.tol)
        if answer.error <= state.tol:
            state.budget.record(Iteration(0.0, answer.residual, 1.0, None, None, "gauss-seidel"))
            state.offer(answer, "gauss-seidel")
