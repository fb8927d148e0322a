from conelcp._base.types import Mask
from conelcp._problems.complementarity import ConeProblem

def implied_equations(problem: ConeProblem, variables: int, tol: float) -> Mask | None: ...
