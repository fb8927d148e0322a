"""Complementarity problems whose M is an operator."""

import math

import numpy as np

from conelcp._base.errors import BYTES_PER_BUILT_ENTRY
from conelcp._base.memory import allowance
from conelcp._base.stopping import checkpoint
from conelcp._base.types import Vector
from conelcp._driver.stages.products import SAFEGUARDED, ProductRun
from conelcp._linalg.threads import threads_for
from conelcp._paths.choice import SMALL_OPERATOR
from conelcp._problems.complementarity import Point
from conelcp._problems.operator import OperatorProblem
from conelcp._state.state import SolveState
from conelcp._verifiers.operator import OperatorVerifier

# Beyond this order, factoring a matrix that was built column by column would take hours.
_LARGEST_MATRIX = 12_000
# This many products for each row take about as long as a solve with the matrix itself.
_PRODUCTS_PER_ROW = 10
# Columns of M between checkpoints. A small problem has none, and ends just as a matrix would.
_COLUMNS_BETWEEN_CHECKS = 16


def can_form_matrix(n: int) -> bool:
    return n <= SMALL_OPERATOR or (
        n <= _LARGEST_MATRIX and BYTES_PER_BUILT_ENTRY * n * n < allowance().size
    )


def matrix_of(problem: OperatorProblem) -> Vector:
    """M, from its products with the columns of the identity."""
    n = problem.q.size
    columns = np.empty((n, n))
    for j in range(n):
        if (j + 1) % _COLUMNS_BETWEEN_CHECKS == 0:
            checkpoint()
        columns[j] = problem.product(np.eye(1, n, j)[0])
    return columns.T


def solve_by_products(
    problem: OperatorProblem, state: SolveState, x0: Vector | None, iterate: bool = True
) -> None:
    """Leave an answer in `state`. Unless `iterate`, it is the point of the region nearest 0."""
    n, verifier = problem.q.size, OperatorVerifier(problem)
    state.offer(verifier.verify(Point(problem.anchor, problem.constants), state.tol), "trivial")
    state.advice = (
        "Without the entries of M, infeasibility cannot be proved and rows cannot be scaled. "
        "Give a preconditioner, or M as a sparse matrix, and check that M is monotone."
    )
    if iterate and not state.solved:
        max_products = _PRODUCTS_PER_ROW * n if can_form_matrix(n) else math.inf
        cones = problem.region.cones
        with state.budget.enforced(), threads_for(0 if cones is None else cones.flops):
            checkpoint()
            ProductRun(problem, verifier.verify, state, max_products).run(SAFEGUARDED, x0)
