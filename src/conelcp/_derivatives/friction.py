"""The derivative of contact forces and, in the global form, of the bodies' velocities.

The unknowns y are r, or v and r, and their slacks are Ay plus a constant. The standard form has the
variables r_T/mu and the slacks mu · u_T. While those variables are held, a change in mu or in a
bound shifts r, and changes the slacks as a change in q would. So it needs no other solve.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from conelcp._base.errors import InputError, NotDifferentiableError
from conelcp._base.precision import quietly
from conelcp._base.types import MatrixLike, Vector
from conelcp._derivatives.complementarity import (
    as_matrix_change,
    bound_shares,
    outer,
    vector_or_zero,
)
from conelcp._derivatives.sensitivity import Sensitivity, where_unique
from conelcp._linalg.csr import Csr
from conelcp._linalg.matrices import Triplets, assemble, skew_pair, triplets
from conelcp._posing.friction import pose_friction
from conelcp._problems import inputs
from conelcp._problems.friction import ContactProblem, GlobalDynamics, LocalDynamics
from conelcp._problems.friction_cones import FrictionCones
from conelcp._reductions.friction import MotionToCones

# A contact that separates at more than this share of ‖q‖ is plainly open.
_SEPARATING = 1e-6
# One that slips at less than this share has no direction of slip.
_AT_REST = 1e-12


def _without_open_friction(problem: ContactProblem, r: Vector) -> ContactProblem:
    """The same problem near r, with the open contacts frictionless.

    That shrinks it, and drops the multiplier that ties an open contact's sliding cone to its
    rolling cone, which has no unique value.
    """
    cones, u = problem.friction, problem.dynamics.motion(r)[1]
    states = cones.states(r, u, problem.law, -np.inf, _SEPARATING * problem.q_norm)
    mu = cones.mu * (states != "open")[:, None]
    return replace(problem, friction=FrictionCones(cones.lower, cones.upper, mu, cones.rolls))


def _global_entries(M: Csr | None, H: Csr | None, bodies: int) -> list[Triplets]:
    """Those of [M −H; Hᵀ 0]."""
    parts = [] if M is None else [triplets(M)]
    if H is not None:
        rows, columns, values = triplets(H)
        parts += skew_pair(columns + bodies, rows, values)
    return parts


class _Response:
    """What the two forms share: the map from changes in the data to that in y, and its transpose.

    A *coefficient* is mu, mu_r, or one column of an elliptic mu.
    """

    @quietly
    def __init__(
        self, problem: ContactProblem, r: Vector, is_elliptic: bool, smoothing: float
    ) -> None:
        dynamics, cones = problem.dynamics, problem.friction
        if isinstance(dynamics, GlobalDynamics):
            self.bodies, start = dynamics.f.size, np.append(dynamics.motion(r)[0], r)
            entries = _global_entries(dynamics.M, dynamics.H, self.bodies)
        else:
            self.bodies, start, entries = 0, r, [triplets(dynamics.W)]
        self._problem, self._size = problem, start.size
        self._matrix = self._assembled(entries, dynamics.compliance)
        near = problem if smoothing else _without_open_friction(problem, r)
        posed = pose_friction(near, MotionToCones)
        self._sensitivity = Sensitivity(posed, start, smoothing, self.bodies or None)
        self.y: Vector = self._sensitivity.point
        self._u = dynamics.motion(self.y[self.bodies :])[1]
        self._first = self.bodies + cones.bounded
        self._rows = slice(self.bodies, self._first)
        self._shares = bound_shares(
            self.y[self._rows], self._u[: cones.bounded], cones.lower, cones.upper
        )
        component = np.arange(cones.dimension)
        self._is_table, self._is_elliptic = is_elliptic, is_elliptic and cones.dimension > 2
        owner = component - 1 if self._is_elliptic else (component - 1) // 2
        # Which components each coefficient limits.
        self._limited = owner == np.arange(owner[-1] + 1)[:, None]
        self._mu = cones.mu[:, self._limited.argmax(axis=1) - 1, None]
        self._arguments = problem, r, is_elliptic, smoothing

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy makes its own factors."""
        return type(self), self._arguments

    def _assembled(self, entries: list[Triplets], compliance: Vector) -> Csr:
        forces = np.arange(self.bodies, self._size)
        return assemble((self._size, self._size), [*entries, (forces, forces, compliance)])

    @quietly
    def _coefficient_effects(self, y: Vector) -> tuple[Vector, Vector]:
        """The changes in r and in q that a unit change in a coefficient amounts to.

        Both are indexed by contact, by coefficient and by component. The first is linear in y.
        """
        cones, mu = self._problem.friction, self._mu
        shape = cones.contacts, 1, cones.dimension
        forces = y[self._first :].reshape(shape)
        slip = self._limited * self._u[cones.bounded :].reshape(shape)
        # At mu = 0 the derivative is one-sided: friction sets in against the slip.
        speed = np.linalg.norm(slip, axis=2, keepdims=True)
        is_slipping = speed > _AT_REST * self._problem.q_norm
        onset = np.where(is_slipping, -forces[:, :, :1] * slip / speed, 0)
        lift = speed * (np.arange(cones.dimension) == 0) * (self._problem.law == "convex")
        on_r = np.where(mu > 0, self._limited * forces / mu, onset)
        return on_r, np.where(mu > 0, slip / mu, -lift)

    def _coefficient_changes(self, dmu: ArrayLike | None, dmu_r: ArrayLike | None) -> Vector:
        changes = np.zeros(self._mu.shape[:2])
        if dmu_r is not None:
            if not self._problem.friction.rolls:
                raise InputError("dmu_r needs a problem with rolling resistance, mu_r")
            changes[:, 1] = inputs.as_broadcast(dmu_r, "dmu_r", len(changes))
        if dmu is not None and not (self._is_elliptic or (self._is_table and np.ndim(dmu) == 2)):
            changes[:, 0] = inputs.as_broadcast(dmu, "dmu", len(changes))
        elif dmu is not None:
            if (table := inputs.real_array(dmu, "dmu")).ndim and table.shape != changes.shape:
                raise InputError(f"dmu has shape {table.shape}, but mu has {changes.shape}")
            changes += inputs.as_vector(table.ravel(), "dmu").reshape(table.shape)
            if self._is_elliptic and changes[self._mu[:, :, 0] == 0].any():
                raise NotDifferentiableError("an elliptic cone has no derivative in an axis of 0")
        return changes

    def forward(
        self,
        entries: list[Triplets],
        constant: Vector,
        dmu: ArrayLike | None,
        dmu_r: ArrayLike | None,
        dbounds: tuple[ArrayLike | None, ArrayLike | None],
        dcompliance: ArrayLike | None,
    ) -> Vector:
        """For a change of these entries in A, and of this constant in the slacks."""
        cones, freedom = self._problem.friction, self._sensitivity.freedom
        give = inputs.as_broadcast(
            0 if dcompliance is None else dcompliance, "dcompliance", cones.size
        )
        matrix, moves = self._assembled(entries, give), self._coefficient_changes(dmu, dmu_r)

        def moved(effect: Vector) -> Vector:
            return np.append(np.zeros(self._first), np.einsum("cg,cgi->ci", moves, effect))

        shift, on_q = map(moved, self._coefficient_effects(self.y))
        for name, share, move in zip(("dlower", "dupper"), self._shares, dbounds, strict=True):
            if move is not None:
                shift[self._rows] += share * inputs.as_broadcast(move, name, cones.bounded)
        change = self._matrix.dot(shift, matrix.dot(self.y, constant + on_q))
        spread = self._matrix.dot(moved(self._coefficient_effects(freedom)[0]), matrix.dot(freedom))
        return where_unique(shift + self._sensitivity.forward(change, spread), freedom)

    def reverse(self, gradient: Vector) -> tuple[Vector, list[Vector]]:
        """The gradient in the slacks' constant, and those in mu and, if there is one, in mu_r."""
        in_q, in_shift = self._adjoints(gradient)
        on_r, on_q = self._coefficient_effects(self.y)
        shape, contacts = (len(on_r), 1, on_r.shape[2]), slice(self._first, None)
        terms = on_r * in_shift[contacts].reshape(shape) + on_q * in_q[contacts].reshape(shape)
        table = terms.sum(axis=2)
        if self._is_elliptic:
            return in_q, [np.where(self._mu[:, :, 0] > 0, table, np.nan)]
        return in_q, [table] if self._is_table else list(table.T)

    def reverse_rows(self, gradient: Vector) -> tuple[Vector, Vector, Vector]:
        in_q, in_shift = self._adjoints(gradient)
        in_lower, in_upper = (share * in_shift[self._rows] for share in self._shares)
        return in_lower, in_upper, (in_q * self.y)[self.bodies :]

    def _adjoints(self, gradient: Vector) -> tuple[Vector, Vector]:
        in_q = self._sensitivity.reverse(gradient)
        return in_q, gradient + self._matrix.transposed_dot(in_q)


