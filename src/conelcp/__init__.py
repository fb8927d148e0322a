"""Linear complementarity problems over symmetric cones: x ∈ K, s = Mx + q ∈ K*, ⟨x, s⟩ = 0."""

import importlib
from typing import TYPE_CHECKING, Any

from conelcp._api.conic import ConicProgram, ConicSolver, solve_conic
from conelcp._api.lcp import LCP, Solver, solve
from conelcp._api.results import ConicResult, Result
from conelcp._base.errors import InputError, NotDifferentiableError, TooLargeError
from conelcp._base.records import Iteration, Status
from conelcp._cones.albert import Albert
from conelcp._cones.base import Cone, Free, Nonneg, SecondOrder, Zero
from conelcp._cones.hermitian import HermitianPSD
from conelcp._cones.psd import PSD
from conelcp._cones.quaternion import QuaternionPSD
from conelcp._derivatives.complementarity import Derivative
from conelcp._derivatives.program import ConicDerivative

if TYPE_CHECKING:
    from conelcp import contact as contact
    from conelcp import cvxpy as cvxpy
    from conelcp import plot as plot
    from conelcp import pyomo as pyomo
    from conelcp import torch as torch
    from conelcp._api.check import Report, check
    from conelcp._api.matrix import solve_matrix
    from conelcp._api.nonlinear import NonlinearSolver, solve_nonlinear
    from conelcp._batches.pool import Failure, solve_many
    from conelcp._batches.stacked import StackedResult, solve_stacked
    from conelcp._files import read, read_result
    from conelcp._files.nl.problem import NLProblem

__version__ = "0.1.0"

__all__ = [
    "LCP",
    "PSD",
    "Albert",
    "Cone",
    "ConicDerivative",
    "ConicProgram",
    "ConicResult",
    "ConicSolver",
    "Derivative",
    "Failure",
    "Free",
    "HermitianPSD",
    "InputError",
    "Iteration",
    "NLProblem",
    "NonlinearSolver",
    "Nonneg",
    "NotDifferentiableError",
    "QuaternionPSD",
    "Report",
    "Result",
    "SecondOrder",
    "Solver",
    "StackedResult",
    "Status",
    "TooLargeError",
    "Zero",
    "check",
    "read",
    "read_result",
    "solve",
    "solve_conic",
    "solve_many",
    "solve_matrix",
    "solve_nonlinear",
    "solve_stacked",
]

# Loaded on first use, so that importing conelcp stays quick and needs no extra.
_LAZY_MODULES = ("contact", "cvxpy", "plot", "pyomo", "torch")
_LAZY_NAMES = {
    "Failure": "_batches.pool",
    "NLProblem": "_files.nl.problem",
    "NonlinearSolver": "_api.nonlinear",
    "Report": "_api.check",
    "StackedResult": "_batches.stacked",
    "solve_stacked": "_batches.stacked",
    "check": "_api.check",
    "read": "_files",
    "read_result": "_files",
    "solve_many": "_batches.pool",
    "solve_matrix": "_api.matrix",
    "solve_nonlinear": "_api.nonlinear",
}


def __getattr__(name: str) -> Any:
    if name in _LAZY_MODULES:
        return importlib.import_module(f"conelcp.{name}")
    if name in _LAZY_NAMES:
        return getattr(importlib.import_module(f"conelcp.{_LAZY_NAMES[name]}"), name)
    raise AttributeError(f"module 'conelcp' has no attribute {name!r}")


def __dir__() -> list[str]:
    """Leaves out the modules that need an extra, since `help` fetches every name."""
    return [*__all__, "contact"]
