from conelcp._base.types import Vector
from conelcp._linalg.csr import Csr

def sweep(W: Csr, q: Vector, mu: Vector, r: Vector, goal: float, most_sweeps: int) -> bool: ...
