"""`solve` and `Solver`: linear complementarity problems."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from conelcp._api import entry
from conelcp._api.operator import as_operator_problem, is_operator, solve_operator
from conelcp._api.options import METHOD_AND_START, Callback, MethodOptions
from conelcp._api.problem import Problem
from conelcp._api.results import Result, require_solved
from conelcp._base.errors import InputError
from conelcp._base.precision import quietly
from conelcp._base.types import MatrixLike, Vector
from conelcp._cones.base import Cone
from conelcp._derivatives.complementarity import Derivative, as_smoothing
from conelcp._linalg.matrices import to_scipy
from conelcp._problems import inputs
from conelcp._problems.complementarity import NO_BOUNDS_ON_CURVED_CONES, BoxProblem, ConeProblem
from conelcp._state.state import SolveState

Cones = Cone | Iterable[Cone]


class SolveOptions(MethodOptions, total=False):
    """The options of `solve`."""

    x0: ArrayLike | None
    s0: ArrayLike | None
    callback: Callback | None


def _with_entries(M: MatrixLike) -> MatrixLike:
    if is_operator(M):
        raise InputError("M is a LinearOperator, but this needs its entries; only `solve` does not")
    return M


def as_complementarity(
    M: MatrixLike,
    q: ArrayLike,
    cones: Cones | None,
    lower: ArrayLike | None,
    upper: ArrayLike | None,
) -> ConeProblem | BoxProblem:
    """Check the arguments of `solve`, and copy them."""
    return entry.loaded(_with_entries(M), q, cones, lower, upper).problem


class Solver:
    """Solves a sequence of related problems, keeping its analysis and its last answer.

    Takes the arguments of `solve`; options given here are the defaults of every `solve()`. It
    copies its inputs. One `Solver` serves one thread at a time.
    """

    def __init__(
        self,
        M: MatrixLike,
        q: ArrayLike,
        cones: Cones | None = None,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        **options: Unpack[SolveOptions],
    ) -> None:
        self._path = entry.loaded(_with_entries(M), q, cones, lower, upper)
        self._options, self._sparse = options, scipy.sparse.issparse(M)
        for name in {"x0", "s0"} & options.keys():
            options[name] = copy.deepcopy(options[name])  # type: ignore[literal-required]

    def __getstate__(self) -> dict[str, Any]:
        """A copy has the data, the options and the last answer, and makes its own analysis."""
        path, problem = self._path, self._path.problem
        M = to_scipy(problem.matrix)
        bounds = path.bounds if path.is_box else (None, None)
        data = M if self._sparse else M.toarray(), problem.q, path.cones, *bounds
        return vars(self) | {"_path": (data, path.progress)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        data, progress = state["_path"]
        vars(self).update(state, _path=entry.loaded(*data))
        self._path.progress = progress

    def update(
        self,
        *,
        M: MatrixLike | None = None,
        q: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
    ) -> None:
        """Replace the given data, keeping the size. If any is refused, nothing changes."""
        path, bounds = self._path, None
        matrix = None if M is None else entry.as_square(_with_entries(M), must_copy=True)
        if matrix is not None and (n := entry.order_of(matrix)) != path.n:
            raise InputError(f"M has shape {n, n}, but must keep {path.n, path.n}")
        if lower is not None or upper is not None:
            if path.is_curved:
                raise InputError(NO_BOUNDS_ON_CURVED_CONES)
            low, high = path.bounds
            limits = low if lower is None else lower, high if upper is None else upper
            bounds = inputs.as_bounds(*limits, path.n)
        if q is not None:
            entry.set_q(path, q)
        if bounds is not None:
            entry.set_box(path, *bounds)
        if matrix is not None:
            entry.set_matrix(path, matrix)
            self._sparse = scipy.sparse.issparse(M)

    def solve(self, **options: Unpack[SolveOptions]) -> Result:
        """Solve the present problem, starting from the last solution if there is one."""
        settings = entry.as_settings({**self._options, **options}, METHOD_AND_START)
        return entry.solve_loaded(self._path, settings)

    @quietly
    def derivative(self, *, smoothing: float = 0.0) -> Derivative:
        """The derivative of the present problem's solution in M, q and the bounds.

        Solves first if need be.

        Args:
            smoothing: if positive, differentiate the point of the central path where
                x ∘ s = smoothing · e instead. That point has no kinks.

        Raises:
            NotDifferentiableError: with the reason, if there is no solution or no derivative.
        """
        smoothing = as_smoothing(smoothing)
        if not self._path.is_solved:
            require_solved(self.solve())
        return Derivative(self._path.problem, self._path.solution, self._sparse, smoothing)


def solve(
    M: MatrixLike,
    q: ArrayLike,
    cones: Cones | None = None,
    *,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    preconditioner: MatrixLike | None = None,
    **options: Unpack[SolveOptions],
) -> Result:
    """Find x ∈ K with s = Mx + q ∈ K* and ⟨x, s⟩ = 0.

    Args:
        M: a square matrix, dense or SciPy sparse, or a `LinearOperator`; it need not be symmetric.
        q: a vector.
        cones: the blocks of K in order; the nonnegative orthant if left out.
        lower, upper: bounds on x, in place of cones. One left out is infinite.
        preconditioner: for a `LinearOperator`, an operator or matrix that approximates M⁻¹.
        tol: bound on the verified relative residual (1e-8).
        max_iter, time_limit: limits on iterations and seconds, over all methods tried.
        verbose: print a line per iteration.
        callback: called after each iteration as f(record, x, s), or as f(record).
        method: "auto", or "wide" for the paper's Algorithm 1 alone.
        x0, s0: a start. "auto" takes any x0 as a hint; "wide" needs both, in N(τ, β).
        direction, kappa, tau, beta: the parameters of "wide" ("nt", adaptive, 1/4, 1/2).

    Raises:
        InputError: a `ValueError` that names the argument at fault.
    """
    if type(M) is not np.ndarray and is_operator(M):
        cones = tuple(cones) if isinstance(cones, Iterable) else cones  # they may be read twice
        return _solve_by_products(LCP(M, q, cones, lower, upper), preconditioner, options)
    if preconditioner is not None:
        raise InputError("a preconditioner needs M as a LinearOperator; use aslinearoperator(M)")
    return entry.solve_once(M, q, cones, lower, upper, options, METHOD_AND_START)


def _solve_by_products(given: "LCP", preconditioner: MatrixLike, options: SolveOptions) -> Result:
    data = given.q, given.cones, given.lower, given.upper
    problem = as_operator_problem(given.M, *data, preconditioner)
    settings = entry.as_settings(options, METHOD_AND_START)

    def with_entries(matrix: Vector, state: SolveState) -> Result:
        return entry.solve_loaded(entry.loaded(matrix, *data), settings, state)

    return solve_operator(problem, settings, with_entries)


@dataclass(frozen=True, eq=False)
class LCP(Problem):
    """The arguments of `solve`, kept together."""

    M: MatrixLike
    q: ArrayLike
    cones: Cones | None = None
    lower: ArrayLike | None = None
    upper: ArrayLike | None = None

    def solve(self, **options: Any) -> Result:
        """Takes the options of `conelcp.solve`."""
        return solve(self.M, self.q, self.cones, lower=self.lower, upper=self.upper, **options)
