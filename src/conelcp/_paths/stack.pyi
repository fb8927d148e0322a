from typing import Any

from conelcp._base.types import Vector
from conelcp._paths.complementarity import ComplementarityPath
from conelcp._state.budget import Settings

def solve_members(
    path: ComplementarityPath,
    settings: Settings,
    data: tuple[Vector | None, ...],
    answers: tuple[Vector, ...],
    start: int,
    stop: int,
) -> Vector: ...
def member_report(method: int, residual: float, history: Vector) -> dict[str, Any]: ...