class FrictionDerivative:
    """The linear map from changes in the data to the change in the forces r.

    See `FrictionProblem.derivative`.

    Attributes:
        r: the forces differentiated: the solution or, with smoothing, those of the central path.
    """

    def __init__(
        self, problem: ContactProblem, r: Vector, sparse: bool, is_elliptic: bool, smoothing: float
    ) -> None:
        assert isinstance(problem.dynamics, LocalDynamics)
        self._pattern = problem.dynamics.W if sparse else None
        self._response = _Response(problem, r, is_elliptic, smoothing)
        self.r = self._response.y.copy()

    def forward(
        self,
        *,
        dW: MatrixLike | None = None,
        dq: ArrayLike | None = None,
        dmu: ArrayLike | None = None,
        dmu_r: ArrayLike | None = None,
        dlower: ArrayLike | None = None,
        dupper: ArrayLike | None = None,
        dcompliance: ArrayLike | None = None,
    ) -> Vector:
        """The change in r along a change in the data. A force that is not unique gets NaN.

        `dmu` and `dmu_r` have an entry for each contact, or one for all. For elliptic cones `dmu`
        has the shape of mu.
        """
        n = self._response.y.size
        entries = [] if dW is None else [triplets(as_matrix_change(dW, "W", (n, n)))]
        change = vector_or_zero(dq, "dq", n)
        return self._response.forward(entries, change, dmu, dmu_r, (dlower, dupper), dcompliance)

    def reverse(self, gradient: ArrayLike) -> tuple[MatrixLike, ...]:
        """From a function's gradient in r, its gradients in W, q, mu and, if there is one, mu_r.

        For a sparse W the first is sparse, on the nonzero entries of W. Those in mu and mu_r have
        an entry for each contact; add them up for a coefficient that all contacts share.
        """
        r = self._response.y
        in_q, in_coefficients = self._response.reverse(
            inputs.as_vector(gradient, "gradient", r.size)
        )
        return outer(in_q, r, self._pattern), in_q, *in_coefficients

    def reverse_rows(self, gradient: ArrayLike) -> tuple[Vector, Vector, Vector]:
        """From a function's gradient in r, its gradients in lower, upper and compliance."""
        size = self._response.y.size
        return self._response.reverse_rows(inputs.as_vector(gradient, "gradient", size))


