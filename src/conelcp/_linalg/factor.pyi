from conelcp._base.types import Indices, Vector

class Factor:
    n: int
    pivots: bool
    orientation: int
    flops: float
    nonzeros: float
    def __init__(self, n: int, count: int, pivots: bool) -> None: ...
    def factor(self, values: Vector) -> int: ...
    def solve(self, vector: Vector) -> None: ...

class PythonFactor(Factor): ...

class DenseFactor(Factor):
    def __init__(
        self, n: int, rows: Indices, columns: Indices, signs: Vector, symmetric: bool
    ) -> None: ...
