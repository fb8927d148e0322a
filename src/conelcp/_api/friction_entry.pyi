from typing import Any

from conelcp._problems.motion import ContactData
from conelcp._state.budget import Settings

def checked(problem: Any, is_global: bool) -> ContactData: ...
def solve_once(
    problem: Any, is_global: bool, law: str, r0: Any, options: dict[str, Any]
) -> dict[str, Any]: ...

class TimeSteps:
    def solve(
        self, problem: Any, is_global: bool, law: str, r0: Any, given_ids: Any, settings: Settings
    ) -> dict[str, Any]: ...
