"""Verifies contact forces by the error measure that the field uses."""

import math

import numpy as np

from conelcp._base.precision import EPSILON, ROUNDING
from conelcp._base.records import Status
from conelcp._base.types import Vector
from conelcp._linalg.vectors import dot, max_abs
from conelcp._problems.friction import ContactProblem, LocalDynamics
from conelcp._verifiers.base import Answer, Certificate
from conelcp._verifiers.proofs import is_clearly_negative


class FrictionVerifier:
    def __init__(self, problem: ContactProblem) -> None:
        self.problem = problem

    def verify(self, r: Vector, tol: float) -> Answer:
        v, u = self.problem.dynamics.motion(r)
        error = self.error(r, u, self.problem.law)
        return Answer(error, error, {"r": r, "u": u, "v": v})

    def error(self, r: Vector, u: Vector, law: str) -> float:
        """‖r − Π(r − û)‖₂ / ‖q‖₂, never hidden by the rounding of a huge r."""
        modified = self.problem.friction.modified(u, law)
        z = r - modified
        projected = self.problem.friction.project(z)
        # Where the projection changes nothing the error is û itself, without any rounding.
        error = np.where(projected == z, modified, np.abs(r - projected) + EPSILON * np.abs(r))
        norm = math.sqrt(dot(error, error))
        return math.inf if math.isnan(norm) else norm / (self.problem.q_norm or 1)

    def certify(self, ray: Vector, tol: float) -> Certificate | None:
        """Accepts forces r ∈ K that move nothing, with qᵀr < 0. They refute the convex law only."""
        friction, dynamics = self.problem.friction, self.problem.dynamics
        if self.problem.law != "convex" or not 0 < (size := max_abs(ray)) < math.inf:
            return None
        r = ray / size
        if isinstance(dynamics, LocalDynamics):  # −Wᵀr ∈ K*
            constant, terms = dynamics.q, dynamics.W.transposed_terms(r)
            at_rest = self._vanishes(friction.project(dynamics.W.transposed_dot(r)), terms)
        else:  # Hr = 0, which makes qᵀr equal to wᵀr
            constant = dynamics.w
            at_rest = bool((np.abs(dynamics.H.dot(r)) <= ROUNDING * dynamics.H.terms(r)).all())
        leeway = tol * self.problem.q_norm * math.sqrt(dot(r, r))
        proves = (
            at_rest
            and self._vanishes(r - friction.project(r), np.abs(r))
            and is_clearly_negative(dot(constant, r) + leeway, dot(np.abs(constant), np.abs(r)))
        )
        return Certificate(Status.INFEASIBLE, r) if proves else None

    def _vanishes(self, vector: Vector, terms: Vector) -> bool:
        """Whether each contact's part of the vector is no more than the rounding of its terms."""
        shape = self.problem.friction.contacts, self.problem.friction.dimension
        allowed = ROUNDING * terms.reshape(shape).max(axis=1, keepdims=True)
        return bool((np.abs(vector).reshape(shape) <= allowed).all())
