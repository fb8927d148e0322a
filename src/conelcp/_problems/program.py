"""Conic programs."""

from dataclasses import dataclass
from typing import NamedTuple

from conelcp._base.types import Vector
from conelcp._cones.base import Layout
from conelcp._linalg.csr import Csr
from conelcp._linalg.vectors import dot

# A bound of this size or more is no bound.
INFINITE = 1e20


class ProgramPoint(NamedTuple):
    """Variables x and multipliers y."""

    x: Vector
    y: Vector


@dataclass(eq=False, slots=True)
class Program:
    """Minimise xᵀPx/2 + cᵀx + offset subject to Ax + s = b, with s in the cones of `layout`."""

    P: Csr | None
    c: Vector
    A: Csr
    b: Vector
    layout: Layout
    offset: float = 0.0

    def objective(self, x: Vector) -> float:
        """xᵀPx/2 + cᵀx, without the offset."""
        return dot(self.c, x) + (0 if self.P is None else dot(x, self.P.dot(x)) / 2)
