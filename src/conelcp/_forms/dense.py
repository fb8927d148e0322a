"""Large dense problems on a box or an orthant, which often need no factor of the whole of M."""

import functools

import numpy as np

from conelcp._base.precision import ROUNDING, quietly
from conelcp._base.types import Vector
from conelcp._driver.products import PLAIN, ProductRun
from conelcp._driver.state import SolveState
from conelcp._linalg.backends import is_dense
from conelcp._linalg.csr import from_dense, has_indefinite_pair
from conelcp._linalg.threads import threads_for
from conelcp._linalg.vectors import max_abs
from conelcp._problems.complementarity import BoxProblem, Point
from conelcp._problems.operator import OperatorProblem
from conelcp._problems.region import Region
from conelcp._verifiers.base import Answer
from conelcp._verifiers.linear import LinearVerifier
from conelcp._verifiers.operator import OperatorVerifier

# Below this order the compiled methods finish before these steps have paid for their overhead.
_LEAST_ORDER = 400
# The share of nonzero entries is estimated from about this many rows.
_SAMPLED_ROWS = 50
# This many steps cost about what three interior-point iterations do, which is all that is risked.
_MAX_STEPS = 25


def is_large_and_dense(M: object) -> bool:
    """Judged by a sample, which must also look monotone, or the steps would be wasted."""
    if not (type(M) is np.ndarray and M.ndim == 2 and M.dtype.kind in "fiu"):
        return False
    n = len(M)
    if n < _LEAST_ORDER or M.shape[1] != n:
        return False
    stride = n // _SAMPLED_ROWS
    rows = M[::stride]
    if not is_dense(n, int(np.count_nonzero(rows)) * n // len(rows)):
        return False
    principal = from_dense(np.ascontiguousarray(rows[:, ::stride], float))
    return not has_indefinite_pair(principal, ROUNDING * max_abs(principal.data))


@quietly
def solve_dense_by_products(
    entries: Vector, q: Vector, region: Region, state: SolveState, x0: Vector | None
) -> None:
    """Try Newton steps on the active part of M. They leave an answer in `state`, solved or not."""
    problem = OperatorProblem(entries.dot, q, region, entries=entries)

    @functools.cache
    def by_entries() -> LinearVerifier:
        return LinearVerifier(
            BoxProblem(from_dense(entries), problem.q, region.lower, region.upper)
        )

    def verify(point: Point, tol: float) -> Answer:
        """Only a row without a constant needs the entries of M, to borrow its size through."""
        return (by_products if by_products.has_all_constants else by_entries()).verify(point, tol)

    with threads_for(entries.size):
        by_products = OperatorVerifier(problem)
        if not region.natural_residual(problem.anchor, problem.constants).any():
            state.offer(verify(Point(problem.anchor, problem.constants), state.tol), "trivial")
        if not state.solved:
            with state.budget.enforced():
                ProductRun(problem, verify, state, max_steps=_MAX_STEPS).run(PLAIN, x0)
