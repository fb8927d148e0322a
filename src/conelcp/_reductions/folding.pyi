from conelcp._problems.conditions import Conditions
from conelcp._problems.program import ProgramPoint
from conelcp._reductions.link import Link

class Folding(Link[ProgramPoint]):
    def __init__(self, conditions: Conditions, earlier: Folding | None = None) -> None: ...
