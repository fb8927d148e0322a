"""`solve_conic` and `ConicSolver`: linear, quadratic, second-order and semidefinite programs."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from conelcp._api import inputs
from conelcp._api.conic_derivative import ConicDerivative
from conelcp._api.lcp import Cones
from conelcp._api.options import MethodOptions, as_settings, quietly, take_paper_parameters
from conelcp._api.problem import Problem
from conelcp._api.results import ConicResult
from conelcp._api.small import solve_small_program
from conelcp._base.errors import InputError
from conelcp._base.names import Names
from conelcp._base.records import Status
from conelcp._base.types import MatrixLike, Vector
from conelcp._cones.base import FREE, NONNEG, Layout
from conelcp._driver.budget import logging_objective
from conelcp._driver.execution import execute
from conelcp._driver.posed import PosedProgram
from conelcp._driver.shortcuts import search_active_sets
from conelcp._driver.state import SolveState
from conelcp._driver.strategies.paper import solve_by_paper
from conelcp._driver.strategies.program import program_strategy
from conelcp._driver.workspace import Workspace
from conelcp._forms.program import pose_program
from conelcp._linalg.csr import Csr, from_dense, is_symmetric
from conelcp._linalg.matrices import assemble, is_monotone, triplets
from conelcp._linalg.vectors import max_abs
from conelcp._methods.wide import Parameters
from conelcp._problems.program import Program, ProgramPoint

# P may differ from its transpose by this share of its largest entry.
_ASYMMETRY = 1e-9
# It may be indefinite by this share of its diagonal, as one printed to five digits can be.
_NONCONVEXITY = 1e-4


@quietly
def _as_quadratic(P: MatrixLike | None, n: int) -> Csr | None:
    if P is None:
        return None
    matrix = inputs.as_square(P, "P")
    if matrix.rows != n:
        raise InputError(f"P has shape {matrix.rows, matrix.rows}, but c has length {n}")
    if matrix.nnz == 0:
        return None
    largest = max_abs(matrix.data)
    if not is_symmetric(matrix):
        rows, columns, values = triplets(matrix)
        difference = assemble((n, n), [(rows, columns, values), (columns, rows, -values)])
        if (error := max_abs(difference.data)) > _ASYMMETRY * largest:
            raise InputError(
                f"P is not symmetric: it differs from its transpose by {error:.3g}. "
                "Give both triangles"
            )
        matrix = assemble((n, n), [(rows, columns, values / 2), (columns, rows, values / 2)])
    if not is_monotone(matrix, _ASYMMETRY * largest, _NONCONVEXITY):
        raise InputError("P is not positive semidefinite, so the objective is not convex")
    return matrix


def _as_constraints(A: MatrixLike | None, m: int, n: int) -> Csr:
    matrix = from_dense(np.zeros((0, n))) if A is None else inputs.as_matrix(A, "A", n)
    if (matrix.rows, matrix.columns) != (m, n):
        raise InputError(
            f"A has shape {matrix.rows, matrix.columns}, but b has length {m} and c has length {n}"
        )
    return matrix


def _checked_limits(b: Vector, layout: Layout) -> Vector:
    if max_abs(b) == math.inf:
        allowed = (layout.kinds == FREE) | ((layout.kinds == NONNEG) & (b > 0))
        if (wrong := np.isinf(b) & ~allowed).any():
            i = wrong.argmax()
            raise InputError(f"b is {b[i]} at index {i}; only +inf in a Nonneg row means no limit")
    return b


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
        if c is None:
            if P is None and A is None:
                raise InputError("at least one of P, c and A must be given")
            c = np.zeros(
                (inputs.as_matrix(A, "A") if P is None else inputs.as_matrix(P, "P")).columns
            )
        cost = inputs.as_vector(c, "c")
        limits = inputs.as_vector(() if b is None else b, "b", infinite=True)
        matrix = _as_constraints(A, limits.size, cost.size)
        layout = Layout.of(inputs.as_cones(() if cones is None else cones, limits.size, "b"))
        self._program = Program(
            _as_quadratic(P, cost.size), cost, matrix, _checked_limits(limits, layout), layout
        )
        self._options = options
        self._posed: PosedProgram | None = None
        self._workspace: Workspace | None = None
        self._last: ProgramPoint | None = None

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
            new = dataclasses.replace(new, P=_as_quadratic(P, n))
        if c is not None:
            new = dataclasses.replace(new, c=inputs.as_vector(c, "c", n))
        if A is not None:
            new = dataclasses.replace(new, A=_as_constraints(A, m, n))
        if b is not None:
            new = dataclasses.replace(
                new, b=_checked_limits(inputs.as_vector(b, "b", m, True), new.layout)
            )
        self._program = new

    @quietly
    def solve(self, **options: Unpack[MethodOptions]) -> ConicResult:
        """Solve the present program, starting from the last solution if there is one."""
        chosen: dict[str, Any] = {**self._options, **options}
        parameters = take_paper_parameters(chosen)
        state = SolveState(as_settings(**chosen))
        if parameters is None:
            with state.budget.enforced():
                search_active_sets(self._program, state)
        if not state.decided:
            self._solve_posed(state, parameters)
        fields = state.report()
        if fields["certificate"] is not None:
            fields["objective"] = math.inf if fields["status"] == Status.INFEASIBLE else -math.inf
        result = ConicResult(**fields)
        point = ProgramPoint(result.x.copy(), result.y.copy(), result.s.copy())
        self._last = point if state.solved else None
        return result

    def derivative(self, *, smoothing: float = 0.0) -> ConicDerivative:
        """Solve the present program, and return the derivative of x, y and s in P, c, A and b.

        Args:
            smoothing: if positive, differentiate the point of the central path where
                y ∘ s = smoothing · e instead. That point has no kinks.

        Raises:
            NotDifferentiableError: with the reason, if there is no solution or no derivative.
        """
        return ConicDerivative(self._program, self.solve(), smoothing)

    def _solve_posed(self, state: SolveState, parameters: Parameters | None) -> None:
        self._posed = posed = pose_program(self._program, self._posed)
        if parameters is None:
            self._workspace = Workspace(posed, self._workspace)
            start = None if self._last is None else posed.reduction.reduce_point(self._last)
            execute(program_strategy, self._workspace, state, start)
        else:
            solve_by_paper(posed, state, parameters, None)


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
    result = solve_small_program(P, c, A, b, cones, 0.0, options)
    return result or ConicSolver(P, c, A, b, cones).solve(**options)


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

    def _solver(self) -> ConicSolver:
        solver = ConicSolver(self.P, self.c, self.A, self.b, self.cones)
        offset = inputs.as_vector(self.offset, "offset", 1).item()
        solver._program = dataclasses.replace(solver._program, offset=offset)
        return solver

    def solve(self, **options: Any) -> ConicResult:
        """Takes the options of `conelcp.solve_conic`."""
        data = self.P, self.c, self.A, self.b, self.cones
        if (result := solve_small_program(*data, self.offset, options)) is None:
            solver = self._solver()
            with logging_objective(solver._program.offset, self.negated):
                result = solver.solve(**options)
        return (
            dataclasses.replace(result, objective=0 - result.objective) if self.negated else result
        )
