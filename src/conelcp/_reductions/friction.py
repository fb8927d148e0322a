"""Restates a friction problem as a cone complementarity problem.

Each contact with friction is a second-order cone in z = (r_N, r_T/mu), and one without is a
half-line. Rolling adds a second cone, whose normal force a free multiplier ties to the first.
The global form puts the velocities v in front, as free variables. A bounded row is a free
variable too, counted from its allowed force nearest to zero, with a multiplier for each bound.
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
        self.bodies = dynamics.f.size if isinstance(dynamics, GlobalDynamics) else 0
        lower, upper, rows = friction.lower, friction.upper, friction.bounded
        self._anchor = np.zeros(friction.size)
        self._anchor[:rows] = np.clip(0, lower, upper)
        moves = lower < upper
        # A contact's slots are its components of r, with a second normal before the rolling ones.
        mu, d = friction.mu, friction.dimension
        factor = np.column_stack([np.ones(friction.contacts), mu])
        used, normal, component = factor > 0, np.arange(d) == 0, np.arange(d)
        has_two_cones = friction.rolls & used[:, 1] & used[:, -1]
        if friction.rolls:
            used, normal = np.insert(used, 3, has_two_cones, axis=1), np.insert(normal, 3, True)
            component = np.delete(np.arange(d + 1), 3)
        begin = self.bodies + moves.sum()
        slot = begin + used.cumsum().reshape(used.shape) - 1
        # Component i of r is anchor[i] + z[place[i]] · factor[i].
        row_slot = (self.bodies + moves.cumsum() - 1).clip(0)
        self._place = np.append(row_slot, slot[:, component])
        self._factor = np.append(moves, factor)
        self._first = slot[has_two_cones, 0]
        self._second = self._first + 3
        self._ties = begin + used.sum() + np.arange(self._first.size)
        is_upper, self._bounded = np.nonzero(np.isfinite([lower, upper]) & moves)
        self._slope = np.where(is_upper, -1.0, 1.0)
        self._multipliers = begin + used.sum() + self._ties.size + np.arange(self._bounded.size)
        self._size = size = max(begin + used.sum() + self._ties.size + self._bounded.size, 1)

        layout = Layout.of_coordinates(np.full(size, FREE))
        kinds = np.where(mu.any(axis=1), SECOND_ORDER, NONNEG)[:, None]
        layout.kinds[slot[used]] = np.broadcast_to(kinds, used.shape)[used]
        layout.heads[slot[used]] = np.broadcast_to(normal, used.shape)[used]
        layout.kinds[self._multipliers] = NONNEG
        parts, q = self._dynamics()
        bounds = np.array([lower, upper])[is_upper, self._bounded]
        q[self._multipliers] = self._room = self._slope * (self._anchor[self._bounded] - bounds)
        ones = np.ones(self._ties.size)
        parts += skew_pair(self._ties, self._first, ones)
        parts += skew_pair(self._ties, self._second, -ones)
        parts += skew_pair(self._multipliers, self._place[self._bounded], self._slope)
        self.reduced = ConeProblem(assemble((size, size), parts), q, Product(layout))

    def _dynamics(self) -> tuple[list[Triplets], Vector]:
        """The entries of the reduced matrix that state the motion, and the reduced q."""
        dynamics, place, factor = self._problem.dynamics, self._place, self._factor
        give = (place, place, dynamics.compliance * factor * factor)
        if isinstance(dynamics, GlobalDynamics):
            rows, columns, values = triplets(dynamics.H)
            q = self._gathered(dynamics.w + dynamics.compliance * self._anchor)
            q[: self.bodies] = -dynamics.H.dot(self._anchor, dynamics.f)
            coupling = skew_pair(place[columns], rows, values * factor[columns])
            return [triplets(dynamics.M), *coupling, give], q
        rows, columns, values = triplets(dynamics.W.scaled(factor, factor))
        q = self._gathered(dynamics.motion(self._anchor)[1])
        return [(place[rows], place[columns], values), give], q

    def _gathered(self, u: Vector) -> Vector:
        """Contact velocities as slacks of the reduced problem."""
        return np.bincount(self._place, self._factor * u, self._size).astype(float)

    def restore_point(self, point: Point) -> Vector:
        return self._anchor + self.restore_ray(point.x)

    def restore_ray(self, ray: Vector) -> Vector:
        return ray[self._place] * self._factor

    def reduce_point(self, point: Vector) -> Point:
        v, u = self._problem.dynamics.motion(point)
        z, used = np.zeros(self._size), self._factor > 0
        z[self._place[used]] = (point - self._anchor)[used] / self._factor[used]
        z[self._second] = z[self._first]
        if v is not None:
            z[: v.size] = v
        s = self._gathered(self._problem.friction.modified(u, self._problem.law))
        # The second cone takes just enough of û_N to hold its own tangential part.
        s[self._second] = np.hypot(s[self._second + 1], s[self._second + 2])
        s[self._first] -= s[self._second]
        z[self._ties] = s[self._second] if self._problem.law == "convex" else 0
        places = self._place[self._bounded]
        z[self._multipliers] = (self._slope * s[places]).clip(0)
        s[self._multipliers] = self._room + self._slope * z[places]
        s -= np.bincount(places, self._slope * z[self._multipliers], self._size)
        return Point(z, s)


class MotionToCones(FrictionToCones):
    """The same, for original points that have the global form's velocities before the forces."""

    def restore_point(self, point: Point) -> Vector:
        return np.append(np.zeros(self.bodies), self._anchor) + self.restore_ray(point.x)

    def restore_ray(self, ray: Vector) -> Vector:
        return np.append(ray[: self.bodies], super().restore_ray(ray))

    def reduce_point(self, point: Vector) -> Point:
        return super().reduce_point(point[self.bodies :])
