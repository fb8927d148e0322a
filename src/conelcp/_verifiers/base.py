"""What every verifier takes and returns."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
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
    fields: Mapping[str, Any]


class Deferred(Mapping[str, Any]):
    """Fields that are costly to find, and are wanted only of the best point."""

    def __init__(self, find: Callable[[], dict[str, Any]]) -> None:
        self._find = find

    @cached_property
    def _found(self) -> dict[str, Any]:
        return self._find()

    def __getitem__(self, name: str) -> Any:
        return self._found[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._found)

    def __len__(self) -> int:
        return len(self._found)


class Certificate(NamedTuple):
    """A verified proof that a problem is infeasible, or a ray of an unbounded program."""

    status: Status
    vector: Vector


class Verifier(Protocol[UserPoint]):
    def verify(self, point: UserPoint, tol: float) -> Answer:
        """Measure a point. Rounding is looked into only if it could bring that within `tol`."""

    def certify(self, ray: Vector, tol: float) -> Certificate | None:
        """The certificate that this direction is, or None if a point within `tol` may exist."""
