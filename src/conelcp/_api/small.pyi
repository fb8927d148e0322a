from collections.abc import Mapping
from typing import Any

from conelcp._api.results import ConicResult, Result
from conelcp._base.types import Vector

def plain_tolerance(options: Mapping[str, Any]) -> float | None: ...
def solve_small(
    M: Any, q: Any, cones: Any, lower: Any, upper: Any, tol: float
) -> Result | None: ...
def solve_small_program(
    P: Any, c: Any, A: Any, b: Any, cones: Any, offset: Any, options: Mapping[str, Any]
) -> ConicResult | None: ...
def small_result(found: int, x: Vector, s: Vector, residual: float, norm: float) -> Result: ...
