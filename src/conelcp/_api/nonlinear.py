"""`solve_nonlinear` and `NonlinearSolver`: complementarity problems with a nonlinear F."""

from collections.abc import Callable, Iterable
from typing import Any, Unpack

from numpy.typing import ArrayLike

from conelcp._api.diagnosis import numeraire_note
from conelcp._api.entry import as_settings
from conelcp._api.functions import LettingStopThrough
from conelcp._api.lcp import Cones
from conelcp._api.nonlinear_arguments import NonlinearArguments
from conelcp._api.nonlinear_report import report
from conelcp._api.options import CALLBACK, Callback, Options
from conelcp._api.results import Result, require_solved
from conelcp._base.errors import InputError, NotDifferentiableError, require_memory
from conelcp._base.precision import quietly
from conelcp._base.records import Status
from conelcp._base.types import MatrixLike
from conelcp._derivatives.complementarity import Derivative, as_smoothing
from conelcp._driver.nonlinear.strategy import run_nonlinear
from conelcp._methods.nonlinear.step_system import StepSystem
from conelcp._problems import inputs
from conelcp._problems.complementarity import NO_BOUNDS_ON_CURVED_CONES, BoxProblem, ConeProblem
from conelcp._problems.nonlinear import Evaluation


class NonlinearOptions(Options, total=False):
    """The options of `solve_nonlinear`."""

    callback: Callback | None


class NonlinearSolver:
    """Solves a sequence of related nonlinear problems, keeping its analysis and its last solution.

    Takes the arguments of `solve_nonlinear`; options given here are the defaults of every
    `solve()`. It can be pickled and copied if its functions can. One serves one thread at a time.
    """

    def __init__(
        self,
        F: Callable[..., ArrayLike],
        x0: ArrayLike,
        cones: Cones | None = None,
        jacobian: Callable[..., MatrixLike] | MatrixLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        *,
        sparsity: MatrixLike | None = None,
        names: Iterable[str] | None = None,
        args: tuple[Any, ...] = (),
        **options: Unpack[NonlinearOptions],
    ) -> None:
        self._start = inputs.as_vector(x0, "x0")
        self._given = NonlinearArguments.checked(
            F, self._start.size, cones, jacobian, lower, upper, sparsity, names
        )
        self._args, self._options = args, options
        self._system: StepSystem | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A copy makes its own analysis."""
        return {**vars(self), "_system": None}

    def update(self, *, lower: ArrayLike | None = None, upper: ArrayLike | None = None) -> None:
        """Replace the given bounds. If they are refused, nothing changes."""
        if lower is None and upper is None:
            return
        region = self._given.region()
        if region.cones is not None:
            raise InputError(NO_BOUNDS_ON_CURVED_CONES)
        limits = region.lower if lower is None else lower, region.upper if upper is None else upper
        self._given = self._given._replace(bounds=inputs.as_bounds(*limits, self._start.size))

    def solve(
        self,
        *,
        args: tuple[Any, ...] | None = None,
        x0: ArrayLike | None = None,
        **options: Unpack[NonlinearOptions],
    ) -> Result:
        """Solve for F(x, *args), starting from the last solution if there is one.

        Args:
            args: they replace the earlier ones, for later calls too.
            x0: a start in place of that solution.
        """
        if x0 is not None:
            self._start = inputs.as_vector(x0, "x0", self._start.size)
        if args is not None:
            self._args = args
        return self._solve({**self._options, **options})[0]

    @quietly
    def derivative(self, *, smoothing: float = 0.0) -> Derivative:
        """The derivative of the present solution, which is that of the problem linearised there.

        Solves first if need be. `forward(dq=dF)` is the change in x if F changes by dF, and the
        second result of `reverse` is the gradient in F.

        Args:
            smoothing: if positive, differentiate that linear problem on its central path instead.

        Raises:
            NotDifferentiableError: with the reason, if there is no solution or no derivative.
        """
        smoothing = as_smoothing(smoothing)
        result, point = self._solve({**self._options, "verbose": False})
        require_solved(result)
        if point.has_operator:
            require_memory(16.0 * point.x.size**2, "the Jacobian, written out for the derivative,")
            point = Evaluation(point.problem.with_matrices(), point.x, point.s)
        with LettingStopThrough():
            if not point.has_matrix:
                raise NotDifferentiableError("the Jacobian is not finite at the solution")
        return Derivative(_linearised(point), point.x, True, smoothing)

    @quietly
    def _solve(self, options: dict[str, Any]) -> tuple[Result, Evaluation]:
        settings = as_settings(options, CALLBACK)
        if self._system is None:
            self._system = StepSystem(self._start.size)
        with LettingStopThrough():
            problem = self._given.problem(self._start, self._args)
            search = run_nonlinear(problem, settings, self._system)
            best, is_fixed = search.best(), problem.region.lower == problem.region.upper
            note = numeraire_note(
                best.x, best.s, is_fixed, lambda: best.terms(best.x), problem.variable_name
            )
            result = report(search, settings.verbose, note, self._given.source_of_jacobian)
        if result.status == Status.SOLVED:
            self._start = result.x.copy()
        return result, best


def solve_nonlinear(
    F: Callable[..., ArrayLike],
    x0: ArrayLike,
    cones: Cones | None = None,
    jacobian: Callable[..., MatrixLike] | MatrixLike | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    *,
    sparsity: MatrixLike | None = None,
    names: Iterable[str] | None = None,
    args: tuple[Any, ...] = (),
    **options: Unpack[NonlinearOptions],
) -> Result:
    """Find x ∈ K with s = F(x) ∈ K* and ⟨x, s⟩ = 0, or the same on a box.

    On a box, each row of F is zero, or is positive with x on its lower bound, or is negative with
    x on its upper bound.

    Args:
        F: takes a vector to a vector of the same length. Where it is undefined it may return NaN
            or infinity, or raise an `ArithmeticError` or a domain error of the `math` module, and
            the step is shortened. Any other exception reaches the caller.
        x0: the start, which is first projected on the cones or the box.
        cones: the blocks of K in order; the nonnegative orthant if left out.
        jacobian: takes x to the derivative of F, as a dense matrix, a SciPy sparse matrix or a
            SciPy `LinearOperator`. That of an affine F may be given as it is. If left out, it
            is found by finite differences, with one call of F for each variable.
        lower, upper: bounds on x, in place of cones. One left out is infinite.
        sparsity: a matrix with an entry wherever the Jacobian may have one. Finite differences
            then move all variables that share no row in one call of F.
        names: one for each variable, by which messages call it and its row.
        args: further arguments, for F(x, *args) and jacobian(x, *args).
        tol: bound on each entry of x − Π(x − F(x)), beyond rounding (1e-8).
        max_iter, time_limit: limits on iterations and seconds, over all methods and restarts.
            The iterations within a linear subproblem do not count.
        verbose: print a line per iteration.
        callback: called after each iteration as f(record, x, s), or as f(record).

    Returns:
        A `Result` whose `x` is the best point found and whose `s` is F(x). Unless it is solved,
        its `message` names the worst rows and the faults that were found in the model.

    Raises:
        InputError: a `ValueError` that names the argument at fault, or says that no start was
            found where F is defined.
    """
    return NonlinearSolver(
        F, x0, cones, jacobian, lower, upper, sparsity=sparsity, names=names, args=args, **options
    ).solve()


def _linearised(point: Evaluation) -> BoxProblem | ConeProblem:
    region, q = point.problem.region, point.s - point.matrix.dot(point.x)
    if region.cones is None:
        return BoxProblem(point.matrix, q, region.lower, region.upper)
    return ConeProblem(point.matrix, q, region.cones)
