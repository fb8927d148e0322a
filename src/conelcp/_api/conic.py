"""`solve_conic` and `ConicSolver`: linear, quadratic, second-order and semidefinite programs."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from conelcp._api import entry, inputs
from conelcp._api.conic_derivative import ConicDerivative
from conelcp._api.lcp import Cones
from conelcp._api.options import METHOD, MethodOptions
from conelcp._api.problem import Problem
from conelcp._api.results import ConicResult
from conelcp._base.errors import InputError
from conelcp._base.names import Names
from conelcp._base.precision import quietly
from conelcp._base.records import Status
from conelcp._base.types import MatrixLike, Vector
from conelcp._cones.base import FREE, NONNEG, Layout
from conelcp._driver.log import logging_objective
from conelcp._linalg.csr import Csr, from_dense, is_symmetric
from conelcp._linalg.matrices import assemble, is_monotone, triplets
from conelcp._linalg.vectors import max_abs
from conelcp._paths.program import ProgramPath
from conelcp._problems.program import Program, ProgramPoint

# P may differ from its transpose by this share of its largest entry.
_ASYMMETRY = 1e-9
# It may be indefinite by this share of its diagonal, as one printed to five digits can be.
_NONCONVEXITY = 1e-4


def _as_quadratic(P: MatrixLike | None, n: int) -> Csr | None:
    if P is None:
        return None
    matrix = entry.as_matrix(P, "P")
    if not matrix.rows == matrix.columns == n:
        inputs.as_square(P, "P")
        raise InputError(f"P has shape {matrix.rows, matrix.rows}, but c has length {n}")
    if matrix.nnz == 0:
        return None
    noise = _ASYMMETRY * max_abs(matrix.data)
    matrix = matrix if is_symmetric(matrix) else _symmetric_part(matrix, noise)
    if not is_monotone(matrix, noise, _NONCONVEXITY):
        raise InputError("P is not positive semidefinite, so the objective is not convex")
    return matrix


@quietly
def _symmetric_part(matrix: Csr, noise: float) -> Csr:
    (rows, columns, values), shape = triplets(matrix), (matrix.rows, matrix.rows)
    difference = assemble(shape, [(rows, columns, values), (columns, rows, -values)])
    if (error := max_abs(difference.data)) > noise:
        raise InputError(
            f"P is not symmetric: it differs from its transpose by {error:.3g}. Give both triangles"
        )
    return assemble(shape, [(rows, columns, values / 2), (columns, rows, values / 2)])


def _as_constraints(A: MatrixLike | None, m: int, n: int) -> Csr:
    matrix = from_dense(np.zeros((0, n))) if A is None else entry.as_matrix(A, "A", n)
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


def as_program(
    P: MatrixLike | None,
    c: ArrayLike | None,
    A: MatrixLike | None,
    b: ArrayLike | None,
    cones: Cones | None,
    offset: float = 0.0,
) -> Program:
    """Check the arguments of `solve_conic`, and copy them."""
    if c is None:
        if P is None and A is None:
            raise InputError("at least one of P, c and A must be given")
        c = np.zeros((inputs.as_matrix(A, "A") if P is None else inputs.as_matrix(P, "P")).columns)
    cost, limits = entry.as_vector(c, "c"), entry.as_vector(() if b is None else b, "b", True)
    matrix = _as_constraints(A, limits.size, cost.size)
    layout = Layout.of(inputs.as_cones(() if cones is None else cones, limits.size, "b"))
    quadratic = _as_quadratic(P, cost.size)
    return Program(quadratic, cost, matrix, _checked_limits(limits, layout), layout, offset)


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
        return ConicDerivative(self._program, self.solve(), smoothing)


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
    fields = ProgramPath().solve(as_program(P, c, A, b, cones), entry.as_settings(options, METHOD))
    return entry.result_of(ConicResult, fields)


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
        program, settings = self._checked(), entry.as_settings(options, METHOD)
        with logging_objective(program.offset, self.negated):
            fields = ProgramPath().solve(program, settings)
        if self.negated:
            fields["objective"] = 0 - fields["objective"]
        return entry.result_of(ConicResult, fields)
