from conelcp._base.types import Mask, Vector
from conelcp._linalg.csr import Csr

ROUNDING: float
LARGEST_RESIDUE: float

def residue_levels(matrix: Csr, heads: Mask, constants: Vector) -> Vector: ...
