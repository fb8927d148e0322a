from typing import TypeVar

from conelcp._base.types import Vector
from conelcp._problems.complementarity import Point
from conelcp._reductions.base import Reduction

_Original = TypeVar("_Original")

class Link(Reduction[_Original]):
    def restore_point(self, point: Point) -> _Original: ...
    def restore_ray(self, ray: Vector) -> Vector: ...
    def reduce_point(self, point: _Original) -> Point: ...
