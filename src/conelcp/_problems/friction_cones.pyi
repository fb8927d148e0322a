import numpy as np
from numpy.typing import NDArray

from conelcp._base.types import Vector

class FrictionCones:
    bounded: int
    contacts: int
    dimension: int
    size: int
    rolls: bool
    lower: Vector
    upper: Vector
    mu: Vector
    def __init__(self, lower: Vector, upper: Vector, mu: Vector, rolls: bool) -> None: ...
    def states(
        self, r: Vector, u: Vector, law: str, r_noise: float, u_noise: float
    ) -> NDArray[np.str_]: ...
    def project(self, z: Vector) -> Vector: ...
    def modified(self, u: Vector, law: str) -> Vector: ...
