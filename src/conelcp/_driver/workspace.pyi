from collections.abc import Iterator

from conelcp._base.types import Vector
from conelcp._cones.algebra import SearchDirection
from conelcp._driver.rules import Ending
from conelcp._methods.equations import Equations
from conelcp._methods.homogeneous import Embedding
from conelcp._methods.method import Method
from conelcp._methods.step import Step
from conelcp._posing.posed import PosedProblem
from conelcp._problems.complementarity import Point
from conelcp._reductions.scaling import Scaling
from conelcp._state.state import SolveState

class Workspace:
    posed: PosedProblem
    direction: SearchDirection
    units: Vector
    scaling: Scaling
    problem: Equations
    flops: float
    best: Point | None
    latest: Step | None
    distance: float
    ending: Ending
    is_refined: bool
    def __init__(
        self,
        posed: PosedProblem,
        earlier: Workspace | None = None,
        direction: SearchDirection = ...,
        scaling: Scaling | None = None,
    ) -> None: ...
    def embedding(self) -> Embedding: ...
    def recorded(self, state: SolveState, name: str, method: Method) -> Iterator[Step]: ...
    def verify(self, state: SolveState, name: str, point: Point | Step) -> float: ...
