from conelcp._base.types import Mask, Vector
from conelcp._linalg.csr import Csr

EPSILON: float
MARGIN: float
MOST_EXCUSED_SHARE: float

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
    residual: float
    box_residual: float
    error: float
    infeasibility: float
    outside: float
    data_infeasibility: float
    data_gap: float

class RowMeter:
    constants: Vector
    residues: Vector
    defaults: Vector
    def __init__(self, matrix: Csr) -> None: ...
    def set_problem(
        self, q: Vector, heads: Mask, lower: Vector, upper: Vector, first_kind: int
    ) -> None: ...
    def measure(self, x: Vector) -> Measurement: ...
