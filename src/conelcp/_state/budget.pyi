from collections.abc import Callable
from contextlib import AbstractContextManager

from numpy.typing import ArrayLike

from conelcp._base.records import Iteration, Status
from conelcp._methods.paper import Parameters

DEFAULT_TOL: float

class OutOfBudget(Exception): ...

class Settings:
    tol: float
    max_iter: float
    time_limit: float
    verbose: bool
    callback: Callable[[Iteration], object] | None
    paper: Parameters | None
    x0: ArrayLike | None
    s0: ArrayLike | None
    def __init__(
        self,
        tol: float = ...,
        max_iter: float = ...,
        time_limit: float = ...,
        verbose: bool = False,
        callback: Callable[[Iteration], object] | None = None,
    ) -> None: ...

class Budget:
    max_iter: float
    deadline: float
    iterations: int
    history: list[Iteration]
    limit_reached: Status | None
    def __init__(self, settings: Settings) -> None: ...
    def check(self) -> None: ...
    def enforced(self) -> AbstractContextManager[None]: ...
    def record(self, iteration: Iteration, objective: float | None = None) -> None: ...
