from conelcp._base.types import Mask, Vector
from conelcp._linalg.csr import Csr

EPSILON: float
MARGIN: float

def default_size(sizes: Vector) -> float: ...

class Measurement:
    x: Vector
    s: Vector
    magnitudes: Vector
    strict: Vector
    lenient: Vector
    data: Vector
    rounding: Vector
    units: Vector
    data_units: Vector
    violations: Vector
    infeasibility: float
    data_infeasibility: float
    outside: float
    gap: float
    data_gap: float
    natural: float

class RowMeter:
    constants: Vector
    residue: Vector
    def __init__(
        self,
        matrix: Csr,
        q: Vector,
        heads: Mask,
        lower: Vector,
        upper: Vector,
        constants: Vector,
        default: Vector,
    ) -> None: ...
    def measure(self, x: Vector) -> Measurement: ...
