"""Frictional contact problems: the cones of the forces, and the motion that forces cause."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from conelcp._base.errors import InputError
from conelcp._base.types import Vector
from conelcp._cones.base import FREE, Layout
from conelcp._linalg.balance import balance
from conelcp._linalg.csr import Csr
from conelcp._linalg.vectors import dot
from conelcp._newton.system import NewtonSystem

# A solve with the mass matrix that errs by more than this shows it to be singular.
_SINGULAR_MASS = 1e-8
LAWS = ("coulomb", "convex")


class FrictionCones:
    """Per contact, r = (r_N, r_T, r_R) with ‖r_T‖ ≤ mu r_N and, if it rolls, ‖r_R‖ ≤ mu_r r_N."""

    def __init__(self, coefficients: Vector, dimension: int) -> None:
        """`coefficients` has a row per contact: mu, and mu_r where there is rolling."""
        self.coefficients, self.dimension = coefficients, dimension
        self.contacts, groups = coefficients.shape
        self.size = self.contacts * dimension
        # Which coefficient limits each component after the normal one.
        self.group = np.arange(dimension - 1) // 2 if groups == 2 else np.zeros(dimension - 1, int)
        self._members = np.equal.outer(self.group, np.arange(groups)).astype(float)

    def _split(self, vector: Vector) -> tuple[Vector, Vector, Vector]:
        """Normal components, the others, and the norm of each group of those."""
        table = vector.reshape(self.contacts, self.dimension)
        tail = table[:, 1:]
        return table[:, 0], tail, np.sqrt(np.einsum("ij,jk", tail * tail, self._members))

    def modified(self, u: Vector, law: str) -> Vector:
        """û: De Saxcé's term turns Coulomb's law into complementarity."""
        if law == "convex":
            return u
        shifted = u.copy()
        shifted[:: self.dimension] += (self.coefficients * self._split(u)[2]).sum(axis=1)
        return shifted

    def project(self, z: Vector) -> Vector:
        normal, tail, norms = self._split(z)
        mu = self.coefficients
        # Each choice of binding limits gives a lower bound on r_N, and the right one attains it.
        pulls, stiffness = mu * norms, mu * mu
        height = np.maximum(normal, ((normal[:, None] + pulls) / (1 + stiffness)).max(axis=1))
        both = (normal + pulls.sum(axis=1)) / (1 + stiffness.sum(axis=1))
        height = np.maximum(np.maximum(height, both), 0)
        radius = mu * height[:, None]
        shrink = np.divide(radius, norms, out=np.ones_like(norms), where=norms > radius)
        return np.column_stack([height, tail * shrink[:, self.group]]).ravel()

    def states(
        self, r: Vector, u: Vector, law: str, r_noise: float, u_noise: float
    ) -> NDArray[np.str_]:
        """Open if it separates or carries no force, else sliding if it has tangential velocity."""
        normal, _, speeds = self._split(self.modified(u, law))
        separates = normal - (self.coefficients * speeds).sum(axis=1) > u_noise
        closed = np.where(speeds[:, 0] > u_noise, "sliding", "sticking")
        return np.where(separates | (r[:: self.dimension] <= r_noise), "open", closed)


@dataclass(frozen=True, eq=False)
class LocalDynamics:
    """u = Wr + q."""

    W: Csr
    q: Vector

    def motion(self, r: Vector) -> tuple[None, Vector]:
        """No body velocities, and the contact velocities u."""
        return None, self.W.dot(r) + self.q


class GlobalDynamics:
    """Mv = Hr + f and u = Hᵀv + w."""

    def __init__(self, M: Csr, H: Csr, f: Vector, w: Vector) -> None:
        self.M, self.H, self.f, self.w = M, H, f, w
        layout = Layout.of_coordinates(np.full(f.size, FREE))
        self._units = balance(M, f, layout.heads)[0]
        self._mass = NewtonSystem(M.scaled(self._units, self._units), layout)
        self._mass.may_pivot, self._mass.regularisation = True, 0
        self._mass.factor()
        self._mass.solve(np.cos(np.arange(f.size)), None, 0)
        if not self._mass.error <= _SINGULAR_MASS:
            raise InputError("M is singular; a mass matrix must be positive definite")

    def motion(self, r: Vector) -> tuple[Vector, Vector]:
        """The body velocities v and the contact velocities u."""
        v = self._units * self._mass.solve(-self._units * (self.H.dot(r) + self.f), None, 0).x
        return v, self.H.transposed_dot(v) + self.w


@dataclass(frozen=True, eq=False)
class ContactProblem:
    """Find forces r ∈ K with r ⊥ û ∈ K*, where û is the velocity that `law` prescribes."""

    dynamics: LocalDynamics | GlobalDynamics
    friction: FrictionCones
    law: str

    @cached_property
    def q_norm(self) -> float:
        """‖q‖₂, the size of the contact velocities without contact forces."""
        q = self.dynamics.motion(np.zeros(self.friction.size))[1]
        return math.sqrt(dot(q, q))
