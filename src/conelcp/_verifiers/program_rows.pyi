from conelcp._base.types import Vector
from conelcp._linalg.csr import Csr
from conelcp._verifiers.rows import Measurement, RowMeter

class ProgramErrors:
    at: Measurement
    objective: float
    primal: float
    dual: float
    duality_gap: float
    row_gap: float
    dual_cone: float
    gap: float
    residual: float
    error: float
    def __init__(self, rows: RowMeter, P: Csr | None, n: int, offset: float, z: Vector) -> None: ...
    def add_curved(self, primal: float, row_gap: float, dual_cone: float) -> None: ...
