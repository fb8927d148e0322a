from typing import Any

from conelcp._problems.program import Program, ProgramPoint
from conelcp._state.budget import Settings

class ProgramPath:
    def solve(
        self, program: Program, settings: Settings, start: ProgramPoint | None = None
    ) -> dict[str, Any]: ...
