"""Frictional contact in two and three dimensions, with or without rolling resistance."""

from conelcp.contact._api import (
    FrictionProblem,
    FrictionResult,
    GlobalFrictionProblem,
    solve_friction,
    solve_global_friction,
    write_fclib_solution,
)

__all__ = [
    "FrictionProblem",
    "FrictionResult",
    "GlobalFrictionProblem",
    "solve_friction",
    "solve_global_friction",
    "write_fclib_solution",
]
