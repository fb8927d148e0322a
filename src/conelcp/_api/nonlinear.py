"""`solve_nonlinear`: complementarity problems with a nonlinear F."""

from collections.abc import Callable
from functools import partial
from typing import Any, Unpack

from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from conelcp._api.entry import as_settings
from conelcp._api.functions import Stopped, jacobian_of, values_of
from conelcp._api.lcp import Cones
from conelcp._api.options import CALLBACK, Callback, Options
from conelcp._api.results import Result
from conelcp._base.errors import InputError
from conelcp._base.precision import quietly
from conelcp._base.types import MatrixLike, Vector
from conelcp._driver.nonlinear.strategy import run_nonlinear
from conelcp._problems import inputs
from conelcp._problems.differences import finite_differences
from conelcp._problems.nonlinear import Jacobian, NonlinearProblem


class NonlinearOptions(Options, total=False):
    """The options of `solve_nonlinear`."""

    callback: Callback | None


def solve_nonlinear(
    F: Callable[[Vector], ArrayLike],
    x0: ArrayLike,
    cones: Cones | None = None,
    jacobian: Callable[[Vector], MatrixLike] | MatrixLike | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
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
            SciPy `LinearOperator`. A constant derivative may be given as it is. If left out, it
            is found by finite differences, with one call of F for each variable.
        lower, upper: bounds on x, in place of cones. One left out is infinite.
        tol: bound on each entry of x − Π(x − F(x)), beyond rounding (1e-8).
        max_iter, time_limit: limits on iterations and seconds, over all methods and restarts.
            The iterations within a linear subproblem do not count.
        verbose: print a line per iteration.
        callback: called after each iteration as f(record, x, s), or as f(record).

    Returns:
        A `Result` whose `x` is the best point found and whose `s` is F(x). Unless it is solved,
        its `message` names the worst rows.

    Raises:
        InputError: a `ValueError` that names the argument at fault, or says that no start was
            found where F is defined.
    """
    if not callable(F):
        raise InputError(f"F must be a function, not {type(F).__name__}")
    start = inputs.as_vector(x0, "x0")
    region, function = (
        inputs.as_region(cones, lower, upper, start.size, "x0"),
        partial(values_of, F),
    )
    problem = NonlinearProblem(
        function=function,
        derivative=(
            partial(finite_differences, function, region)
            if jacobian is None
            else _as_derivative(jacobian)
        ),
        region=region,
        limits=region,
        start=start,
    )
    try:
        return _solve(problem, **options)
    except Stopped as carrier:
        stop = carrier.args[0]
    raise stop


@quietly
def _solve(problem: NonlinearProblem, callback: Callback | None = None, **options: Any) -> Result:
    settings = as_settings({"callback": callback, **options}, CALLBACK)
    return Result(**run_nonlinear(problem, settings))


def _as_derivative(jacobian: Any) -> Callable[[Vector, Vector], Jacobian | None]:
    if callable(jacobian) and not isinstance(jacobian, LinearOperator):
        return lambda x, _: jacobian_of(jacobian, x)
    return lambda x, _: jacobian_of(lambda _: jacobian, x)
