"""The public face of a cone, and the layout of a product of them."""

import functools
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from conelcp._base.errors import InputError
from conelcp._base.types import Indices, Mask, Vector
from conelcp._cones.orthant import OrthantAlgebra
from conelcp._cones.product import Product, lay_out
from conelcp._cones.second_order import SecondOrderAlgebra
from conelcp._linalg.csr import Csr, mixed_rows
from conelcp._linalg.vectors import are_all

# Every cone class, at the index that is its code in a layout.
CONE_TYPES: list[type["Cone"]] = []


class Cone:
    """A block of consecutive variables and the cone they lie in."""

    __slots__ = ("_dimension",)
    _code: ClassVar[int]
    _algebra: ClassVar[Callable[..., Any] | None] = None
    _coordinatewise: ClassVar[bool] = False  # each coordinate is a cone by itself
    _has_schur_form: ClassVar[bool] = False
    _width: ClassVar[int] = 0  # the coordinates of an entry off the diagonal, in a matrix cone

    def __init_subclass__(cls) -> None:
        if "_algebra" in vars(cls):
            cls._code = len(CONE_TYPES)
            CONE_TYPES.append(cls)

    def __init__(self, n: int) -> None:
        try:
            self._dimension = -1 if isinstance(n, bool) else operator.index(n)
        except TypeError:
            self._dimension = -1
        if self._dimension < 0:
            raise InputError(f"{type(self).__name__}(n): n must be a whole number ≥ 0, not {n!r}")

    @property
    def size(self) -> int:
        """How many entries of x the block takes."""
        return self._dimension

    def project(self, z: ArrayLike) -> Vector:
        """The point of the cone nearest to z."""
        return Product(Layout.of([self])).project(self._checked(z, "z"))

    @classmethod
    def _diagonal_places(cls, size: int) -> tuple[Indices, Indices]:
        """For each coordinate of a block, the two on the diagonal whose product bounds its square.

        A second-order cone has only its first coordinate there.
        """
        return np.zeros(size, np.intp), np.zeros(size, np.intp)

    def _checked(self, vector: ArrayLike, name: str) -> Vector:
        try:
            array = np.asarray(vector).astype(np.float64, "C", casting="same_kind")
        except (TypeError, ValueError):
            raise InputError(f"{name} must hold real numbers") from None
        if array.shape != (self.size,):
            raise InputError(f"{name} has shape {array.shape}, but {self} has size {self.size}")
        return array

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._dimension})"

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and other._dimension == self._dimension

    def __hash__(self) -> int:
        return hash((type(self), self._dimension))


class Free(Cone):
    """n unrestricted variables, whose entries of s are 0."""

    _algebra = None
    _coordinatewise = True


class Zero(Cone):
    """n variables fixed at 0, whose entries of s are unrestricted: the dual of `Free`."""

    _algebra = None
    _coordinatewise = True

    def project(self, z: ArrayLike) -> Vector:
        return np.zeros_like(self._checked(z, "z"))


class Nonneg(Cone):
    """n nonnegative variables."""

    _algebra = OrthantAlgebra
    _coordinatewise = True


class SecondOrder(Cone):
    """n variables (t, v) with ‖v‖ ≤ t."""

    _algebra = SecondOrderAlgebra


FREE = Free._code
ZERO = Zero._code
NONNEG = Nonneg._code
# The codes of matrix cones all come after this one.
SECOND_ORDER = SecondOrder._code


@dataclass
class Layout:
    """For each coordinate, its cone's code and whether an irreducible cone begins there."""

    kinds: NDArray[np.int8]
    heads: Mask
    cone_types: ClassVar[list[type[Cone]]] = CONE_TYPES

    @staticmethod
    def of(cones: Sequence[Cone]) -> "Layout":
        return Layout(*lay_out(cones, NONNEG))

    @staticmethod
    def of_coordinates(kinds: ArrayLike) -> "Layout":
        """Free, zero and nonnegative coordinates, given by their codes."""
        codes = np.asarray(kinds, np.int8)
        return Layout(codes, np.ones(codes.size, bool))

    def take(self, coordinates: Indices) -> "Layout":
        """The layout of these coordinates, which must be whole blocks."""
        return Layout(self.kinds[coordinates], self.heads[coordinates])

    @functools.cached_property
    def block_numbers(self) -> Indices:
        return self.heads.cumsum() - 1

    @functools.cached_property
    def _starts(self) -> Indices:
        return self.heads.nonzero()[0]

    def block_sums(self, values: Vector) -> Vector:
        return values if self.is_polyhedral else np.add.reduceat(values, self._starts)

    def block_maxima(self, values: Vector) -> Vector:
        """Each coordinate gets the largest value in its block."""
        if self.is_polyhedral:
            return values
        return np.maximum.reduceat(values, self._starts)[self.block_numbers]

    @functools.cached_property
    def bounds(self) -> tuple[Vector, Vector]:
        """The least and the greatest value of each coordinate that is not in a curved cone."""
        lower, upper = np.full(self.kinds.size, -np.inf), np.full(self.kinds.size, np.inf)
        upper[self.kinds == ZERO] = lower[(self.kinds == ZERO) | (self.kinds == NONNEG)] = 0
        return lower, upper

    @functools.cached_property
    def second_order_heads(self) -> Indices:
        return (self.heads & (self.kinds == SECOND_ORDER)).nonzero()[0]

    def mixed(self, vector: Vector) -> Vector:
        """With the first two entries of each second-order cone replaced by their sum and
        difference. In those coordinates, u and v, the cone is uv ≥ ‖w‖² with u, v ≥ 0."""
        heads, mixed = self.second_order_heads, vector.copy()
        mixed[heads] += vector[heads + 1]
        mixed[heads + 1] = vector[heads] - vector[heads + 1]
        return mixed

    def unmixed(self, vector: Vector) -> Vector:
        """The inverse of `mixed`."""
        heads, restored = self.second_order_heads, self.mixed(vector)
        restored[heads] /= 2
        restored[heads + 1] /= 2
        return restored

    def mixed_rows(self, matrix: Csr) -> Csr:
        """The matrix with each of its columns `mixed`."""
        heads, partner = self.second_order_heads, np.zeros(self.kinds.size, np.int32)
        if not heads.size:
            return matrix
        partner[heads], partner[heads + 1] = 1, -1
        return mixed_rows(matrix, partner, 1)

    def entry_sizes(self, sizes: Vector) -> Vector:
        """Each coordinate gets √(dᵢdⱼ), for the sizes d given on the diagonal of its block.

        Dividing by these is an automorphism of the cones: it takes a matrix X to D^−½ X D^−½.
        """
        if self.is_polyhedral:
            return sizes
        row, column = self._diagonal_places
        roots = np.sqrt(sizes)
        return roots[row] * roots[column]

    @functools.cached_property
    def _diagonal_places(self) -> tuple[Indices, Indices]:
        starts = self._starts
        lengths = np.diff(starts, append=self.heads.size)
        row = starts.repeat(lengths)
        column, matrices = row.copy(), self.kinds[starts] > SECOND_ORDER
        for kind, size in set(zip(self.kinds[starts[matrices]], lengths[matrices], strict=True)):
            alike = starts[(self.kinds[starts] == kind) & (lengths == size), None]
            in_row, in_column = CONE_TYPES[kind]._diagonal_places(size)
            row[alike + np.arange(size)] += in_row
            column[alike + np.arange(size)] += in_column
        return row, column

    @property
    def is_polyhedral(self) -> bool:
        return are_all(self.heads)
