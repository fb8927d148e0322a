"""Complementarity problems over cones and over boxes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from conelcp._base.errors import InputError
from conelcp._base.types import Vector
from conelcp._cones.base import Layout
from conelcp._cones.product import Product
from conelcp._linalg.components import Components
from conelcp._linalg.csr import Csr

NO_BOUNDS_ON_CURVED_CONES = "lower and upper cannot be combined with second-order or matrix cones"


class Point(NamedTuple):
    """A candidate x with its slack s, which need not equal Mx + q."""

    x: Vector
    s: Vector


@dataclass(eq=False)
class ConeProblem:
    """x ∈ K ⊥ Mx + q ∈ K*. Without `Zero` cones this is the standard form that methods solve."""

    matrix: Csr
    q: Vector
    cones: Product

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_layout, (self.matrix, self.q, self.layout)

    @property
    def layout(self) -> Layout:
        return self.cones.layout

    @property
    def is_solved_by_zero(self) -> bool:
        """Whether q ∈ K*, in a standard form."""
        return self.cones.contains_dual(self.q)

    @cached_property
    def parts(self) -> Components:
        """The problem falls into these parts, each of which could be solved alone."""
        return Components(self.matrix, self.layout.heads, with_own_variable=True)

    @property
    def mixed_matrix(self) -> Csr:
        """M, with its rows in the coordinates of `Layout.mixed`."""
        return self.layout.mixed_rows(self.matrix)

    def slack(self, x: Vector) -> Vector:
        return self.matrix.dot(x, self.q)


def _from_layout(matrix: Csr, q: Vector, layout: Layout) -> ConeProblem:
    return ConeProblem(matrix, q, Product(layout))


@dataclass(eq=False)
class BoxProblem:
    """lower ≤ x ≤ upper, with Mx + q ≥ 0 where x < upper and Mx + q ≤ 0 where x > lower."""

    matrix: Csr
    q: Vector
    lower: Vector
    upper: Vector

    @cached_property
    def anchor(self) -> Vector:
        """The point of the box nearest 0. Measuring from it, a huge bound shifts nothing."""
        return np.clip(0.0, self.lower, self.upper)

    def slack(self, x: Vector) -> Vector:
        return self.matrix.dot(x, self.q)


def bounds_of(problem: ConeProblem | BoxProblem) -> tuple[Vector, Vector]:
    """The lower and upper bounds of a box, or of cones that amount to one."""
    if isinstance(problem, BoxProblem):
        return problem.lower, problem.upper
    if not problem.layout.is_polyhedral:
        raise InputError(NO_BOUNDS_ON_CURVED_CONES)
    return problem.layout.bounds
