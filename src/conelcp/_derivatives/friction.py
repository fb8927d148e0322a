"""The derivative of contact forces.

The standard form has the variables r_T/mu and the slacks mu · u_T. While those variables are held,
a change in mu moves r, and changes the slacks as a change in q would. So it needs no other solve.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from conelcp._base.errors import InputError
from conelcp._base.precision import quietly
from conelcp._base.types import MatrixLike, Vector
from conelcp._derivatives.complementarity import as_matrix_change, outer, vector_or_zero
from conelcp._derivatives.sensitivity import Sensitivity, where_unique
from conelcp._posing.friction import pose_friction
from conelcp._problems import inputs
from conelcp._problems.friction import ContactProblem, FrictionCones, LocalDynamics

# A contact that separates at more than this share of ‖q‖ is plainly open.
_SEPARATING = 1e-6
# One that slips at less than this share has no direction of slip.
_AT_REST = 1e-12


def _without_open_friction(problem: ContactProblem, r: Vector) -> ContactProblem:
    """The same problem near r, with the open contacts frictionless.

    That shrinks it, and drops the multiplier that ties an open contact's sliding cone to its
    rolling cone, which has no unique value.
    """
    friction, u = problem.friction, problem.dynamics.motion(r)[1]
    states = friction.states(r, u, problem.law, -np.inf, _SEPARATING * problem.q_norm)
    coefficients = friction.coefficients * (states != "open")[:, None]
    return replace(problem, friction=FrictionCones(coefficients, friction.dimension))


def _coefficient_effects(problem: ContactProblem, r: Vector) -> tuple[Vector, Vector]:
    """The changes in r and in q that a unit change in a coefficient amounts to.

    Both are indexed by contact, by coefficient (mu or mu_r) and by component.
    """
    friction = problem.friction
    shape = friction.contacts, 1, friction.dimension
    forces, velocities = r.reshape(shape), problem.dynamics.motion(r)[1].reshape(shape)
    mu = friction.coefficients[:, :, None]
    limited = np.append(-1, friction.group) == np.arange(mu.shape[1])[:, None]
    # At mu = 0 the derivative is one-sided: friction sets in against the slip.
    slip = limited * velocities
    speed = np.linalg.norm(slip, axis=2, keepdims=True)
    onset = np.where(speed > _AT_REST * problem.q_norm, -forces[:, :, :1] * slip / speed, 0)
    lift = speed * (np.arange(friction.dimension) == 0) * (problem.law == "convex")
    return np.where(mu > 0, limited * forces / mu, onset), np.where(mu > 0, slip / mu, -lift)


class FrictionDerivative:
    """The linear map from changes in the data to the change in the forces r.

    See `FrictionProblem.derivative`.

    Attributes:
        r: the forces differentiated: the solution or, with smoothing, those of the central path.
    """

    @quietly
    def __init__(self, problem: ContactProblem, r: Vector, sparse: bool, smoothing: float) -> None:
        assert isinstance(problem.dynamics, LocalDynamics)
        self._W = problem.dynamics.W
        self._pattern = self._W if sparse else None
        if smoothing == 0:
            problem = _without_open_friction(problem, r)
        self._sensitivity = Sensitivity(pose_friction(problem), r, smoothing)
        self._r: Vector = self._sensitivity.point
        self.r = self._r.copy()
        self._on_r, self._on_q = _coefficient_effects(problem, self._r)

    def forward(
        self,
        *,
        dW: MatrixLike | None = None,
        dq: ArrayLike | None = None,
        dmu: ArrayLike | None = None,
        dmu_r: ArrayLike | None = None,
    ) -> Vector:
        """The change in r along a change in the data. That in u is W dr + dW r + dq.

        `dmu` and `dmu_r` have an entry for each contact, or one for all. A force that is not unique
        gets NaN.
        """
        n, (contacts, groups, _) = self._r.size, self._on_r.shape
        if dmu_r is not None and groups == 1:
            raise InputError("dmu_r needs a problem with rolling resistance, mu_r")
        change, shift = vector_or_zero(dq, "dq", n), np.zeros(n)
        freedom, spread = self._sensitivity.freedom, None
        if dW is not None:
            matrix = as_matrix_change(dW, "W", (n, n))
            change, spread = matrix.dot(self._r, change), matrix.dot(freedom)
        for group, (name, move) in enumerate((("dmu", dmu), ("dmu_r", dmu_r))):
            if move is not None:
                moves = inputs.as_broadcast(move, name, contacts)[:, None]
                shift += (moves * self._on_r[:, group]).ravel()
                change += (moves * self._on_q[:, group]).ravel()
        change = self._W.dot(shift, change)
        return where_unique(shift + self._sensitivity.forward(change, spread), freedom)

    def reverse(self, gradient: ArrayLike) -> tuple[MatrixLike, ...]:
        """From a function's gradient in r, its gradients in W, q, mu and, if there is one, mu_r.

        For a sparse W the first is sparse, on the nonzero entries of W. Those in mu and mu_r have
        an entry for each contact; add them up for a coefficient that all contacts share.
        """
        in_r = inputs.as_vector(gradient, "gradient", self._r.size)
        in_q = self._sensitivity.reverse(in_r)
        in_shift = in_r + self._W.transposed_dot(in_q)
        shape = self._on_r.shape[0], 1, self._on_r.shape[2]
        terms = self._on_r * in_shift.reshape(shape) + self._on_q * in_q.reshape(shape)
        return outer(in_q, self._r, self._pattern), in_q, *terms.sum(axis=2).T
