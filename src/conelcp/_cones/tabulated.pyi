from collections.abc import Callable

from conelcp._cones.algebra import Algebra

class TabulatedAlgebra(Algebra):
    def __init__(self, table_of_size: Callable[[int], object], *arguments: object) -> None: ...
