from conelcp._cones.algebra import Algebra

class MatrixAlgebra(Algebra):
    def __init__(self, width: int, *arguments: object) -> None: ...
