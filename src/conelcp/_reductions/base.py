"""The interface of a reduction, and how reductions are chained."""

from abc import ABC, abstractmethod
from typing import Any, Generic, TypeVar

from conelcp._base.types import Vector
from conelcp._problems.complementarity import ConeProblem, Point

OriginalPoint = TypeVar("OriginalPoint")


class Reduction(ABC, Generic[OriginalPoint]):
    """Constructing one applies it to a problem, and leaves the easier problem in `reduced`.

    A reduction need not be exact: whatever it restores is verified on the original data.
    """

    reduced: ConeProblem

    @property
    def links(self) -> "list[Reduction[Any]]":
        """The single reductions that restore a point, in turn."""
        return [self]

    @abstractmethod
    def restore_point(self, point: Point) -> OriginalPoint:
        """The point of the original problem that a point of the reduced one stands for."""

    @abstractmethod
    def restore_ray(self, ray: Vector) -> Vector:
        """The same for a direction, which may be a certificate."""

    @abstractmethod
    def reduce_point(self, point: OriginalPoint) -> Point:
        """The inverse of `restore_point`, for a warm start."""


class Identity(Reduction[Point]):
    """Leaves a problem that is already in standard form as it is."""

    def __init__(self, problem: ConeProblem) -> None:
        self.reduced = problem

    @property
    def links(self) -> list[Reduction[Any]]:
        return []

    def restore_point(self, point: Point) -> Point:
        return point

    def restore_ray(self, ray: Vector) -> Vector:
        return ray

    def reduce_point(self, point: Point) -> Point:
        return point


class Chain(Reduction[OriginalPoint]):
    """`first`, followed by `second`, which was applied to `first.reduced`."""

    def __init__(self, first: Reduction[OriginalPoint], second: Reduction[Point]) -> None:
        self.first, self.second, self.reduced = first, second, second.reduced

    @property
    def links(self) -> list[Reduction[Any]]:
        return self.second.links + self.first.links

    def restore_point(self, point: Point) -> OriginalPoint:
        return self.first.restore_point(self.second.restore_point(point))

    def restore_ray(self, ray: Vector) -> Vector:
        return self.first.restore_ray(self.second.restore_ray(ray))

    def reduce_point(self, point: OriginalPoint) -> Point:
        return self.second.reduce_point(self.first.reduce_point(point))
