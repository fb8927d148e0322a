"""Takes the settled part out of a near solution, leaving a problem in what is still uncertain."""

from conelcp._base.types import Vector
from conelcp._problems.complementarity import ConeProblem, Point
from conelcp._reductions.base import Reduction


class Shift(Reduction[Point]):
    """x and s are the `settled` pair plus the reduced problem's own, which has the same M and K.

    The settled pair is complementary and lies in the cones. The sum solves the original problem as
    long as the reduced solution is nonzero wherever the settled pair is.
    """

    def __init__(self, problem: ConeProblem, settled: Point, q: Vector) -> None:
        """`q` is M · settled.x + problem.q − settled.s, with whatever rounding the caller drops."""
        self._settled = settled
        self.reduced = ConeProblem(problem.matrix, q, problem.cones)

    def restore_point(self, point: Point) -> Point:
        return Point(self._settled.x + point.x, self._settled.s + point.s)

    def restore_ray(self, ray: Vector) -> Vector:
        return ray

    def reduce_point(self, point: Point) -> Point:
        return Point(point.x - self._settled.x, point.s - self._settled.s)