class GlobalFrictionDerivative:
    """The linear map from changes in the data to the changes in the velocities v and the forces r.

    See `GlobalFrictionProblem.derivative`.

    Attributes:
        v, r: the point differentiated: the solution or, with smoothing, that of the central path.
    """

    def __init__(
        self,
        problem: ContactProblem,
        r: Vector,
        sparse: tuple[bool, bool],
        is_elliptic: bool,
        smoothing: float,
    ) -> None:
        dynamics = problem.dynamics
        assert isinstance(dynamics, GlobalDynamics)
        self._on_M = dynamics.M if sparse[0] else None
        self._on_H = dynamics.H if sparse[1] else None
        self._response = _Response(problem, r, is_elliptic, smoothing)
        self._v, self._r = np.split(self._response.y, [dynamics.f.size])
        self.v, self.r = self._v.copy(), self._r.copy()

    def forward(
        self,
        *,
        dM: MatrixLike | None = None,
        dH: MatrixLike | None = None,
        df: ArrayLike | None = None,
        dw: ArrayLike | None = None,
        dmu: ArrayLike | None = None,
        dmu_r: ArrayLike | None = None,
        dlower: ArrayLike | None = None,
        dupper: ArrayLike | None = None,
        dcompliance: ArrayLike | None = None,
    ) -> tuple[Vector, Vector]:
        """The changes in v and r. An entry that is not unique, or a force with a kink, gets NaN."""
        n, m = self._v.size, self._r.size
        of_M = None if dM is None else as_matrix_change(dM, "M", (n, n))
        of_H = None if dH is None else as_matrix_change(dH, "H", (n, m))
        change = np.append(-vector_or_zero(df, "df", n), vector_or_zero(dw, "dw", m))
        dy = self._response.forward(
            _global_entries(of_M, of_H, n), change, dmu, dmu_r, (dlower, dupper), dcompliance
        )
        return dy[:n], dy[n:]

    def reverse(
        self, in_v: ArrayLike | None = None, in_r: ArrayLike | None = None
    ) -> tuple[MatrixLike, ...]:
        """From a function's gradients in v and r, those in M, H, f, w, mu and any mu_r.

        That in a sparse M or H is sparse, on the matrix's nonzero entries.
        """
        in_q, in_coefficients = self._response.reverse(self._joined(in_v, in_r))
        in_f, in_w = -in_q[: self._v.size], in_q[self._v.size :]
        in_H = outer(in_f, self._r, self._on_H) + outer(self._v, in_w, self._on_H)
        return outer(-in_f, self._v, self._on_M), in_H, in_f, in_w, *in_coefficients

    def reverse_rows(
        self, in_v: ArrayLike | None = None, in_r: ArrayLike | None = None
    ) -> tuple[Vector, Vector, Vector]:
        """From a function's gradients in v and r, those in lower, upper and compliance."""
        return self._response.reverse_rows(self._joined(in_v, in_r))

    def _joined(self, in_v: ArrayLike | None, in_r: ArrayLike | None) -> Vector:
        of_v = vector_or_zero(in_v, "in_v", self._v.size)
        return np.append(of_v, vector_or_zero(in_r, "in_r", self._r.size))
