"""Restates a friction problem as a cone complementarity problem.

Each contact with friction is a second-order cone in z = (r_N, r_T/mu), and one without is a
half-line. Rolling adds a second cone, whose normal force a free multiplier ties to the first.
The global form puts the velocities v in front, as free variables.
"""

import numpy as np

from conelcp._base.types import Vector
from conelcp._cones.base import FREE, NONNEG, SECOND_ORDER, Layout
from conelcp._cones.product import Product
from conelcp._linalg.matrices import Triplets, assemble, skew_pair, triplets
from conelcp._problems.complementarity import ConeProblem, Point
from conelcp._problems.friction import ContactProblem, GlobalDynamics
from conelcp._reductions.base import Reduction


class FrictionToCones(Reduction[Vector]):
    """Its original points are the forces r. The reduced problem states the convex law."""

    def __init__(self, problem: ContactProblem) -> None:
        self._problem, friction, dynamics = problem, problem.friction, problem.dynamics
        bodies = dynamics.f.size if isinstance(dynamics, GlobalDynamics) else 0
        # A contact's slots are its components of r, with a second normal before the rolling ones.
        mu, d = friction.coefficients, friction.dimension
        factor = np.column_stack([np.ones(friction.contacts), mu[:, friction.group]])
        used, normal = factor > 0, np.arange(d) == 0
        has_two_cones = (mu > 0).sum(axis=1) == 2
        component = np.arange(d)
        if mu.shape[1] == 2:
            used, normal = np.insert(used, 3, has_two_cones, axis=1), np.insert(normal, 3, True)
            component = np.delete(np.arange(d + 1), 3)
        slot = bodies + used.cumsum().reshape(used.shape) - 1
        # Component i of r is z[place[i]] · factor[i].
        self._place, self._factor = slot[:, component].ravel(), factor.ravel()
        self._first = slot[has_two_cones, 0]
        self._second = self._first + 3
        self._ties = bodies + used.sum() + np.arange(self._first.size)
        self._size = size = bodies + used.sum() + self._ties.size

        layout = Layout.of_coordinates(np.full(size, FREE))
        kinds = np.where(mu.any(axis=1), SECOND_ORDER, NONNEG)[:, None]
        layout.kinds[slot[used]] = np.broadcast_to(kinds, used.shape)[used]
        layout.heads[slot[used]] = np.broadcast_to(normal, used.shape)[used]
        parts, q = self._dynamics()
        ones = np.ones(self._ties.size)
        parts += skew_pair(self._ties, self._first, ones)
        parts += skew_pair(self._ties, self._second, -ones)
        self.reduced = ConeProblem(assemble((size, size), parts), q, Product(layout))

    def _dynamics(self) -> tuple[list[Triplets], Vector]:
        """The entries of the reduced matrix that state the motion, and the reduced q."""
        dynamics, place, factor = self._problem.dynamics, self._place, self._factor
        if isinstance(dynamics, GlobalDynamics):
            rows, columns, values = triplets(dynamics.H)
            q = self._gathered(dynamics.w)
            q[: dynamics.f.size] = -dynamics.f
            coupling = skew_pair(place[columns], rows, values * factor[columns])
            return [triplets(dynamics.M), *coupling], q
        rows, columns, values = triplets(dynamics.W.scaled(factor, factor))
        return [(place[rows], place[columns], values)], self._gathered(dynamics.q)

    def _gathered(self, u: Vector) -> Vector:
        """Contact velocities as slacks of the reduced problem."""
        return np.bincount(self._place, self._factor * u, self._size).astype(float)

    def restore_point(self, point: Point) -> Vector:
        return self.restore_ray(point.x)

    def restore_ray(self, ray: Vector) -> Vector:
        return ray[self._place] * self._factor

    def reduce_point(self, point: Vector) -> Point:
        v, u = self._problem.dynamics.motion(point)
        z, used = np.zeros(self._size), self._factor > 0
        z[self._place[used]] = point[used] / self._factor[used]
        z[self._second] = z[self._first]
        if v is not None:
            z[: v.size] = v
        s = self._gathered(self._problem.friction.modified(u, self._problem.law))
        # The second cone takes just enough of û_N to hold its own tangential part.
        s[self._second] = np.hypot(s[self._second + 1], s[self._second + 2])
        s[self._first] -= s[self._second]
        z[self._ties] = s[self._second] if self._problem.law == "convex" else 0
        return Point(z, s)
