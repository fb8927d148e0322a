"""Verifies contact forces by the error measure that the field uses."""

import math

import numpy as np

from conelcp._base.precision import ROUNDING
from conelcp._base.records import Status
from conelcp._base.types import Vector
from conelcp._linalg.vectors import dot, max_abs
from conelcp._problems.friction import ContactProblem, LocalDynamics
from conelcp._problems.friction_cones import FrictionCones
from conelcp._verifiers.base import Answer, Certificate
from conelcp._verifiers.friction_error import natural_error
from conelcp._verifiers.proofs import is_clearly_negative


class FrictionVerifier:
    def __init__(self, problem: ContactProblem) -> None:
        self.problem = problem

    def verify(self, r: Vector, tol: float) -> Answer:
        v, u = self.problem.dynamics.motion(r)
        error = self.error(r, u, self.problem.law)
        return Answer(error, error, {"r": r, "u": u, "v": v})

    def error(self, r: Vector, u: Vector, law: str) -> float:
        """‖r − Π(r − û)‖₂ / ‖q‖₂, where the forces on very light bodies count for more."""
        problem = self.problem
        error = natural_error(problem.friction, r, u, problem.mobility, law) / (problem.q_norm or 1)
        return math.inf if math.isnan(error) else error

    def certify(self, ray: Vector, tol: float) -> Certificate | None:
        """Accepts forces r that may be added to any others and move nothing, with qᵀr < 0.

        They refute the convex law only.
        """
        dynamics, cones = self.problem.dynamics, self._recession_cones()
        if self.problem.law != "convex" or not 0 < (size := max_abs(ray)) < math.inf:
            return None
        r = ray / size
        # A row with a compliance gives way, so it has no part in a proof.
        r[dynamics.compliance > 0] = 0
        r[: cones.bounded] = r[: cones.bounded].clip(cones.lower, cones.upper)
        if isinstance(dynamics, LocalDynamics):
            # For all allowed forces p, rᵀu = (Wᵀr)ᵀp + qᵀr, and the first term is at most `reach`.
            constant, image = dynamics.q, dynamics.W.transposed_dot(r)
            at_rest = self._vanishes(cones.project(image), dynamics.W.transposed_terms(r))
            friction, rows = self.problem.friction, image[: cones.bounded]
            bound = np.where(rows > 0, friction.upper, friction.lower)
            reach = np.where(np.isfinite(bound), bound, 0) * rows
        else:  # Hr = 0, which makes rᵀu equal to wᵀr
            constant, reach = dynamics.w, np.zeros(0)
            at_rest = bool((np.abs(dynamics.H.dot(r)) <= ROUNDING * dynamics.H.terms(r)).all())
        leeway = tol * self.problem.q_norm * math.sqrt(dot(r, r))
        terms = dot(np.abs(constant), np.abs(r)) + np.abs(reach).sum()
        proves = (
            at_rest
            and self._vanishes(r - cones.project(r), np.abs(r))
            and is_clearly_negative(dot(constant, r) + reach.sum() + leeway, terms)
        )
        return Certificate(Status.INFEASIBLE, r) if proves else None

    def _recession_cones(self) -> FrictionCones:
        friction = self.problem.friction
        lower, upper = (np.where(np.isinf(b), b, 0) for b in (friction.lower, friction.upper))
        return FrictionCones(lower, upper, friction.mu, friction.rolls)

    def _vanishes(self, vector: Vector, terms: Vector) -> bool:
        """Whether each row's or contact's part is no more than the rounding of its terms."""
        friction = self.problem.friction
        rows, d = friction.bounded, friction.dimension
        of_contacts = terms[rows:].reshape(friction.contacts, d).max(axis=1).repeat(d)
        return bool((np.abs(vector) <= ROUNDING * np.append(terms[:rows], of_contacts)).all())
