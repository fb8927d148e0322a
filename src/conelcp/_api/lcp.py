"""`solve` and `Solver`: linear complementarity problems."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import scipy.sparse
from numpy.typing import ArrayLike

from conelcp._api.problem import Problem
from conelcp._api.results import Result
from conelcp._base.errors import InputError, NotDifferentiableError
from conelcp._base.types import MatrixLike, Vector
from conelcp._cones.base import Cone, Layout, Nonneg
from conelcp._front import inputs
from conelcp._front.complementarity import BoxTask, ComplementarityTask, ConeTask
from conelcp._front.engine import Engine
from conelcp._front.paper import as_parameters, paper_plan
from conelcp._front.run import Callback, Options, Run, as_callback, quietly
from conelcp._front.strategy import complementarity_plan, execute
from conelcp._methods.wide import DIRECTIONS

if TYPE_CHECKING:
    from conelcp._api.derivative import Derivative

Cones = Cone | Iterable[Cone]


class SolveOptions(Options, total=False):
    """The options of `solve`."""

    method: str
    direction: str
    kappa: float | None
    tau: float | None
    beta: float | None
    x0: ArrayLike | None
    s0: ArrayLike | None
    callback: Callback | None


@quietly
def pose(
    M: MatrixLike,
    q: ArrayLike,
    cones: Cones | None,
    lower: ArrayLike | None,
    upper: ArrayLike | None,
) -> ComplementarityTask:
    """Check a problem and restate it for the engine."""
    matrix = inputs.as_square(M, "M")
    n = matrix.rows
    vector = inputs.as_vector(q, "q")
    if vector.size != n:
        raise InputError(f"q has length {vector.size}, but M has shape {n, n}")
    if lower is None and upper is None:
        listed = [Nonneg(n)] if cones is None else inputs.as_cones(cones, n, "q")
        return ConeTask(matrix, vector, Layout.of(listed))
    if cones is not None:
        raise InputError("give either cones, or lower and upper, but not both")
    return BoxTask(matrix, vector, *inputs.as_bounds(lower, upper, n))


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
        self._task = pose(M, q, cones, lower, upper)
        self._options, self._sparse = options, scipy.sparse.issparse(M)
        self._engine: Engine | None = None
        self._last: Vector | None = None
        self._solved: ComplementarityTask | None = None

    @quietly
    def update(
        self,
        *,
        M: MatrixLike | None = None,
        q: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
    ) -> None:
        """Replace the given data, keeping the size. If any is refused, nothing changes."""
        old = self._task
        n = old.given_q.size
        matrix = old.given_matrix if M is None else inputs.as_square(M, "M")
        if matrix.rows != n:
            raise InputError(f"M has shape {matrix.rows, matrix.rows}, but must keep {n, n}")
        vector = old.given_q if q is None else inputs.as_vector(q, "q", n)
        if isinstance(old, ConeTask) and lower is None and upper is None:
            self._task = ConeTask(matrix, vector, old.given_layout, old)
        else:
            low, high = old.bounds()
            limits = low if lower is None else lower, high if upper is None else upper
            self._task = BoxTask(matrix, vector, *inputs.as_bounds(*limits, n), old)
        if M is not None:
            self._sparse = scipy.sparse.issparse(M)

    def solve(self, **options: Unpack[SolveOptions]) -> Result:
        """Solve the present problem, starting from the last solution if there is one."""
        chosen: dict[str, Any] = {**self._options, **options}
        return self._solve(**chosen)

    @quietly
    def _solve(
        self,
        *,
        method: str = "auto",
        direction: str = "nt",
        kappa: float | None = None,
        tau: float | None = None,
        beta: float | None = None,
        x0: ArrayLike | None = None,
        s0: ArrayLike | None = None,
        callback: Callback | None = None,
        **options: Any,
    ) -> Result:
        run, task = Run(**options), self._task
        if callback is not None:
            run.callback = as_callback(callback)
        n = task.given_q.size
        x = self._last if x0 is None else inputs.as_vector(x0, "x0", n)
        s = None if s0 is None else inputs.as_vector(s0, "s0", n)
        if s0 is not None and x0 is None:
            raise InputError("s0 needs x0 beside it")
        if inputs.as_choice(method, "method", ("auto", "wide")) == "wide":
            parameters = as_parameters(direction, kappa, tau, beta)
            if x0 is not None and s is None:
                raise InputError('with method="wide", x0 needs s0 beside it')
            engine = Engine(task, DIRECTIONS[direction])
            start = None if x is None or s is None else task.standard_pair(x, s)
            execute(paper_plan(engine, parameters, start), engine, run, try_origin=not n)
        elif direction != "nt" or (kappa, tau, beta) != (None, None, None):
            raise InputError('direction, kappa, tau and beta are options of method="wide"')
        else:
            self._engine = Engine.reusing(self._engine, task)
            if x is not None and s is None:
                s = task.slack(x)
            start = None if x is None or s is None else task.standard_pair(x, s)
            execute(complementarity_plan, self._engine, run, start)
        result = Result(**run.outcome())
        self._solved = task if run.solved else None
        self._last = result.x.copy() if run.solved else None
        return result

    def derivative(self) -> "Derivative":
        """The derivative of the present problem's solution with respect to M and q.

        Solves first if need be. Raises `NotDifferentiableError`, with the reason, where there is
        no solution or it has no derivative.
        """
        from conelcp._api.derivative import Derivative

        if self._solved is not self._task and (result := self.solve()).status != "solved":
            raise NotDifferentiableError(f"there is no solution to differentiate. {result.message}")
        assert self._last is not None
        return Derivative(self._task, self._last, self._sparse)


def solve(
    M: MatrixLike,
    q: ArrayLike,
    cones: Cones | None = None,
    *,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    **options: Unpack[SolveOptions],
) -> Result:
    """Find x ∈ K with s = Mx + q ∈ K* and ⟨x, s⟩ = 0.

    Args:
        M: a square matrix, dense or SciPy sparse, not necessarily symmetric.
        q: a vector.
        cones: the blocks of K in order; the nonnegative orthant if left out.
        lower, upper: bounds on x, in place of cones. One left out is infinite.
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
    return Solver(M, q, cones, lower=lower, upper=upper).solve(**options)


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
