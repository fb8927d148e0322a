"""Frictional contact in two and three dimensions, with or without rolling resistance."""

from conelcp._api.friction import (
    FrictionProblem,
    FrictionResult,
    GlobalFrictionProblem,
    solve_friction,
    solve_global_friction,
)
from conelcp._base.types import FilePath
from conelcp._derivatives.friction import FrictionDerivative

__all__ = [
    "FrictionDerivative",
    "FrictionProblem",
    "FrictionResult",
    "GlobalFrictionProblem",
    "solve_friction",
    "solve_global_friction",
    "write_fclib_solution",
]


def write_fclib_solution(source: FilePath, target: FilePath, result: FrictionResult) -> None:
    """Copy the FCLIB file `source` to `target`, with the result as its `/solution` group."""
    from conelcp._files.fclib import write_solution  # h5py is slow to import

    write_solution(source, target, result)
