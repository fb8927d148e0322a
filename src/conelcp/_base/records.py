"""The status of a solve and the record of an iteration."""

from dataclasses import dataclass, field
from enum import StrEnum

from conelcp._base.types import Vector


class Status(StrEnum):
    """How a solve ended. Each member equals its lower-case name."""

    SOLVED = "solved"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    INACCURATE = "inaccurate"
    STALLED = "stalled"
    MAX_ITER = "max_iter"
    TIME_LIMIT = "time_limit"


@dataclass(slots=True)
class Iteration:
    """One iteration, in the problem's own units.

    `mu` is ⟨x, s⟩ over the rank and `residual` is ‖s − Mx − q‖₂, both after the step of length
    `alpha`. `delta` and `kappa` belong to the paper's method and are otherwise None. `x` and `s`
    are set only in the record that a callback receives.
    """

    mu: float
    residual: float
    alpha: float
    delta: float | None
    kappa: float | None
    method: str
    x: Vector | None = field(default=None, repr=False)
    s: Vector | None = field(default=None, repr=False)
