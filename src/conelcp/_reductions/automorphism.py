"""Rescales within curved cones, by maps that take each cone to itself.

Modelling tools write x² ≤ t as (t + 1, t − 1, 2x) in a second-order cone, or as a PSD matrix
[t x; x 1]. Where t is far from 1 the solution is *lopsided*: what matters of it is the small
difference of two large numbers. One factor for the whole cone cannot mend that, but a hyperbolic
rotation can, to (t/R + R, t/R − R, 2x) with R = √t, and so can DXD for a diagonal D.

Both scale a cone's *diagonal* coordinates: those of a matrix, or the sum and the difference of a
second-order cone's first entry and its *partner*, which is moved to second place.
"""

import numpy as np

from conelcp._base.precision import quietly
from conelcp._base.types import Indices, Mask, Vector
from conelcp._cones.base import NONNEG, SECOND_ORDER, Layout
from conelcp._linalg.csr import Csr
from conelcp._linalg.matrices import assemble, triplets
from conelcp._linalg.vectors import max_abs
from conelcp._newton.light_cone import find_partners
from conelcp._problems.complementarity import ConeProblem, Point
from conelcp._reductions.base import Reduction

# A cone is lopsided if a coordinate is this many powers of two from the mean of the cone.
_LOPSIDED = 6
# The ratio of two entries is not trusted beyond this, since rounding may have made the smaller.
_MOST_LOPSIDED = 1e14


@quietly
def is_lopsided(problem: ConeProblem, point: Point) -> bool:
    """Whether some cone is so uneven at an interior point that rescaling it would pay."""
    if problem.layout.is_polyhedral:
        return False
    order, arranged = _with_partners_second(problem)
    return max_abs(_exponents(arranged, Point(point.x[order], point.s[order]))) >= _LOPSIDED


def _with_partners_second(problem: ConeProblem) -> tuple[Indices, ConeProblem]:
    """An order that is its own inverse, and the problem in it."""
    order, offsets = np.arange(problem.q.size), find_partners(problem.matrix, problem.layout)
    if offsets is None or not (heads := np.flatnonzero(offsets > 1)).size:
        return order, problem
    order[heads + 1], order[heads + offsets[heads]] = heads + offsets[heads], heads + 1
    rows, columns, values = triplets(problem.matrix)
    matrix = assemble((order.size, order.size), [(order[rows], order[columns], values)])
    return order, ConeProblem(matrix, problem.q[order], problem.cones)


def point_in_units_of_rows(problem: ConeProblem, units: Vector) -> Point:
    """A stand-in for a solution, as lopsided as the diagonal rows of the matrix blocks are."""
    layout, identity = problem.layout, problem.cones.identity
    sizes = (problem.matrix.terms(units) + np.abs(problem.q)) * (layout.kinds > SECOND_ORDER)
    s = np.where(sizes * identity > 0, sizes, layout.block_maxima(sizes * identity))
    s[s == 0] = 1
    return Point(identity / s, identity * s)


def _exponents(problem: ConeProblem, point: Point) -> Vector:
    """For each diagonal coordinate, by how many powers of two x exceeds the mean of its cone.

    An uneven scaling raises a coordinate of x just as it lowers that of s. A difference that only
    one of them shows belongs to the solution, and is left out.
    """
    layout = problem.layout
    is_diagonal = (problem.cones.identity != 0) & (layout.kinds > NONNEG)
    heads = layout.second_order_heads
    is_diagonal[heads] = is_diagonal[heads + 1] = _is_rotated(problem)
    of_x, of_s = (_log_deviations(layout, layout.mixed(v), is_diagonal) for v in point)
    agreed = np.sign(of_x) * np.minimum(np.abs(of_x), np.abs(of_s))
    return np.where(of_x * of_s < 0, 2 * np.round(agreed / 2), 0)


def _is_rotated(problem: ConeProblem) -> Mask:
    """Whether each second-order cone's first two rows are a sum and a difference.

    Only then does the sum or difference of the two mean anything. It shows in that mixing the rows
    halves their size, where otherwise it would leave at least 0.7 of it.
    """
    heads, ones = problem.layout.second_order_heads, np.ones(problem.q.size)
    before, after = problem.matrix.terms(ones), problem.mixed_matrix.terms(ones) / 2
    return after[heads] + after[heads + 1] < 0.6 * (before[heads] + before[heads + 1])


def _log_deviations(layout: Layout, vector: Vector, is_diagonal: Mask) -> Vector:
    sizes = np.abs(vector) * is_diagonal
    sizes = np.maximum(sizes, layout.block_maxima(sizes) / _MOST_LOPSIDED)
    logs = np.log2(np.where(is_diagonal & (sizes > 0), sizes, 1))
    means = layout.block_sums(logs) / np.maximum(layout.block_sums(is_diagonal.astype(float)), 1)
    return (logs - means[layout.block_numbers]) * is_diagonal


class Automorphism(Reduction[Point]):
    """Makes the cones even at an interior point, whose whole cones may have any scaling."""

    def __init__(self, problem: ConeProblem, point: Point) -> None:
        self._order, problem = _with_partners_second(problem)
        self._layout = layout = problem.layout
        point = Point(point.x[self._order], point.s[self._order])
        heads, exponents = layout.second_order_heads, _exponents(problem, point)
        factors = np.where(layout.kinds == SECOND_ORDER, 1, layout.entry_sizes(2**exponents))
        factors[heads], factors[heads + 1] = 2 ** exponents[heads], 2 ** -exponents[heads]
        self._forward, self._back = factors, 1 / factors
        halves = np.ones(factors.size)
        halves[heads] = halves[heads + 1] = 0.5
        # The steps are taken one by one, so that rows which cancel do so exactly.
        matrix = self._mixed_columns(problem.mixed_matrix).scaled(factors, factors)
        matrix = self._mixed_columns(layout.mixed_rows(matrix)).scaled(halves, halves)
        self.reduced = ConeProblem(matrix, self._scaled(problem.q, self._forward), problem.cones)

    def _mixed_columns(self, matrix: Csr) -> Csr:
        return self._layout.mixed_rows(matrix.transposed()).transposed()

    def _scaled(self, vector: Vector, factors: Vector) -> Vector:
        return self._layout.unmixed(factors * self._layout.mixed(vector))

    def restore_point(self, point: Point) -> Point:
        return Point(self.restore_ray(point.x), self._scaled(point.s, self._back)[self._order])

    def restore_ray(self, ray: Vector) -> Vector:
        return self._scaled(ray, self._forward)[self._order]

    def reduce_point(self, point: Point) -> Point:
        x, s = point.x[self._order], point.s[self._order]
        return Point(self._scaled(x, self._back), self._scaled(s, self._forward))
