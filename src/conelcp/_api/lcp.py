"""`solve` and `Solver`: linear complementarity problems."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Unpack, cast

import scipy.sparse
from numpy.typing import ArrayLike

from conelcp._api import inputs
from conelcp._api.derivative import Derivative, as_smoothing, require_solved
from conelcp._api.operator import as_operator_problem, is_operator, solve_operator
from conelcp._api.options import (
    Callback,
    MethodOptions,
    as_settings,
    quietly,
    take_paper_parameters,
)
from conelcp._api.problem import Problem
from conelcp._api.results import Result
from conelcp._api.small import plain_tolerance, small_result, solve_small
from conelcp._base.errors import InputError
from conelcp._base.types import MatrixLike, Vector
from conelcp._cones.base import Cone, Layout
from conelcp._cones.product import Product
from conelcp._driver.execution import execute
from conelcp._driver.small import SMALL, SmallSolver
from conelcp._driver.state import SolveState
from conelcp._driver.strategies.complementarity import complementarity_strategy
from conelcp._driver.strategies.paper import solve_by_paper
from conelcp._driver.workspace import Workspace
from conelcp._forms.complementarity import pose_complementarity
from conelcp._forms.dense import is_large_and_dense
from conelcp._methods.wide import Parameters
from conelcp._problems.complementarity import BoxProblem, ConeProblem, Point, bounds_of

Cones = Cone | Iterable[Cone]


class SolveOptions(MethodOptions, total=False):
    """The options of `solve`."""

    x0: ArrayLike | None
    s0: ArrayLike | None
    callback: Callback | None


def as_complementarity(
    M: MatrixLike,
    q: ArrayLike,
    cones: Cones | None,
    lower: ArrayLike | None,
    upper: ArrayLike | None,
) -> ConeProblem | BoxProblem:
    """Check the arguments of `solve`, and copy them."""
    if is_operator(M):
        raise InputError("M is a LinearOperator, but this needs its entries; only `solve` does not")
    matrix = inputs.as_square(M, "M")
    n = matrix.rows
    vector = inputs.as_vector(q, "q")
    if vector.size != n:
        raise InputError(f"q has length {vector.size}, but M has shape {n, n}")
    if (listed := inputs.as_cones_unless_box(cones, lower, upper, n, "q")) is not None:
        return ConeProblem(matrix, vector, Product(Layout.of(listed)))
    return BoxProblem(matrix, vector, *inputs.as_bounds(lower, upper, n))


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
        self._problem = as_complementarity(M, q, cones, lower, upper)
        self._options, self._sparse = options, scipy.sparse.issparse(M)
        self._workspace: Workspace | None = None
        self._small: SmallSolver | None = None
        # The last solution, and the problem that it solves.
        self._last: Vector | None = None
        self._solved: ConeProblem | BoxProblem | None = None

    def update(
        self,
        *,
        M: MatrixLike | None = None,
        q: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
    ) -> None:
        """Replace the given data, keeping the size. If any is refused, nothing changes."""
        old = self._problem
        n = old.q.size
        if not (M is None and lower is None and upper is None):
            self._small = None
        elif self._small is not None and self._small.set_q(q):  # which has checked it
            self._problem = old.with_q(cast(Vector, q).copy())
            return
        matrix = old.matrix if M is None else inputs.as_square(M, "M")
        if matrix.rows != n:
            raise InputError(f"M has shape {matrix.rows, matrix.rows}, but must keep {n, n}")
        vector = old.q if q is None else inputs.as_vector(q, "q", n)
        if isinstance(old, ConeProblem) and lower is None and upper is None:
            self._problem = ConeProblem(matrix, vector, old.cones)
        else:
            low, high = bounds_of(old)
            limits = low if lower is None else lower, high if upper is None else upper
            self._problem = BoxProblem(matrix, vector, *inputs.as_bounds(*limits, n))
        if M is not None:
            self._sparse = scipy.sparse.issparse(M)

    def solve(self, **options: Unpack[SolveOptions]) -> Result:
        """Solve the present problem, starting from the last solution if there is one."""
        chosen: dict[str, Any] = {**self._options, **options}
        tol = plain_tolerance(chosen)
        return (None if tol is None else self._solve_small(tol)) or self._solve(**chosen)

    def _solve_small(self, tol: float) -> Result | None:
        """The compiled stage, which tries its last basis first if only q has changed."""
        problem, small = self._problem, self._small
        if small is None:
            is_box = isinstance(problem, BoxProblem)
            if not 0 < problem.q.size <= SMALL or (
                isinstance(problem, ConeProblem) and not problem.layout.is_polyhedral
            ):
                return None
            small = SmallSolver(problem.q.size)
            if not (
                small.set_bounds(*bounds_of(problem), is_box) and small.set_matrix(problem.matrix)
            ):
                return None
            self._small = small
        small.set_q(problem.q)
        found, x, s = small.solve(tol)
        if not found:
            return None
        self._solved, self._last = problem, x.copy()
        return small_result(found, x, s, small.residual, small.norm)

    @quietly
    def _solve(
        self,
        *,
        x0: ArrayLike | None = None,
        s0: ArrayLike | None = None,
        callback: Callback | None = None,
        **options: Any,
    ) -> Result:
        parameters = take_paper_parameters(options)
        return self._run(SolveState(as_settings(callback, **options)), parameters, x0, s0)

    def _run(
        self,
        state: SolveState,
        parameters: Parameters | None,
        x0: ArrayLike | None,
        s0: ArrayLike | None,
    ) -> Result:
        problem = self._problem
        if s0 is not None and x0 is None:
            raise InputError("s0 needs x0 beside it")
        if parameters is not None and x0 is not None and s0 is None:
            raise InputError('with method="wide", x0 needs s0 beside it')
        posed = pose_complementarity(problem, self._workspace.posed if self._workspace else None)
        x = self._last if parameters is None else None
        if x0 is not None:
            x = inputs.as_vector(x0, "x0", problem.q.size)
        start = None
        if x is not None:
            s = problem.slack(x) if s0 is None else inputs.as_vector(s0, "s0", x.size)
            start = posed.reduction.reduce_point(Point(x, s))
        if parameters is None:
            self._workspace = Workspace(posed, self._workspace)
            execute(complementarity_strategy, self._workspace, state, start)
        else:
            solve_by_paper(posed, state, parameters, start)
        result = Result(**state.report())
        self._solved, self._last = (problem, result.x.copy()) if state.solved else (None, None)
        return result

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
        if self._solved is not self._problem:
            require_solved(self.solve())
        assert self._last is not None
        return Derivative(self._problem, self._last, self._sparse, smoothing)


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
    if preconditioner is not None and not is_operator(M):
        raise InputError("a preconditioner needs M as a LinearOperator; use aslinearoperator(M)")
    tol = plain_tolerance(options)
    if preconditioner is None and tol and (result := solve_small(M, q, cones, lower, upper, tol)):
        return result
    if not (is_operator(M) or is_large_and_dense(M)):
        return Solver(M, q, cones, lower=lower, upper=upper)._solve(**options)

    def with_entries(matrix: Vector, state: SolveState, paper: Parameters | None) -> Result:
        solver = Solver(matrix, q, cones, lower=lower, upper=upper)
        return solver._run(state, paper, options.get("x0"), options.get("s0"))

    problem = as_operator_problem(M, q, cones, lower, upper, preconditioner)
    return solve_operator(problem, dict(options), with_entries)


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
