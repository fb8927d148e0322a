from conelcp._base.types import Indices
from conelcp._problems.complementarity import ConeProblem, Point
from conelcp._reductions.link import Link

class Presolve(Link[Point]):
    kept: Indices
    def __init__(self, problem: ConeProblem, variables: int = 0) -> None: ...
