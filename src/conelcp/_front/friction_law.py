"""The friction cones and the error of a contact law, in the user's own variables."""

import math

import numpy as np
from numpy.typing import NDArray

from conelcp._base.types import Vector
from conelcp._front.task import EPSILON
from conelcp._linalg.vectors import dot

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

    def error(self, r: Vector, u: Vector, law: str) -> float:
        """‖r − Π(r − û)‖₂, never hidden by the rounding of a huge r."""
        modified = self.modified(u, law)
        z = r - modified
        projected = self.project(z)
        # Where the projection changes nothing the error is û itself, without any rounding.
        error = np.where(projected == z, modified, np.abs(r - projected) + EPSILON * np.abs(r))
        norm = math.sqrt(dot(error, error))
        return math.inf if math.isnan(norm) else norm

    def states(
        self, r: Vector, u: Vector, law: str, r_noise: float, u_noise: float
    ) -> NDArray[np.str_]:
        """Open if it separates or carries no force, else sliding if it has tangential velocity."""
        normal, _, speeds = self._split(self.modified(u, law))
        separates = normal - (self.coefficients * speeds).sum(axis=1) > u_noise
        closed = np.where(speeds[:, 0] > u_noise, "sliding", "sticking")
        return np.where(separates | (r[:: self.dimension] <= r_noise), "open", closed)
