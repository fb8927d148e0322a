"""The stages that pivot on a dense tableau, and the rules for when that is affordable."""

from collections.abc import Iterator

import numpy as np

from conelcp._base.types import Mask
from conelcp._driver.tracking import POLISHED, Tracker
from conelcp._driver.workspace import Workspace
from conelcp._methods import pivoting
from conelcp._methods.method import Interpreted
from conelcp._methods.step import Step
from conelcp._methods.tableau import PathState, lcp_size
from conelcp._problems.complementarity import ConeProblem
from conelcp._state.state import SolveState

# Up to this many variables, a tableau is cheaper than an interior-point method whatever M is.
SMALL = 200
# So it is up to this size, if M has at least `_DENSE_SHARE` of its entries.
_MEDIUM = 500
_DENSE_SHARE = 0.03
# Such a matrix is worth a tableau of this size when an answer lacks only its exact finish.
_FINISH = 2000
# As a last resort a tableau may be this large, but beyond `_MEDIUM` only for such a matrix.
_LARGE = 5000
# Pivots per variable that Lemke's method may take while others are to come, and as the last resort.
FIRST_PIVOTS = 10
LAST_PIVOTS = 50
# Flops that a search among paths or bases may take.
_SEARCH_FLOPS = 4e9
# Up to this size the search among bases always runs to its end, in at most this many pivots.
_EXHAUSTIVE_SIZE = 32
_EXHAUSTIVE_PIVOTS = 10**8


def _size(problem: ConeProblem) -> int:
    return lcp_size(*problem.layout.bounds)


def _fits(problem: ConeProblem, any_size: int, dense_size: int) -> bool:
    if not problem.layout.is_polyhedral:
        return False
    size, is_dense = _size(problem), problem.matrix.nnz >= _DENSE_SHARE * problem.q.size**2
    return size <= (dense_size if is_dense else any_size)


def is_cheapest(problem: ConeProblem) -> bool:
    return _fits(problem, SMALL, _MEDIUM)


def can_finish(problem: ConeProblem) -> bool:
    return _fits(problem, 0, _FINISH)


def is_affordable(problem: ConeProblem) -> bool:
    return _fits(problem, _MEDIUM, _LARGE)


def _run(work: Workspace, state: SolveState, method: str, steps: Iterator[Step]) -> None:
    tracker = Tracker(work, state).follow(method, Interpreted(steps), follows_mu=False)
    tracker.run_to(POLISHED * state.tol if state.solved else state.tol)
    if state.method == method and not state.exactly_solved:
        tracker.polish_best()


def lemke(work: Workspace, state: SolveState, is_first: bool) -> None:
    """Lemke's method, with few pivots allowed if other methods are still to come."""
    problem = work.scaling.reduced
    most_pivots = (FIRST_PIVOTS if is_first else LAST_PIVOTS) * max(_size(problem), 10)
    if is_first:  # pivots are logged in batches, but must not escape a user's limit
        most_pivots = int(min(most_pivots, state.budget.max_iter))
    _run(work, state, "pivoting", pivoting.lemke(problem, np.ones(problem.q.size), most_pivots))


def lemke_howson(work: Workspace, state: SolveState, players: Mask) -> None:
    problem = work.scaling.reduced
    most_pivots = max(
        int(_SEARCH_FLOPS / (_size(problem) ** 2 + 1e4)), LAST_PIVOTS * _size(problem)
    )
    _run(work, state, "lemke-howson", pivoting.lemke_howson(problem, players, most_pivots))


def search_bases(work: Workspace, state: SolveState) -> None:
    problem, size = work.scaling.reduced, _size(work.posed.standard)
    most_pivots = (
        _EXHAUSTIVE_PIVOTS if size <= _EXHAUSTIVE_SIZE else int(_SEARCH_FLOPS / 2 / size**2)
    )

    def explained() -> Iterator[Step]:
        if (yield from pivoting.branching(problem, most_pivots)) == PathState.FAILED:
            state.advice = "A search of all complementary bases found none that is a solution."

    _run(work, state, "branching", explained())
