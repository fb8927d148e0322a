"""The functions and records of `conelcp.contact`."""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

from conelcp._api.entry import as_settings
from conelcp._api.options import METHOD, MethodOptions
from conelcp._api.problem import Problem
from conelcp._api.results import Outcome, require_solved
from conelcp._base.errors import InputError
from conelcp._base.precision import quietly
from conelcp._base.types import MatrixLike, Vector
from conelcp._derivatives.complementarity import as_smoothing
from conelcp._derivatives.friction import FrictionDerivative
from conelcp._linalg.vectors import max_abs
from conelcp._paths.friction import solve_contacts
from conelcp._problems import inputs
from conelcp._problems.friction import (
    LAWS,
    ContactProblem,
    FrictionCones,
    GlobalDynamics,
    LocalDynamics,
)
from conelcp._state.budget import DEFAULT_TOL
from conelcp._state.state import SolveState

# Forces and velocities within this multiple of `tol`, relatively, count as zero in `states`.
_STATE_NOISE = 100


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FrictionResult(Outcome):
    """Contact forces r, relative velocities u and, for the global form, velocities v.

    `states` has "open", "sticking" or "sliding" for each contact.
    """

    r: Vector
    u: Vector
    v: Vector | None
    states: NDArray[np.str_]

    _shown = ("r", "u", "v")

    def _summary(self) -> dict[str, str]:
        counts = zip(*np.unique(self.states, return_counts=True), strict=True)
        contacts = ", ".join(f"{count} {state}" for state, count in counts)
        return {**super()._summary(), "contacts": contacts or "none"}


