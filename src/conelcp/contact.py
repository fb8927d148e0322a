"""Frictional contact, with joints, limits and compliance, for one time step or a simulation."""

from conelcp._api.friction import (
    FrictionProblem,
    FrictionResult,
    FrictionSolver,
    GlobalFrictionProblem,
    solve_friction,
    solve_global_friction,
)
from conelcp._base.types import FilePath
from conelcp._derivatives.friction import FrictionDerivative, GlobalFrictionDerivative

__all__ = [
    "FrictionDerivative",
    "FrictionProblem",
    "FrictionResult",
    "FrictionSolver",
    "GlobalFrictionDerivative",
    "GlobalFrictionProblem",
    "solve_friction",
    "solve_global_friction",
    "write_fclib_solution",
]


def write_fclib_solution(source: FilePath, target: FilePath, result: FrictionResult) -> None:
    """Copy the FCLIB file `source` to `target`, with the result as its `/solution` group."""
    from conelcp._files.fclib import write_solution  # h5py is slow to import

    write_solution(source, target, result)
