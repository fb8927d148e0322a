from typing import Any

from conelcp._base.types import Vector
from conelcp._linalg.csr import Csr

MOST_VARIABLES: int
MOST_ROWS: int

def solve_program(
    P: Csr | None, c: Vector, A: Csr, b: Vector, kinds: Any, offset: float, tol: float
) -> tuple[float, float, dict[str, Any]] | Vector | None: ...
