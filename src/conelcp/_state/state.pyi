from collections.abc import Callable
from typing import Any

from conelcp._base.records import Iteration
from conelcp._base.types import Vector
from conelcp._state.budget import Budget, Settings
from conelcp._verifiers.base import Answer, Certificate

NEAR: float

def ranking(answer: Answer, distance: float, tol: float) -> tuple[float, float]: ...

class SolveState:
    tol: float
    residual: float
    error: float
    budget: Budget
    advice: str
    callback: Callable[[Iteration], object] | None
    best: Answer | None
    certificate: Certificate | None
    method: str
    solved: bool
    exactly_solved: bool
    nearly_solved: bool
    decided: bool
    def __init__(self, settings: Settings, budget: Budget | None = None) -> None: ...
    def or_if_better(self, earlier: SolveState) -> SolveState: ...
    def for_subproblem(self) -> SolveState: ...
    def record(self, iteration: Iteration, x: Vector, s: Vector) -> None: ...
    def offer(self, answer: Answer, method: str, distance: float = 1) -> bool: ...
    def accept(self, certificate: Certificate, method: str) -> None: ...
    def report(self) -> dict[str, Any]: ...
