"""What the engine needs of a problem: its standard form, and a verifier on the original data."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from conelcp._base.records import Status
from conelcp._base.types import Vector
from conelcp._cones.base import Layout
from conelcp._cones.product import Product
from conelcp._linalg.balance import balance
from conelcp._linalg.csr import Csr
from conelcp._linalg.vectors import dot, max_abs
from conelcp._methods.problem import ScaledProblem
from conelcp._newton.system import NewtonSystem

EPSILON = float(np.finfo(float).eps)
# A certificate must show that any solution would be 1e8 times the data, in balanced units; or 1e6
# times, if it is exact to the last digits and only rounding keeps it from showing more.
_WEAKEST, _WEAKEST_EXACT, _EXACT_ERROR = 1e-8, 1e-6, 1e-15
# One with a violation this small ends a solve at once. A larger one may yet give way to a solution.
_FINAL_ERROR = 1e-13
# Blocks of a certificate below this share of it are what an interior point leaves of zero.
_NEGLIGIBLE = 1e-12


class Answer(NamedTuple):
    """A verified point. `tol` bounds `residual`; `error` is a sharper measure, where there is
    one, which the exact finish goes on reducing. `fields` are the result's own."""

    residual: float
    error: float
    fields: dict[str, Any]


class Refutation(NamedTuple):
    """A certificate, with its violation in balanced units: relative to what it proves (any
    solution is at least 1/`weakness` in size), and relative to its own size."""

    status: Status
    certificate: Vector
    weakness: float
    backward_error: float

    @property
    def is_final(self) -> bool:
        return self.backward_error <= _FINAL_ERROR


def stronger(old: Refutation | None, new: Refutation | None) -> Refutation | None:
    """The better of an acceptable certificate and a candidate."""
    if new is None:
        return old
    limit = _WEAKEST_EXACT if new.backward_error <= _EXACT_ERROR else _WEAKEST
    if new.weakness > limit or (old is not None and old.backward_error <= new.backward_error):
        return old
    return new


class Task(ABC):
    """A problem restated as z ∈ K ⊥ Mz + q ∈ K*, with K made of free and symmetric cones."""

    units: Vector
    cones: Product
    # Whether M's values stay the same throughout a solve.
    is_linear = True
    # Whether M is known to be monotone.
    is_monotone = False
    # Whether an answer within `tol` is still polished.
    wants_exact_finish = True

    def __init__(self, matrix: Csr, q: Vector, layout: Layout, like: "Task | None" = None) -> None:
        """`like` is an earlier task, whose work is reused if it has the same matrix."""
        self.matrix, self.q, self.layout = matrix, q, layout
        if like is not None and like.matrix is matrix and like.layout is layout:
            self.units, self.cones = like.units, like.cones
        else:
            self.units = self._balanced_units()
            self.cones = Product(layout)
        # In balanced units z is z / units and s is s · units, both measured against how far
        # z = 0 is from being a solution.
        self.scale = max_abs(self.cones.project(-self.units * q))

    def _balanced_units(self) -> Vector:
        return balance(self.matrix, self.q, self.layout.heads)[0]

    def model(self, newton: NewtonSystem, rows: Vector, columns: Vector) -> ScaledProblem:
        """For the scaled variables z / columns and s · rows."""
        return ScaledProblem(newton, rows * self.q)

    @abstractmethod
    def renewed(self) -> "Task":
        """The same task, built without `like`."""

    def user_pair(self, z: Vector, s: Vector) -> tuple[Vector, Vector]:
        """What a callback is shown of a standard point."""
        return z, s

    @abstractmethod
    def verify(self, z: Vector, s: Vector) -> Answer:
        """The user's answer for this standard point, judged on the original data."""

    @abstractmethod
    def refute(self, z: Vector) -> Refutation | None:
        """The certificate that this standard direction gives, judged on the original data."""

    def _refute_standard(self, z: Vector) -> Refutation | None:
        """y ∈ K with −Mᵀy ∈ K* and qᵀy < 0."""
        y = self.cones.project(z / self.units)
        size = max_abs(y)
        if not 0 < size < np.inf or self.scale == 0:
            return None
        if not self.is_monotone:
            y[self.layout.block_maxima(np.abs(y)) < _NEGLIGIBLE * size] = 0
        y *= self.units / size
        excess = self.cones.project(self.matrix.transposed_dot(y))
        violation = max_abs(self.units * excess)
        if not self.is_monotone:
            # A P-matrix always has a solution, yet can pass in norm: hold each row to its terms.
            terms = self.matrix.with_data(np.abs(self.matrix.data)).transposed_dot(np.abs(y))
            if (np.abs(excess) > _WEAKEST * self.layout.block_maxima(terms)).any():
                return None
        rounding = EPSILON * dot(np.abs(self.q), np.abs(y))
        gain = (-dot(self.q, y) - y.size * rounding) / self.scale
        if not gain > 0:
            return None
        return Refutation(Status.INFEASIBLE, y, (violation + EPSILON) / gain, violation)
