"""A friction problem as a cone complementarity problem, and its verifier.

Each contact with friction is a second-order cone in z = (r_N, r_T/mu), and one without is a
half-line. Rolling adds a second cone, whose normal force a free multiplier ties to the first.
The global form puts the velocities v in front, as free variables.
"""

import math
from dataclasses import dataclass

import numpy as np

from conelcp._base.errors import InputError
from conelcp._base.types import Indices, Vector
from conelcp._cones.base import FREE, NONNEG, Layout, SecondOrder
from conelcp._front.complementarity import ConeTask
from conelcp._front.engine import Engine
from conelcp._front.friction_law import FrictionCones
from conelcp._front.task import Answer, Refutation, Task
from conelcp._linalg.csr import Csr
from conelcp._linalg.matrices import Triplets, assemble, skew_pair, triplets
from conelcp._linalg.vectors import dot, max_abs
from conelcp._methods.coulomb import CoulombProblem, with_room_for_slip
from conelcp._methods.problem import ScaledProblem
from conelcp._newton.system import NewtonSystem

# A solve with the mass matrix that errs by more than this shows it to be singular.
_SINGULAR_MASS = 1e-8


@dataclass
class LocalDynamics:
    """u = Wr + q."""

    W: Csr
    q: Vector
    bodies = 0

    def motion(self, r: Vector) -> tuple[Vector | None, Vector]:
        return None, self.W.dot(r) + self.q

    def standard(self, place: Indices, factor: Vector) -> tuple[list[Triplets], Vector, Vector]:
        """Entries of M, the velocities' part of q, and the constant part of u."""
        rows, columns, values = triplets(self.W.scaled(factor, factor))
        return [(place[rows], place[columns], values)], np.zeros(0), self.q


class GlobalDynamics:
    """Mv = Hr + f and u = Hᵀv + w."""

    def __init__(self, M: Csr, H: Csr, f: Vector, w: Vector) -> None:
        self.M, self.H, self.f, self.w, self.bodies = M, H, f, w, f.size
        self._mass = Engine(ConeTask(M, f, Layout.of_coordinates(np.full(f.size, FREE))))
        newton = self._mass.model.newton
        newton.regularisation = 0
        newton.factor()
        newton.solve(np.cos(np.arange(f.size)), None, 0)
        if not newton.error <= _SINGULAR_MASS:
            raise InputError("M is singular; a mass matrix must be positive definite")

    def motion(self, r: Vector) -> tuple[Vector | None, Vector]:
        mass, force = self._mass, self.H.dot(r) + self.f
        v = mass.columns * mass.model.solve(-mass.rows * force, None, 0).x
        return v, self.H.transposed_dot(v) + self.w

    def standard(self, place: Indices, factor: Vector) -> tuple[list[Triplets], Vector, Vector]:
        rows, columns, values = triplets(self.H)
        coupling = skew_pair(place[columns], rows, values * factor[columns])
        return [triplets(self.M), *coupling], -self.f, self.w


Dynamics = LocalDynamics | GlobalDynamics


class FrictionTask(Task):
    wants_exact_finish = False
    # Nearly so, under the convex law; under Coulomb's, diagonal pivots still serve.
    is_monotone = True

    def __init__(self, dynamics: Dynamics, friction: FrictionCones, law: str) -> None:
        self.dynamics, self.friction, self.law = dynamics, friction, law
        # Slots of a contact: its components of r, with a second normal before the rolling ones.
        mu, d, bodies = friction.coefficients, friction.dimension, dynamics.bodies
        factor = np.column_stack([np.ones(friction.contacts), mu[:, friction.group]])
        used, normal = factor > 0, np.arange(d) == 0
        twinned = (mu > 0).sum(axis=1) == 2
        component = np.arange(d)
        if mu.shape[1] == 2:
            used, normal = np.insert(used, 3, twinned, axis=1), np.insert(normal, 3, True)
            component = np.delete(np.arange(d + 1), 3)
        slot = bodies + used.cumsum().reshape(used.shape) - 1
        self._place, self._factor = slot[:, component].ravel(), factor.ravel()
        self._first = slot[twinned, 0]
        self._second = self._first + 3
        self._ties = bodies + used.sum() + np.arange(self._first.size)
        size = bodies + used.sum() + self._ties.size

        layout = Layout.of_coordinates(np.full(size, FREE))
        kinds = np.where(mu.any(axis=1), SecondOrder._code, NONNEG)[:, None]
        layout.kinds[slot[used]] = np.broadcast_to(kinds, used.shape)[used]
        layout.heads[slot[used]] = np.broadcast_to(normal, used.shape)[used]
        parts, forces, constant = dynamics.standard(self._place, self._factor)
        ones = np.ones(self._ties.size)
        parts += skew_pair(self._ties, self._first, ones) + skew_pair(
            self._ties, self._second, -ones
        )
        matrix = assemble((size, size), parts)
        self.is_linear = law == "convex"
        if not self.is_linear:
            matrix = with_room_for_slip(matrix, layout)
        q = self._gathered(constant, size)
        q[:bodies] = forces
        super().__init__(matrix, q, layout)
        free_motion = dynamics.motion(np.zeros(self._factor.size))[1]
        self.q_norm = math.sqrt(dot(free_motion, free_motion))

    def _gathered(self, u: Vector, size: int) -> Vector:
        return np.bincount(self._place, self._factor * u, size).astype(float)

    def renewed(self) -> Task:
        return self

    def model(self, newton: NewtonSystem, rows: Vector, columns: Vector) -> ScaledProblem:
        return (ScaledProblem if self.is_linear else CoulombProblem)(newton, rows * self.q)

    def forces(self, z: Vector) -> Vector:
        return z[self._place] * self._factor

    def standard_pair(self, r: Vector) -> tuple[Vector, Vector]:
        """The standard point at these forces."""
        v, u = self.dynamics.motion(r)
        z, used = np.zeros(self.q.size), self._factor > 0
        z[self._place[used]] = r[used] / self._factor[used]
        z[self._second] = z[self._first]
        if v is not None:
            z[: v.size] = v
        s = self._gathered(self.friction.modified(u, self.law), z.size)
        # The second cone takes just enough of û_N to hold its own tangential part.
        s[self._second] = np.hypot(s[self._second + 1], s[self._second + 2])
        s[self._first] -= s[self._second]
        z[self._ties] = s[self._second] if self.is_linear else 0
        return z, s

    def verify(self, z: Vector, s: Vector) -> Answer:
        r = self.forces(z)
        v, u = self.dynamics.motion(r)
        error = self.friction.error(r, u, self.law) / (self.q_norm or 1)
        return Answer(error, error, {"r": r, "u": u, "v": v})

    def refute(self, z: Vector) -> Refutation | None:
        """Forces r ∈ K that move nothing, with qᵀr < 0. They refute the convex law only."""
        proof = self._refute_standard(z) if self.is_linear else None
        if proof is None or not (r := self.forces(proof.certificate)).any():
            return None
        return proof._replace(certificate=r / max_abs(r))
