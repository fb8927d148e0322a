from collections.abc import Mapping
from typing import Any

from conelcp._api.results import Result
from conelcp._base.types import Vector

def plain_tolerance(options: Mapping[str, Any]) -> float | None: ...
def solve_small(
    M: Any, q: Any, cones: Any, lower: Any, upper: Any, tol: float
) -> Result | None: ...
def small_result(found: int, x: Vector, s: Vector, residual: float, norm: float) -> Result: ...
