from typing import Any

from conelcp._driver.budget import Settings
from conelcp._problems.program import Program, ProgramPoint

class ProgramPath:
    def solve(
        self, program: Program, settings: Settings, start: ProgramPoint | None = None
    ) -> dict[str, Any]: ...
