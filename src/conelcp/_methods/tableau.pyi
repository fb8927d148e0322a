from enum import IntEnum

from conelcp._base.types import Vector

class PathState(IntEnum):
    RUNNING = 0
    SOLVED = 1
    FAILED = 2

def lcp_size(lower: Vector, upper: Vector) -> int: ...

class Tableau:
    n: int
    size: int
    pivots: int
    state: PathState
    def __init__(self, n: int, capacity: int) -> None: ...
    def set_problem(
        self, matrix: Vector, q: Vector, lower: Vector, upper: Vector, covering: Vector
    ) -> None: ...
    def start_lemke(self) -> None: ...
    def start_howson(self) -> None: ...
    def advance(self, most_pivots: int) -> PathState: ...
    def point(self) -> Vector: ...
