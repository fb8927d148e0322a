"""A friction problem as the general route sees it. Its M may be any regular matrix."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from conelcp._base.errors import InputError
from conelcp._base.types import Vector
from conelcp._cones.base import FREE, Layout
from conelcp._linalg.balance import balance
from conelcp._linalg.csr import Csr
from conelcp._linalg.vectors import dot
from conelcp._newton.system import NewtonSystem
from conelcp._problems.friction_cones import FrictionCones
from conelcp._problems.motion import ContactData, mobility_of

# A solve with the mass matrix that errs by more than this shows it to be singular.
_SINGULAR_MASS = 1e-8
LAWS = ("coulomb", "convex")


@dataclass(frozen=True, eq=False)
class LocalDynamics:
    """u = Wr + q + compliance · r."""

    W: Csr
    q: Vector
    compliance: Vector

    def motion(self, r: Vector) -> tuple[None, Vector]:
        """No body velocities, and the contact velocities u."""
        return None, self.W.dot(r) + self.q + self.compliance * r


class GlobalDynamics:
    """Mv = Hr + f and u = Hᵀv + w + compliance · r."""

    def __init__(self, M: Csr, H: Csr, f: Vector, w: Vector, compliance: Vector) -> None:
        self.M, self.H, self.f, self.w, self.compliance = M, H, f, w, compliance
        layout = Layout.of_coordinates(np.full(f.size, FREE))
        self._units = balance(M, f, layout.heads)[0]
        self._mass = NewtonSystem(M.scaled(self._units, self._units), layout)
        self._mass.may_pivot, self._mass.regularisation = True, 0
        self._mass.factor()
        self._mass.solve(np.cos(np.arange(f.size)), None, 0)
        if not self._mass.error <= _SINGULAR_MASS:
            raise InputError("M is singular; a mass matrix must be positive definite")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.M, self.H, self.f, self.w, self.compliance)

    def motion(self, r: Vector) -> tuple[Vector, Vector]:
        """The body velocities v and the contact velocities u."""
        v = self._units * self._mass.solve(-self._units * (self.H.dot(r) + self.f), None, 0).x
        return v, self.H.transposed_dot(v) + self.w + self.compliance * r


@dataclass(frozen=True, eq=False)
class ContactProblem:
    """Find forces r ∈ K with r ⊥ û ∈ K*, where û is the velocity that `law` prescribes."""

    dynamics: LocalDynamics | GlobalDynamics
    friction: FrictionCones
    law: str
    mobility: Vector  # about the diagonal of W

    @classmethod
    def of(cls, data: ContactData, law: str) -> Self:
        compliance = np.zeros(data.cones.size) if data.compliance is None else data.compliance
        dynamics: LocalDynamics | GlobalDynamics
        if data.jacobian is None or data.f is None:
            dynamics = LocalDynamics(data.matrix, data.constant, compliance)
        else:
            H = data.jacobian.transposed()
            dynamics = GlobalDynamics(data.matrix, H, data.f, data.constant, compliance)
        return cls(dynamics, data.cones, law, mobility_of(data))

    @cached_property
    def q_norm(self) -> float:
        """‖q‖₂, the size of the contact velocities without contact forces."""
        q = self.dynamics.motion(np.zeros(self.friction.size))[1]
        return math.sqrt(dot(q, q))
