from conelcp._base.types import Vector
from conelcp._linalg.csr import Csr
from conelcp._problems.friction_cones import FrictionCones

class ContactData:
    matrix: Csr
    jacobian: Csr | None
    f: Vector | None
    constant: Vector
    compliance: Vector | None
    cones: FrictionCones

def mobility_of(data: ContactData) -> Vector: ...
