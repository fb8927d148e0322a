"""What a method reports after each step."""

from typing import NamedTuple

from conelcp._base.types import Vector


class Step(NamedTuple):
    """The iterate after one step of a method.

    Attributes:
        x, s: the iterate.
        residual: F(x) − s.
        mu: ⟨x, s⟩ over the rank, or 0 for a method whose iterates are complementary.
        alpha: the length of the step.
    """

    x: Vector
    s: Vector
    residual: Vector
    mu: float
    alpha: float
