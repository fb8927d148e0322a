"""Conic programs."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from conelcp._base.types import Mask, Vector
from conelcp._cones.base import FREE, NONNEG, Layout
from conelcp._linalg.csr import Csr
from conelcp._linalg.vectors import dot

# A bound of this size or more is no bound.
INFINITE = 1e20


class ProgramPoint(NamedTuple):
    """Variables x, multipliers y and slacks s."""

    x: Vector
    y: Vector
    s: Vector


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise xᵀPx/2 + cᵀx + offset subject to Ax + s = b, with s in the cones of `layout`."""

    P: Csr | None
    c: Vector
    A: Csr
    b: Vector
    layout: Layout
    offset: float = 0.0

    @cached_property
    def binding(self) -> Mask:
        """The rows that constrain x: all but `Free` ones, and inequalities without a limit."""
        kinds = self.layout.kinds
        return (kinds != FREE) & ((self.b < INFINITE) | (kinds != NONNEG))

    def objective(self, x: Vector) -> float:
        """xᵀPx/2 + cᵀx, without the offset."""
        return dot(self.c, x) + (0 if self.P is None else dot(x, self.P.dot(x)) / 2)
