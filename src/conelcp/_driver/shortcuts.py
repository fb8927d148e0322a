"""First stages for easy friction problems and small programs, which need no standard form.

Each is cheaper than posing the problem would be. It offers an answer to the usual verifier, and
leaves no trace unless that answer is exact, or is a certificate.
"""

import numpy as np

from conelcp._base.records import Iteration
from conelcp._base.types import Vector
from conelcp._driver.small_program import solve_program
from conelcp._driver.state import SolveState
from conelcp._methods.gauss_seidel import sweep
from conelcp._problems.friction import ContactProblem, LocalDynamics
from conelcp._problems.program import Program, ProgramPoint
from conelcp._verifiers.base import Answer
from conelcp._verifiers.friction import FrictionVerifier
from conelcp._verifiers.program import ProgramVerifier

# This many sweeps cost about half of what the interior-point method does.
_MOST_SWEEPS = 300
# Sweeps go on until their changes are this share of the tolerance, as the error is larger.
_SWEEP_GOAL = 1e-3


def _accept_if_exact(
    state: SolveState, answer: Answer, method: str, objective: float | None = None
) -> None:
    if answer.error <= state.tol:
        state.budget.record(Iteration(0.0, answer.residual, 1.0, None, None, method), objective)
        state.offer(answer, method)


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
        _accept_if_exact(state, FrictionVerifier(problem).verify(r, state.tol), "gauss-seidel")


def search_active_sets(program: Program, state: SolveState) -> None:
    """The dual active-set method, for a small linear or quadratic program."""
    P, c, A, b, layout = program.P, program.c, program.A, program.b, program.layout
    if not layout.is_polyhedral or state.budget.max_iter < c.size + b.size:
        return
    state.budget.check()
    found = solve_program(P, c, A, b, layout.kinds, program.offset, state.tol)
    if isinstance(found, tuple):
        answer = Answer(*found)
        _accept_if_exact(state, answer, "active-set", answer.fields["objective"] - program.offset)
    elif found is not None:
        verifier = ProgramVerifier(program)
        if proof := verifier.certify(found, state.tol):
            origin = verifier.verify(ProgramPoint(np.zeros(c.size), np.zeros(b.size), b), state.tol)
            state.budget.record(Iteration(0.0, origin.residual, 1.0, None, None, "active-set"))
            state.offer(origin, "active-set")
            state.accept(proof, "active-set")
