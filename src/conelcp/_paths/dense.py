"""Large dense problems on a box or an orthant, which often need no factor of the whole of M."""

import functools

from conelcp._base.precision import quietly
from conelcp._base.types import Vector
from conelcp._driver.stages.products import PLAIN, ProductRun
from conelcp._linalg.csr import from_dense
from conelcp._linalg.threads import threads_for
from conelcp._problems.complementarity import BoxProblem, Point
from conelcp._problems.operator import OperatorProblem
from conelcp._problems.region import Region
from conelcp._state.state import SolveState
from conelcp._verifiers.base import Answer
from conelcp._verifiers.linear import LinearVerifier
from conelcp._verifiers.operator import OperatorVerifier

# This many steps cost about what three interior-point iterations do, which is all that is risked.
_MAX_STEPS = 25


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
