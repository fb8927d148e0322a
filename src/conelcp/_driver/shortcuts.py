"""The first stage for easy friction problems, which needs no standard form.

It is cheaper than posing the problem would be, and leaves no trace unless its answer is exact.
"""

import numpy as np

from conelcp._base.records import Iteration
from conelcp._base.types import Vector
from conelcp._driver.state import SolveState
from conelcp._methods.gauss_seidel import sweep
from conelcp._problems.friction import ContactProblem, LocalDynamics
from conelcp._verifiers.friction import FrictionVerifier

# This many sweeps cost about half of what the interior-point method does.
_MOST_SWEEPS = 300
# Sweeps go on until their changes are this share of the tolerance, as the error is larger.
_SWEEP_GOAL = 1e-3


def sweep_contacts(problem: ContactProblem, state: SolveState, start: Vector | None) -> None:
    """Gauss–Seidel, for Coulomb's law in the local form without rolling."""
    dynamics, friction = problem.dynamics, problem.friction
    if problem.law != "coulomb" or not isinstance(dynamics, LocalDynamics):
        return
    if friction.dimension > 3 or not friction.contacts:
        return
    state.budget.check()
    r = np.zeros(friction.size) if start is None else start.copy()
    goal, mu = _SWEEP_GOAL * state.tol * problem.q_norm, friction.coefficients.ravel()
    if sweep(dynamics.W, dynamics.q, mu, r, goal, _MOST_SWEEPS):
        answer = FrictionVerifier(problem).verify(r, state.tol)
        if answer.error <= state.tol:
            state.budget.record(Iteration(0.0, answer.residual, 1.0, None, None, "gauss-seidel"))
            state.offer(answer, "gauss-seidel")
