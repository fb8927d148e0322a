"""First stages for easy friction problems and small programs, which need no standard form.

Each is cheaper than posing the problem would be. It offers an answer to the usual verifier, and
leaves no trace unless that answer is exact.
"""

import numpy as np
from scipy.linalg.blas import dgemm, dgemv, dtrsm, dtrsv
from scipy.linalg.lapack import dpotrf

from conelcp._base.records import Iteration
from conelcp._base.types import Vector
from conelcp._cones.base import ZERO
from conelcp._driver.small import SMALL, solve_once
from conelcp._driver.state import SolveState
from conelcp._linalg.csr import to_dense
from conelcp._linalg.threads import threads_for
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
        _accept_if_exact(state, FrictionVerifier(problem).verify(r), "gauss-seidel")


def pivot_on_dual(program: Program, state: SolveState) -> None:
    """Lemke's method, for a small quadratic program whose P is positive definite.

    With P = LLᵀ, B = AL⁻ᵀ and w = L⁻¹c, the multipliers solve y ⊥ BBᵀy + b + Bw, and then
    x = −L⁻ᵀ(w + Bᵀy).
    """
    P, A, kinds = program.P, program.A, program.layout.kinds
    if P is None or not (
        program.layout.is_polyhedral and A.rows > 0 and max(A.rows, A.columns) <= SMALL
    ):
        return
    if state.budget.max_iter < A.rows or not program.binding.all():
        return
    state.budget.check()
    with threads_for(A.rows**2 * A.columns / 10):
        factor, failed = dpotrf(to_dense(P).T, lower=True, overwrite_a=True, clean=False)
        if failed:
            return
        transposed = dtrsm(1.0, factor, to_dense(A).T, lower=True, overwrite_b=True)
        w = dtrsv(factor, program.c, lower=True)
        matrix = dgemm(1.0, transposed, transposed, trans_a=True).T
        q = dgemv(1.0, transposed, w, 1.0, program.b, trans=True)
    found = solve_once(matrix, q, np.where(kinds == ZERO, -np.inf, 0), None, False, state.tol)
    if found is not None:
        y = found[1]
        x = dtrsv(factor, dgemv(-1.0, transposed, y, -1.0, w), lower=True, trans=True)
        answer = ProgramVerifier(program).verify(ProgramPoint(x, y, found[2]))
        _accept_if_exact(state, answer, "pivoting", answer.fields["objective"] - program.offset)
