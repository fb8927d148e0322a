from conelcp._base.types import Mask, Vector
from conelcp._linalg.csr import Csr

def balance(
    matrix: Csr, vector: Vector, heads: Mask, two_sided: bool = False, fit: bool = True
) -> tuple[Vector, Vector]: ...
