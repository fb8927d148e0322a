from conelcp._base.types import Indices
from conelcp._problems.complementarity import ConeProblem, Point
from conelcp._reductions.link import Link

class Presolve(Link[Point]):
    kept: Indices
    is_exact: bool
    def __init__(self, problem: ConeProblem, variables: int = 0, tol: float = 0) -> None: ...
