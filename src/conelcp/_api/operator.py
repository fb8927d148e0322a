"""Checks and solves a problem whose M is an operator."""

import sys
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from conelcp._api.results import Result
from conelcp._base.errors import (
    BYTES_PER_BUILT_ENTRY,
    InputError,
    require_dimension,
    require_memory,
)
from conelcp._base.precision import quietly
from conelcp._base.types import LinearMap, Vector
from conelcp._cones.base import Cone
from conelcp._linalg.vectors import max_abs
from conelcp._paths.choice import First, for_operator
from conelcp._paths.operator import (
    can_form_matrix,
    matrix_of,
    solve_by_products,
)
from conelcp._problems import inputs
from conelcp._problems.operator import OperatorProblem
from conelcp._state.budget import Settings
from conelcp._state.state import SolveState

# An operator may differ from a linear one by this share of its values.
_NONLINEARITY = 1e-6

# Goes on with a solve, given M as an array and the state.
MatrixSolver = Callable[[Vector, SolveState], Result]


def is_operator(value: object) -> bool:
    """Whether this is a SciPy `LinearOperator`, which it cannot be before its module is loaded."""
    module = sys.modules.get("scipy.sparse.linalg")
    return module is not None and isinstance(value, module.LinearOperator)


@quietly
def as_operator_problem(
    M: Any,
    q: ArrayLike,
    cones: Cone | Iterable[Cone] | None,
    lower: ArrayLike | None,
    upper: ArrayLike | None,
    preconditioner: Any,
) -> OperatorProblem:
    """Check the arguments of `solve`, where M is a `LinearOperator`."""
    n = M.shape[0]
    if M.shape[1] != n:
        raise InputError(f"M must be square, but its shape is {M.shape}")
    require_dimension(n, "M")
    vector = inputs.as_vector(q, "q")
    if vector.size != n:
        raise InputError(f"q has length {vector.size}, but M has shape {n, n}")
    region = inputs.as_region(cones, lower, upper, n, "q")
    product = _as_map(M, "M", n)
    require_linear(product, n, "M is not linear; a constant term belongs in q")
    inverse = None if preconditioner is None else _as_map(preconditioner, "preconditioner", n)
    return OperatorProblem(product, vector, region, inverse)


def _as_map(operator: Any, name: str, n: int) -> LinearMap:
    """The user's code gets a copy of each vector, and may reuse the array that it returns."""
    if not (
        is_operator(operator) or isinstance(operator, np.ndarray) or scipy.sparse.issparse(operator)
    ):
        raise InputError(f"{name} must be a LinearOperator or a matrix, not {operator!r}")
    if operator.shape != (n, n):
        raise InputError(f"{name} has shape {operator.shape}, but must have shape {n, n}")

    def apply(v: Vector) -> Vector:
        image = np.asarray(operator @ v.copy())
        if image.dtype.kind not in "fiub":
            raise InputError(f"{name} returned {image.dtype} values; they must be real")
        return image.astype(np.float64).ravel()

    if not np.isfinite(apply(np.ones(n))).all():
        raise InputError(f"{name} returned NaN or infinite entries")
    return apply


def require_linear(product: LinearMap, n: int, complaint: str) -> None:
    """Refuse a function that fails to be linear on one combination of two fixed vectors."""
    u, v = np.random.default_rng(0).standard_normal((2, n))
    of_u, of_v = 2 * product(u), 3 * product(v)
    error = max_abs(product(2 * u - 3 * v) - of_u + of_v)
    if not error <= _NONLINEARITY * (max_abs(of_u) + max_abs(of_v)):
        raise InputError(complaint)


@quietly
def solve_operator(
    problem: OperatorProblem, settings: Settings, solve_entries: MatrixSolver
) -> Result:
    """Solve by products. M is formed if it is small, or if that fails and it is affordable."""
    n, x0, s0, parameters = problem.q.size, settings.x0, settings.s0, settings.paper
    state = SolveState(settings)
    if s0 is not None:
        inputs.as_vector(s0, "s0", n)
    start = None if x0 is None else inputs.as_vector(x0, "x0", n)
    if parameters is not None:
        require_memory(
            BYTES_PER_BUILT_ENTRY * n * n, f'M as a matrix of order {n:,}, for method="wide",'
        )
    elif for_operator(n) == First.PRODUCTS:
        solve_by_products(problem, state, start)
        if not can_form_matrix(n):
            return Result(**state.report())
    if state.solved or state.budget.limit_reached:
        return Result(**state.report())
    matrix = None
    with state.budget.enforced():
        matrix = matrix_of(problem)
    if matrix is None:
        solve_by_products(problem, state, None, iterate=False)
        return Result(**state.report())
    rest = state.for_subproblem()  # with the entries known, every point is judged on them
    rest.callback = state.callback
    result = solve_entries(matrix, rest)
    return result if rest.or_if_better(state) is rest else Result(**state.report())
