"""Scales rows and variables by powers of two, so that M and q are about 1."""

import numpy as np

from conelcp._base.types import Vector
from conelcp._cones.base import NONNEG
from conelcp._linalg.balance import balance
from conelcp._linalg.csr import Csr, submatrix
from conelcp._linalg.vectors import max_abs
from conelcp._problems.complementarity import ConeProblem, Point
from conelcp._reductions.base import Reduction

# An inequality whose slack at x = 0 is this many times the violation there is scaled down to that.
_FAR = 1e4


def balanced_units(problem: ConeProblem) -> Vector:
    """The diagonal of D, constant on each cone, that brings the entries of DMD near 1."""
    return balance(problem.matrix, problem.q, problem.layout.heads)[0]


def program_units(problem: ConeProblem, variables: int) -> Vector:
    """For the standard form of a program: units that balance P and A, and then b against c.

    Scaling x up and y down leaves A as it is. In each independent part, that freedom evens out b
    and c, as far as it can without making P large.
    """
    matrix, parts, first = problem.matrix, problem.parts, np.arange(variables)
    P = submatrix(matrix, first, first)
    # The fit leaves out b and c, which hold much noise, and misleads where there is a P.
    units = balance(matrix, 0 * problem.q, problem.layout.heads, fit=P.nnz == 0)[0]
    q, is_variable = units * problem.q, np.arange(units.size) < variables
    c, b = parts.maxima(q * is_variable), parts.maxima(q * ~is_variable)
    exponents = np.where(b * c > 0, (np.frexp(b)[1] - np.frexp(c)[1] + 1) // 2, 0)
    if P.nnz:
        curvature = np.zeros(units.size)
        curvature[:variables] = P.scaled(units, units).row_maxima()
        largest = parts.maxima(curvature)
        is_limited = (exponents > 0) & (largest > 0)
        exponents[is_limited] = np.minimum(exponents, -np.frexp(largest)[1] // 2)[is_limited]
    return np.ldexp(units, np.where(is_variable, exponents, -exponents))


def _part_sizes(problem: ConeProblem, rows: Vector) -> Vector:
    """How far x = 0 is from solving each row's independent part, once the rows have these factors.

    A part that x = 0 solves gets the least size of any other. All are 0 if it solves them all.
    """
    sizes = problem.parts.maxima(problem.cones.project(-rows * problem.q))
    if problem.parts.count > 1 and sizes.any():
        sizes[sizes == 0] = sizes[sizes > 0].min()
    return sizes


class Scaling(Reduction[Point]):
    """The reduced problem has the variables x / `columns` and the slacks s · `rows`."""

    # What a distance of 1 here is under the scaling that this one magnifies.
    shrinkage = 1.0

    def __init__(
        self,
        problem: ConeProblem,
        balancing: tuple[Vector, Vector],
        sizes: Vector,
        earlier: "Scaling | None" = None,
    ) -> None:
        """`balancing` has the row and column factors that balance M. They leave a q of about these
        `sizes`, constant on each independent part, which are scaled to 1 without changing M."""
        self._matrix, self._balancing = problem.matrix, balancing
        rows, columns = balancing
        self._sizes = sizes = np.ldexp(1.0, np.frexp(sizes)[1])  # a power of two scales exactly
        self.rows, self.columns = rows / sizes, columns * sizes
        if earlier is not None and earlier._balances(problem.matrix, rows):
            matrix = earlier.reduced.matrix
        else:
            matrix = problem.matrix.scaled(rows, columns)
        self.reduced = ConeProblem(matrix, self.rows * problem.q, problem.cones)

    def _balances(self, matrix: Csr, rows: Vector) -> bool:
        return matrix is self._matrix and np.array_equal(self._balancing[0], rows)

    @staticmethod
    def symmetric(
        problem: ConeProblem, units: Vector, earlier: "Scaling | None" = None, by_part: bool = True
    ) -> "Scaling":
        """The same factor on a row and on its variable, which keeps a monotone M monotone.

        Unless `by_part`, all parts share one size, which leaves the central path as it is.
        """
        sizes = _part_sizes(problem, units)
        if not by_part:
            sizes[:] = max_abs(sizes)
        slack = units * problem.q / (_FAR * sizes)
        if (far := (slack > 1) & (sizes > 0) & (problem.layout.kinds == NONNEG)).any():
            units = units.copy()
            units[far] = np.ldexp(units[far], -np.frexp(slack[far])[1])
        return Scaling(problem, (units, units), sizes, earlier)

    @staticmethod
    def two_sided(problem: ConeProblem) -> "Scaling":
        """Separate factors on rows and variables, which can make a P*(κ) matrix monotone."""
        rows, columns = balance(problem.matrix, problem.q, problem.layout.heads, two_sided=True)
        return Scaling(problem, (rows, columns), _part_sizes(problem, rows))

    def magnified(self, problem: ConeProblem, size: float) -> "Scaling":
        """For a problem with the same M, whose q has this size under the present scaling."""
        magnified = Scaling(problem, self._balancing, size * self._sizes, self)
        magnified.shrinkage = size
        return magnified

    def restore_point(self, point: Point) -> Point:
        return Point(point.x * self.columns, point.s / self.rows)

    def restore_ray(self, ray: Vector) -> Vector:
        return ray * self.columns

    def reduce_point(self, point: Point) -> Point:
        return Point(point.x / self.columns, point.s * self.rows)
