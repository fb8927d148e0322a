from conelcp._base.types import Vector
from conelcp._cones.base import Cone
from conelcp._problems.complementarity import BoxProblem, ConeProblem

class ComplementarityPath:
    n: int
    cones: tuple[Cone, ...] | None
    is_box: bool
    is_curved: bool
    is_solved: bool
    problem: ConeProblem | BoxProblem
    bounds: tuple[Vector, Vector]
    solution: Vector
    progress: tuple[Vector | None, bool]
    def __init__(self, n: int, cones: tuple[Cone, ...] | None) -> None: ...
