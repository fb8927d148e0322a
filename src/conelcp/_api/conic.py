"""`solve_conic` and `ConicSolver`: linear, quadratic, second-order and semidefinite programs."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, Unpack

from numpy.typing import ArrayLike

from conelcp._api import entry
from conelcp._api.lcp import Cones
from conelcp._api.options import METHOD, MethodOptions
from conelcp._api.problem import Problem
from conelcp._api.program_entry import (
    as_constraints,
    as_program,
    as_quadratic,
    checked_limits,
    solve_program,
)
from conelcp._api.results import ConicResult, require_solved
from conelcp._base.names import Names
from conelcp._base.records import Status
from conelcp._base.types import MatrixLike
from conelcp._derivatives.complementarity import as_smoothing
from conelcp._derivatives.program import ConicDerivative
from conelcp._paths.program import ProgramPath
from conelcp._problems import inputs
from conelcp._problems.program import Program, ProgramPoint


class ConicSolver:
    """Solves a sequence of related programs, keeping its analysis and its last answer.

    Takes the arguments of `solve_conic`; options given here are the defaults of every `solve()`.
    """

    def __init__(
        self,
        P: MatrixLike | None,
        c: ArrayLike | None,
        A: MatrixLike | None,
        b: ArrayLike | None,
        cones: Cones | None,
        **options: Unpack[MethodOptions],
    ) -> None:
        self._program, self._path = as_program(P, c, A, b, cones), ProgramPath()
        self._options = options
        self._last: ProgramPoint | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A copy has the data, the options and the last answer, and makes its own analysis."""
        return {name: value for name, value in vars(self).items() if name != "_path"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _path=ProgramPath())

    def update(
        self,
        *,
        P: MatrixLike | None = None,
        c: ArrayLike | None = None,
        A: MatrixLike | None = None,
        b: ArrayLike | None = None,
    ) -> None:
        """Replace the given data, keeping the sizes. If any is refused, nothing changes."""
        new = self._program
        n, m = new.c.size, new.b.size
        if P is not None:
            new = dataclasses.replace(new, P=as_quadratic(P, n))
        if c is not None:
            new = dataclasses.replace(new, c=inputs.as_vector(c, "c", n))
        if A is not None:
            new = dataclasses.replace(new, A=as_constraints(A, m, n))
        if b is not None:
            new = dataclasses.replace(
                new, b=checked_limits(inputs.as_vector(b, "b", m, True), new.layout)
            )
        self._program = new

    def solve(self, **options: Unpack[MethodOptions]) -> ConicResult:
        """Solve the present program, starting from the last solution if there is one."""
        settings = entry.as_settings({**self._options, **options}, METHOD)
        result = entry.result_of(ConicResult, self._path.solve(self._program, settings, self._last))
        is_solved = result.status == Status.SOLVED
        self._last = ProgramPoint(result.x.copy(), result.y.copy()) if is_solved else None
        return result

    def derivative(self, *, smoothing: float = 0.0) -> ConicDerivative:
        """Solve the present program, and return the derivative of x, y and s in P, c, A and b.

        Args:
            smoothing: if positive, differentiate the point of the central path where
                y ∘ s = smoothing · e instead. That point has no kinks.

        Raises:
            NotDifferentiableError: with the reason, if there is no solution or no derivative.
        """
        smoothing = as_smoothing(smoothing)
        require_solved(result := self.solve())
        return ConicDerivative(self._program, result.x, result.y, result.s, smoothing)


def solve_conic(
    P: MatrixLike | None,
    c: ArrayLike | None,
    A: MatrixLike | None,
    b: ArrayLike | None,
    cones: Cones | None,
    **options: Unpack[MethodOptions],
) -> ConicResult:
    """Minimise xᵀPx/2 + cᵀx subject to Ax + s = b, s ∈ K.

    The multipliers satisfy Px + c + Aᵀy = 0 and y ∈ K*.

    Args:
        P: symmetric (both triangles) and positive semidefinite, or None.
        c: the linear cost, or None for zero.
        A, b: the constraints, or None for none. In a `Nonneg` row, b ≥ 1e20 means no limit.
        cones: the blocks of K in the order of the rows; `Zero` rows are equalities.
        tol: bound on the verified relative primal, dual and gap residuals (1e-8).
        max_iter, time_limit, verbose, method, direction, kappa, tau, beta: as for `solve`.

    Raises:
        InputError: a `ValueError` that names the argument at fault.
    """
    return solve_program(as_program(P, c, A, b, cones), options, False)


@dataclass(frozen=True, eq=False)
class ConicProgram(Problem):
    """The arguments of `solve_conic`, and how to state the objective as its source did.

    The data always describe a minimisation of xᵀPx/2 + cᵀx + offset. If `negated`, the source
    maximised the negative of that, and results report the source's value. `names` has the
    source's names for its variables and rows, if it gave any.
    """

    P: MatrixLike | None
    c: ArrayLike
    A: MatrixLike
    b: ArrayLike
    cones: Cones
    offset: float = 0.0
    negated: bool = False
    names: Names | None = dataclasses.field(default=None, repr=False)

    def _checked(self) -> Program:
        offset = self.offset
        if not (isinstance(offset, float) and math.isfinite(offset)):
            offset = inputs.as_vector(offset, "offset", 1).item()
        return as_program(self.P, self.c, self.A, self.b, self.cones, offset)

    def solve(self, **options: Any) -> ConicResult:
        """Takes the options of `conelcp.solve_conic`."""
        return solve_program(self._checked(), options, self.negated)
