from conelcp._base.types import Vector
from conelcp._problems.complementarity import ConeProblem, Point
from conelcp._reductions.link import Link

def balanced_units(problem: ConeProblem) -> Vector: ...
def program_units(problem: ConeProblem, variables: int) -> Vector: ...

class Scaling(Link[Point]):
    rows: Vector
    columns: Vector
    shrinkage: float
    @staticmethod
    def symmetric(
        problem: ConeProblem, units: Vector, earlier: Scaling | None = None, by_part: bool = True
    ) -> Scaling: ...
    @staticmethod
    def two_sided(problem: ConeProblem) -> Scaling: ...
    def magnified(self, problem: ConeProblem, size: float) -> Scaling: ...
