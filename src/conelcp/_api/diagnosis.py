"""Tells a modeller, by name, what is wrong with a nonlinear model."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
import scipy.sparse

from conelcp._api.conflict import conflicting_rows
from conelcp._api.conic import ConicProgram
from conelcp._base.types import Indices, Vector
from conelcp._cones.base import Nonneg
from conelcp._driver.nonlinear.search import Search
from conelcp._linalg.csr import Csr
from conelcp._linalg.matrices import to_scipy
from conelcp._problems.nonlinear import Evaluation, NonlinearProblem

# A message gives the values of this many rows, and lists this many names.
_ROWS_SHOWN = 3
_NAMES_LISTED = 10
_HELD = ", held by a bound that is not part of the condition"
# A numeraire's row is far from zero at this share of its terms. Rounding leaves far less.
_LEAK = 1e-6


def listed(names: Iterable[str], count: int) -> str:
    """The first of `count` names."""
    shown = [name for name, _ in zip(names, range(_NAMES_LISTED), strict=False)]
    return ", ".join(shown) + (f" and {count - len(shown):,} more" if count > len(shown) else "")


def worst_rows(search: Search) -> str:
    """The rows that keep the best point from being a solution."""
    point, problem = search.best(), search.start.problem
    natural = np.abs(problem.region.natural_residual(point.x, point.s))
    held = np.abs(problem.limits.natural_residual(point.x, point.s)) < natural / 2
    failing = np.flatnonzero(~(search.verifier.row_errors(point) <= search.state.tol))
    rows = [
        f"{problem.name(i)} = {point.s[i]:.3g} at x = {point.x[i]:.3g}{_HELD * int(held[i])}"
        for i in failing[np.argsort(-natural[failing], kind="stable")[:_ROWS_SHOWN]]
    ]
    return f"The worst rows are: {'; '.join(rows)}." if rows else ""


def empty_lines(points: list[Evaluation]) -> Iterator[str]:
    """The rows and the columns of the Jacobian that are empty at all of these points."""
    problem = points[0].problem
    if not all(point.has_matrix for point in points):
        return
    moves = (problem.limits.lower < problem.limits.upper).astype(float)
    in_rows = sum(point.matrix.terms(moves) for point in points)
    in_columns = sum(point.matrix.transposed_terms(moves) for point in points)
    for totals, name, what in (
        (in_rows, problem.name, "Empty rows, which no variable changes"),
        (in_columns, problem.variable_name, "Empty columns, of variables that change no row"),
    ):
        if (empty := np.flatnonzero((totals == 0) & (moves > 0))).size:
            yield f"{what}: {listed(map(name, empty.tolist()), empty.size)}."


def conflict(
    problem: NonlinearProblem, matrix: Csr, certificate: Vector, deadline: float
) -> Indices:
    """A few rows of an affine problem that cannot all hold within the bounds."""
    used, region = np.flatnonzero(certificate), problem.region
    if region.cones is not None:
        return used
    # A weight's sign says on which side of zero its row must stay.
    signs, q = np.sign(certificate[used]), problem.constant_term(matrix)
    rows = scipy.sparse.diags_array(-signs) @ to_scipy(matrix)[used]
    below, above = (np.flatnonzero(np.isfinite(side)) for side in (region.lower, region.upper))
    identity = scipy.sparse.eye_array(certificate.size, format="csr")
    A = scipy.sparse.vstack([rows, -identity[below], identity[above]], format="csr")
    b = np.concatenate([signs * q[used], -region.lower[below], region.upper[above]])
    program = ConicProgram(None, np.zeros(certificate.size), A, b, [Nonneg(b.size)])
    kept = conflicting_rows(program, np.ones(b.size), deadline)
    return used[kept[kept < used.size]]


def numeraire_note(
    x: Vector,
    s: Vector,
    is_fixed: np.ndarray,
    terms: Callable[[], Vector],
    name: Callable[[int], str],
) -> str:
    """Walras' law makes a numeraire's row hold by itself. Many fixed values are not numeraires."""
    fixed = np.flatnonzero(is_fixed & (x > 0))
    if not 0 < fixed.size <= _ROWS_SHOWN:
        return ""
    sizes = terms()[fixed]
    leaking = fixed[np.abs(s[fixed]) > _LEAK * np.where(sizes > 0, sizes, np.inf)]
    rows = "; ".join(f"{name(i)} is fixed, and its row is {s[i]:.3g}" for i in leaking)
    return rows and f"Note: {rows}. For a numeraire, a row that is not 0 shows a leak in the model."
