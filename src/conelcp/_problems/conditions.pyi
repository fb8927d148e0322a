import numpy as np
from numpy.typing import NDArray

from conelcp._problems.complementarity import ConeProblem
from conelcp._problems.program import Program

class Conditions:
    program: Program
    problem: ConeProblem
    kinds: NDArray[np.int8]
    variables: int
    def __init__(self, program: Program, earlier: Conditions | None = None) -> None: ...
