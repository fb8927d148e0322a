import numpy as np
from numpy.typing import ArrayLike, NDArray

from conelcp._base.types import Indices, Vector

class Fields:
    count: int
    initials: NDArray[np.uint8]
    firsts: Indices
    widths: Indices
    indents: Indices
    line_numbers: Indices
    def __init__(self, data: bytes) -> None: ...
    def text(self, field: int) -> str: ...
    def line_of(self, field: int) -> int: ...
    def numbers(self, chosen: ArrayLike) -> Vector: ...
    def look_up(self, chosen: ArrayLike, known: dict[str, int], add: bool = False) -> Indices: ...

def plain_entries(
    data: bytes, start: int, count: int, sizes: tuple[int, ...], has_value: bool
) -> tuple[Indices, Vector] | None: ...
