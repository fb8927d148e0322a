from conelcp._base.types import Indices, Mask, Vector
from conelcp._linalg.factor import Factor
from conelcp._linalg.symbolic import Analysis

class SupernodalFactor(Factor):
    def __init__(
        self, plan: Analysis, rows: Indices, columns: Indices, signs: Vector, symmetric: bool
    ) -> None: ...
    def negative_pivots(self) -> Mask: ...
