from typing import ClassVar

from conelcp._base.types import Vector
from conelcp._cones.base import Layout
from conelcp._cones.pair import Pair
from conelcp._cones.product import Product
from conelcp._linalg.csr import Csr
from conelcp._newton.system import NewtonSystem

class Equations:
    is_linear: ClassVar[bool]
    newton: NewtonSystem
    cones: Product
    q: Vector
    separable: bool
    @staticmethod
    def newton_pattern(matrix: Csr, layout: Layout) -> Csr: ...
    def __init__(self, newton: NewtonSystem, q: Vector) -> None: ...
    def residual(self, x: Vector, s: Vector) -> Vector: ...
    def factor(self, x: Vector, s: Vector) -> None: ...
    def solve(self, residual: Vector | None, target: Vector | None, tolerance: float) -> Pair: ...
    def sensitivity(self, s: Vector, change: Vector, transposed: bool = False) -> Vector: ...
