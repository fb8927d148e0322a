from typing import Any

from conelcp._base.types import Mask, Vector
from conelcp._linalg.csr import Csr

class Forcing:
    remains: Mask
    values: Vector
    q: Vector
    steps: int
    def __init__(self, matrix: Csr, q: Vector, kinds: Any) -> None: ...
    def choose_multipliers(self, x: Vector, q: Vector | None = ...) -> None: ...
