from conelcp._base.types import Vector
from conelcp._cones.algebra import SearchDirection
from conelcp._cones.base import Layout
from conelcp._cones.pair import Pair
from conelcp._cones.product import Product
from conelcp._linalg.csr import Csr
from conelcp._linalg.factor import Factor

class NewtonSystem:
    matrix: Csr
    cones: Product
    factors: Factor
    symmetric: bool
    bipartite: bool
    schur_algebras: list[object]
    regularisation: float
    error: float
    may_pivot: bool
    may_densify: bool
    def __init__(
        self, matrix: Csr, layout: Layout, direction: SearchDirection = ..., fixed: bool = ...
    ) -> None: ...
    def update(self, data: Vector) -> bool: ...
    def factor(self) -> None: ...
    def solve(self, residual: Vector | None, target: Vector | None, tolerance: float) -> Pair: ...
