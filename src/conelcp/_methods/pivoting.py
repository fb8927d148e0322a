"""The pivoting methods, for free and nonnegative variables. They work on a dense tableau."""

from collections.abc import Callable, Generator, Iterator

import numpy as np

from conelcp._base.types import Mask, Vector
from conelcp._linalg.csr import to_dense
from conelcp._linalg.matrices import to_scipy
from conelcp._methods.branching import Branching
from conelcp._methods.step import Step
from conelcp._methods.tableau import PathState, Tableau, lcp_size
from conelcp._problems.complementarity import ConeProblem

# Pivots are reported in batches, each as one iteration, of about this many flops.
_FLOPS_PER_STEP = 2e8


def lemke(problem: ConeProblem, covering: Vector, most_pivots: int) -> Iterator[Step]:
    """Follow s = Mx + q + t · covering from large t to t = 0, or until it ends on a ray."""
    tableau = _loaded(problem, to_dense(problem.matrix), problem.q, covering)
    tableau.start_lemke()
    for x in _batches(tableau, tableau.advance, most_pivots):
        yield _step_at(problem, x)


def branching(problem: ConeProblem, most_pivots: int) -> Generator[Step, None, PathState]:
    """Search all complementary bases. It returns `FAILED` only if none of them is a solution."""
    matrix = to_dense(problem.matrix)
    tableau = _loaded(problem, matrix, problem.q, np.ones(problem.q.size))
    for x in _batches(tableau, Branching(tableau).advance, most_pivots):
        yield _step_at(problem, x)
    return tableau.state


def players(problem: ConeProblem) -> Mask | None:
    """The first player's variables, if the problem is a bimatrix game: M = [0 A; Bᵀ 0], q < 0."""
    matrix, layout = problem.matrix, problem.layout
    if not matrix.nnz or not (problem.q < 0).all() or (layout.bounds[0] != 0).any():
        return None
    rows, columns = matrix.entry_rows(), matrix.indices
    if (rows == columns).any():
        return None
    # A variable's side is the parity of its distance from the first.
    from scipy.sparse.csgraph import shortest_path  # slow to import

    graph = abs(to_scipy(matrix))
    # The search in older releases of SciPy takes only 32-bit indices.
    graph.indices, graph.indptr = graph.indices.astype(np.int32), graph.indptr.astype(np.int32)
    distances = shortest_path(graph, directed=False, unweighted=True, indices=0)
    is_first = distances % 2 == 0
    return is_first if (is_first[rows] != is_first[columns]).all() else None


def lemke_howson(problem: ConeProblem, is_first: Mask, most_pivots: int) -> Iterator[Step]:
    """Find an equilibrium of the game between the variables `is_first` and the others."""
    n, opposed = problem.q.size, is_first[:, None] != is_first
    costs = to_dense(problem.matrix) / -problem.q[:, None]
    # Adding a constant to a player's costs keeps the equilibria, and the paths need positive ones.
    positive = (costs + (costs[opposed].min() <= 0) * (np.abs(costs).max() - costs.min())) * opposed
    tableau = _loaded(problem, positive, -np.ones(n), np.zeros(n))
    tableau.start_howson()
    for x in _batches(tableau, tableau.advance, most_pivots):
        # Each player's strategy is scaled so that the other's least cost is 1.
        scale = np.where(is_first, *((costs @ x)[side].min() for side in (~is_first, is_first)))
        yield _step_at(problem, np.where(scale > 0, x / scale, x))


def _loaded(problem: ConeProblem, matrix: Vector, q: Vector, covering: Vector) -> Tableau:
    lower, upper = problem.layout.bounds
    tableau = Tableau(q.size, lcp_size(lower, upper))
    tableau.set_problem(matrix, q, lower, upper, covering)
    return tableau


def _batches(
    tableau: Tableau, advance: Callable[[int], PathState], most_pivots: int
) -> Iterator[Vector]:
    batch = int(_FLOPS_PER_STEP / (2 * tableau.size**2 + 1e3)) + 1
    for done in range(0, most_pivots, batch):
        state = advance(min(batch, most_pivots - done))
        yield tableau.point()
        if state != PathState.RUNNING:
            return


def _step_at(problem: ConeProblem, x: Vector) -> Step:
    value = problem.slack(x)
    s = np.where((x != 0) | (problem.layout.bounds[0] < 0), 0, value.clip(0))
    return Step(x, s, value - s, 0.0, 1.0)
