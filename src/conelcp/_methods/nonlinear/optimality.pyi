from conelcp._base.types import Vector
from conelcp._linalg.csr import Csr

def variable_roles(jacobian: Csr, lower: Vector, upper: Vector) -> Vector: ...
