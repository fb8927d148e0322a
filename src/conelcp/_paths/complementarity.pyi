from conelcp._base.types import Vector
from conelcp._cones.base import Cone
from conelcp._problems.complementarity import BoxProblem, ConeProblem

class ComplementarityPath:
    n: int
    is_curved: bool
    is_solved: bool
    problem: ConeProblem | BoxProblem
    bounds: tuple[Vector, Vector]
    solution: Vector
    def __init__(self, n: int, cones: tuple[Cone, ...] | None) -> None: ...
