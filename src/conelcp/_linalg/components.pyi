from conelcp._base.types import Mask, Vector
from conelcp._linalg.csr import Csr

class Components:
    count: int
    def __init__(self, matrix: Csr, heads: Mask, with_own_variable: bool) -> None: ...
    def sums(self, values: Vector) -> Vector: ...
