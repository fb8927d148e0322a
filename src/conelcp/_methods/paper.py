"""The parameters of the paper's method, and the ways in which it can end."""

from dataclasses import dataclass
from enum import Enum

from conelcp._cones.algebra import SearchDirection

# The search directions by the names that a user gives.
DIRECTIONS = {name.lower(): value for name, value in SearchDirection.__members__.items()}


@dataclass
class Parameters:
    """`kappa=None` lets κ rise from 0 as directions prove that it must."""

    tau: float = 0.25
    beta: float = 0.5
    kappa: float | None = None
    direction: SearchDirection = SearchDirection.NT


class Ending(Enum):
    """Why the method cannot go on. Each value completes a sentence for the user."""

    OUT_OF_RANGE = "the data are beyond the range of double precision"
    NOT_P_STAR = "a search direction proves that M is not P*(κ) for any κ"
    KAPPA_TOO_SMALL = "no δ satisfies (10), so kappa is too small for this M"
    SHORT_STEPS = "the steps have become too short"
    MU_VANISHED = "μ has vanished before the residual"
