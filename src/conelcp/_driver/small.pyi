from enum import IntEnum
from typing import Any

from conelcp._base.types import Vector

SMALL: int
FIRST_PIVOTS: int

class Found(IntEnum):
    NOTHING = 0
    BY_ZERO = 1
    BY_LEMKE = 2
    BY_HOWSON = 3

class SmallSolver:
    n: int
    residual: float
    norm: float
    def __init__(self, n: int) -> None: ...
    def set_matrix(self, matrix: Any) -> bool: ...
    def set_q(self, q: Any) -> bool: ...
    def set_bounds(self, lower: Any, upper: Any, is_box: bool) -> bool: ...
    def solve(self, tol: float) -> tuple[int, Vector, Vector]: ...
    def solve_stack(
        self,
        matrices: Vector,
        q: Vector,
        lower: Vector,
        upper: Vector,
        is_box: bool,
        tol: float,
        start: int,
        stop: int,
        x: Vector,
        s: Vector,
        outcomes: Vector,
    ) -> None: ...

def solve_once(
    matrix: Any, q: Any, lower: Any, upper: Any, is_box: bool, tol: float
) -> tuple[int, Vector, Vector, float, float] | None: ...
