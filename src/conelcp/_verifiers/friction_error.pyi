from conelcp._base.types import Vector
from conelcp._problems.friction_cones import FrictionCones

def natural_error(
    cones: FrictionCones, r: Vector, u: Vector, mobility: Vector, law: str
) -> float: ...
