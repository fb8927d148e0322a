"""Nonlinear complementarity problems, whose linearisations are posed as linear ones are."""

from typing import Any

from conelcp._driver.budget import Settings
from conelcp._driver.nonlinear.strategy import run_nonlinear
from conelcp._forms.complementarity import pose_complementarity
from conelcp._problems.nonlinear import NonlinearProblem


def solve_by_linearising(problem: NonlinearProblem, settings: Settings) -> dict[str, Any]:
    """The fields of the result."""
    return run_nonlinear(problem, pose_complementarity, settings)
