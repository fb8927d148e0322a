"""What every verifier takes and returns."""

from typing import Any, NamedTuple, Protocol, TypeVar

from conelcp._base.records import Status
from conelcp._base.types import Vector

UserPoint = TypeVar("UserPoint", contravariant=True)


class Answer(NamedTuple):
    """A point, measured.

    Attributes:
        residual: the problem is solved if this is at most `tol`.
        error: a measure at least as large, which also bounds the distance from a solution where
            x and s vanish together. The driver lowers it to `tol` if it can.
        fields: the vectors and values that the result reports for this point.
    """

    residual: float
    error: float
    fields: dict[str, Any]


class Certificate(NamedTuple):
    """A verified proof that a problem is infeasible, or a ray of an unbounded program."""

    status: Status
    vector: Vector


class Verifier(Protocol[UserPoint]):
    def verify(self, point: UserPoint, tol: float) -> Answer:
        """Measure a point. Rounding is looked into only if it could bring that within `tol`."""

    def certify(self, ray: Vector, tol: float) -> Certificate | None:
        """The certificate that this direction is, or None if a point within `tol` may exist."""