def _as_friction(
    mu: ArrayLike, mu_r: ArrayLike | None, dimension: int | None, size: int, of: str
) -> FrictionCones:
    allowed = (2, 3) if mu_r is None else (5,)
    if dimension is None:
        count = inputs.as_vector(mu, "mu").size
        # One number serves every contact; their dimension is then 3 unless it cannot be.
        dimension = size // count if np.ndim(mu) and count else allowed[-1 if size % 3 == 0 else 0]
        if dimension not in allowed or (np.ndim(mu) and count * dimension != size):
            components = " or ".join(map(str, allowed))
            raise InputError(
                f"mu has {count} entries and {of} has {size}, but each contact needs one of mu "
                f"and {components} of {of}"
            )
    if dimension not in allowed or size % dimension:
        raise InputError(
            f"dimension must be one of {allowed} and divide {size}, the length of {of}; "
            f"it is {dimension!r}"
        )
    columns = []
    for name, value in (("mu", mu), ("mu_r", mu_r)):
        if value is not None:
            columns.append(inputs.as_broadcast(value, name, size // int(dimension)))
            if (columns[-1] < 0).any():
                raise InputError(f"{name} is negative at contact {columns[-1].argmin()}")
    return FrictionCones(np.column_stack(columns), int(dimension))


def solve_friction(
    W: MatrixLike,
    q: ArrayLike,
    mu: ArrayLike,
    law: str = "coulomb",
    *,
    mu_r: ArrayLike | None = None,
    r0: ArrayLike | None = None,
    dimension: int | None = None,
    **options: Unpack[MethodOptions],
) -> FrictionResult:
    """Find contact forces r and velocities u = Wr + q that obey the friction law.

    Args:
        W: the Delassus matrix. Each contact's normal component comes first.
        q: the velocities without contact forces.
        mu: a friction coefficient per contact, or one for all.
        law: "coulomb", or "convex" for its relaxation to a cone complementarity problem.
        mu_r: rolling resistance, which makes five components a contact.
        r0: forces to start from, such as the previous time step's.
        dimension: components per contact. Needed only for a 2-D problem with a single mu.
        tol: bound on the error ‖r − Π(r − û)‖₂ / ‖q‖₂ of that law (1e-8).
        max_iter, time_limit, verbose: as for `conelcp.solve`.
        method, direction, kappa, tau, beta: the same, for the convex law.
    """
    return FrictionProblem(W, q, mu, mu_r, dimension).solve(law=law, r0=r0, **options)


def solve_global_friction(
    M: MatrixLike,
    H: MatrixLike,
    f: ArrayLike,
    w: ArrayLike,
    mu: ArrayLike,
    law: str = "coulomb",
    *,
    mu_r: ArrayLike | None = None,
    r0: ArrayLike | None = None,
    dimension: int | None = None,
    **options: Unpack[MethodOptions],
) -> FrictionResult:
    """As `solve_friction`, for Mv = Hr + f and u = Hᵀv + w, without forming W = HᵀM⁻¹H.

    M is the mass matrix, given whole. The error is that of the equivalent local problem.
    """
    problem = GlobalFrictionProblem(M, H, f, w, mu, mu_r, dimension)
    return problem.solve(law=law, r0=r0, **options)


class _FrictionData(Problem):
    def _checked(self, law: str) -> ContactProblem:
        raise NotImplementedError

    @quietly
    def solve(
        self, *, law: str = "coulomb", r0: ArrayLike | None = None, **options: Any
    ) -> FrictionResult:
        """Takes the options of `solve_friction`."""
        settings = as_settings(options, METHOD)
        parameters = settings.paper
        if parameters is not None and (law != "convex" or r0 is not None):
            raise InputError('method="wide" needs law="convex", and takes no r0')
        state = SolveState(settings)
        problem = self._checked(inputs.as_choice(law, "law", LAWS))
        friction = problem.friction
        forces = None if r0 is None else inputs.as_vector(r0, "r0", friction.size)
        solve_contacts(problem, state, parameters, forces)
        fields, noise = state.report(), _STATE_NOISE * max(state.tol, DEFAULT_TOL)
        r, u = fields["r"], fields["u"]
        states = friction.states(r, u, law, noise * max_abs(r), noise * problem.q_norm)
        return FrictionResult(**fields, states=states)


@dataclass(frozen=True, eq=False)
class FrictionProblem(_FrictionData):
    """The data of `solve_friction`, kept together."""

    W: MatrixLike
    q: ArrayLike
    mu: ArrayLike
    mu_r: ArrayLike | None = None
    dimension: int | None = None

    def _checked(self, law: str) -> ContactProblem:
        W = inputs.as_square(self.W, "W")
        dynamics = LocalDynamics(W, inputs.as_vector(self.q, "q", W.rows))
        friction = _as_friction(self.mu, self.mu_r, self.dimension, W.rows, "q")
        return ContactProblem(dynamics, friction, law)

    def derivative(
        self, *, law: str = "coulomb", smoothing: float = 0.0, **options: Any
    ) -> FrictionDerivative:
        """Solve, and return the derivative of the forces in W, q, mu and mu_r.

        Args:
            law, options: as for `solve_friction`. Forces already found can be given as `r0`.
            smoothing: if positive, differentiate the point of the central path at this μ instead.
                It is smooth where a contact begins to slide or lifts off.

        Raises:
            NotDifferentiableError: with the reason, if there is no solution or no derivative.
        """
        smoothing = as_smoothing(smoothing)
        require_solved(result := self.solve(law=law, **options))
        sparse = scipy.sparse.issparse(self.W)
        return FrictionDerivative(self._checked(law), result.r, sparse, smoothing)


@dataclass(frozen=True, eq=False)
class GlobalFrictionProblem(_FrictionData):
    """The data of `solve_global_friction`, kept together."""

    M: MatrixLike
    H: MatrixLike
    f: ArrayLike
    w: ArrayLike
    mu: ArrayLike
    mu_r: ArrayLike | None = None
    dimension: int | None = None

    def _checked(self, law: str) -> ContactProblem:
        M, H = inputs.as_square(self.M, "M"), inputs.as_matrix(self.H, "H")
        if H.rows != M.rows:
            raise InputError(f"H has {H.rows} rows, but M has {M.rows}")
        f, w = inputs.as_vector(self.f, "f", M.rows), inputs.as_vector(self.w, "w", H.columns)
        friction = _as_friction(self.mu, self.mu_r, self.dimension, w.size, "w")
        return ContactProblem(GlobalDynamics(M, H, f, w), friction, law)
