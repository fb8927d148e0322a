from conelcp._base.types import Vector
from conelcp._cones.product import Product

class Rule:
    sizes: Vector
    units: Vector
    defaults: Vector
    ceilings: Vector
    violations: Vector
    gaps: Vector
    def __init__(self, n: int, cones: Product | None) -> None: ...
    def set_bounds(self, lower: Vector, upper: Vector) -> None: ...
    def judge(self, x: Vector, s: Vector) -> tuple[float, float]: ...
