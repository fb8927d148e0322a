from conelcp._base.types import Vector
from conelcp._methods.equations import Equations
from conelcp._methods.method import Method

SHARPNESS: float
TIE_BREAK: float
INEXACTNESS: float

class Polish(Method):
    def __init__(self, equations: Equations, z: Vector | None = None, steps: int = 0) -> None: ...
