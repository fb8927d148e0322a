"""The functions and records of `conelcp.contact`."""

import copy
from dataclasses import dataclass, field
from typing import Any, ClassVar, Unpack

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

from conelcp._api import friction_entry
from conelcp._api.entry import as_settings, result_of
from conelcp._api.friction_shapes import is_elliptic
from conelcp._api.options import METHOD, MethodOptions
from conelcp._api.problem import Problem
from conelcp._api.results import Outcome, require_solved
from conelcp._base.errors import InputError
from conelcp._base.precision import ROUNDING
from conelcp._base.types import MatrixLike, Vector
from conelcp._derivatives.complementarity import as_smoothing
from conelcp._derivatives.friction import FrictionDerivative, GlobalFrictionDerivative
from conelcp._problems import inputs
from conelcp._problems.friction import LAWS, ContactProblem

# The fields that need version 2 of the `.conelcp` format, as an elliptic mu does.
_ROW_FIELDS = ("lower", "upper", "compliance")
# Redundant contacts differ by less than `tol`, yet that decides which of them hold. So forces that
# are to be differentiated get this many more steps.
_SHARPENING_STEPS = 200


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


def solve_friction(
    W: MatrixLike,
    q: ArrayLike,
    mu: ArrayLike,
    law: str = "coulomb",
    *,
    mu_r: ArrayLike | None = None,
    r0: ArrayLike | None = None,
    dimension: int | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    compliance: ArrayLike | None = None,
    **options: Unpack[MethodOptions],
) -> FrictionResult:
    """Find contact forces r and velocities u = Wr + q that obey the friction law.

    Args:
        W: the Delassus matrix. Each contact's normal component comes first.
        q: the velocities without contact forces.
        mu: a friction coefficient per contact, or one for all. A table of shape
            (contacts, d - 1), with d up to 6, gives the elliptic cones ‖r_T / mu‖ ≤ r_N.
        law: "coulomb", or "convex" for its relaxation to a cone complementarity problem.
        mu_r: rolling resistance, which makes five components a contact.
        r0: forces to start from, such as the previous time step's.
        dimension: components per contact. Needed only for a 2-D problem with a single mu.
        lower, upper: the first len(lower) rows are single forces between these bounds, such as
            joints, limits and motors. The contacts follow them.
        compliance: a number for each row, or one for all, which adds compliance · r to u.
        tol: bound on the error ‖r − Π(r − û)‖₂ / ‖q‖₂ of that law (1e-8).
        max_iter, time_limit, verbose: as for `conelcp.solve`.
        method, direction, kappa, tau, beta: the same, for the convex law.
    """
    rows = {"lower": lower, "upper": upper, "compliance": compliance}
    return FrictionProblem(W, q, mu, mu_r, dimension, **rows).solve(law=law, r0=r0, **options)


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
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    compliance: ArrayLike | None = None,
    **options: Unpack[MethodOptions],
) -> FrictionResult:
    """As `solve_friction`, for Mv = Hr + f and u = Hᵀv + w, without forming W = HᵀM⁻¹H.

    M is the mass matrix, given whole. The error is that of the equivalent local problem.
    """
    rows = {"lower": lower, "upper": upper, "compliance": compliance}
    problem = GlobalFrictionProblem(M, H, f, w, mu, mu_r, dimension, **rows)
    return problem.solve(law=law, r0=r0, **options)


class _FrictionData(Problem):
    mu: ArrayLike
    _is_global: ClassVar[bool]

    def _checked(self, law: str) -> ContactProblem:
        return ContactProblem.of(friction_entry.checked(self, self._is_global), str(law))

    def _archived(self) -> tuple[int, dict[str, Any]]:
        """Version 1 wherever it can hold the problem, so that older releases open the file."""
        fields = {k: v for k, v in vars(self).items() if k not in _ROW_FIELDS or v is not None}
        size = np.size(fields["w" if self._is_global else "q"])
        return 2 if is_elliptic(self.mu, size) or fields.keys() & _ROW_FIELDS else 1, fields

    def _solved(self, law: str, options: dict[str, Any]) -> tuple[ContactProblem, Vector, bool]:
        """The checked problem, its most exact forces, and whether its mu is a table."""
        require_solved(result := self.solve(law=law, **options))
        limits = {"max_iter": _SHARPENING_STEPS, "time_limit": options.get("time_limit")}
        r = self.solve(law=law, r0=result.r, tol=ROUNDING, **limits).r
        problem = self._checked(law)
        return problem, r, is_elliptic(self.mu, r.size - problem.friction.bounded)

    def solve(
        self, *, law: str = "coulomb", r0: ArrayLike | None = None, **options: Any
    ) -> FrictionResult:
        """Takes the options of `solve_friction`."""
        fields = friction_entry.solve_once(self, self._is_global, law, r0, options)
        return result_of(FrictionResult, fields)


@dataclass(frozen=True, eq=False)
class FrictionProblem(_FrictionData):
    """The data of `solve_friction`, kept together."""

    W: MatrixLike
    q: ArrayLike
    mu: ArrayLike
    mu_r: ArrayLike | None = None
    dimension: int | None = None
    lower: ArrayLike | None = field(default=None, kw_only=True)
    upper: ArrayLike | None = field(default=None, kw_only=True)
    compliance: ArrayLike | None = field(default=None, kw_only=True)

    _is_global = False

    def derivative(
        self, *, law: str = "coulomb", smoothing: float = 0.0, **options: Any
    ) -> FrictionDerivative:
        """Solve, and return the derivative of the forces in all of the data.

        Args:
            law, options: as for `solve_friction`. Forces already found can be given as `r0`.
            smoothing: if positive, differentiate the point of the central path at this μ instead.
                It is smooth where a contact begins to slide or lifts off.

        Raises:
            NotDifferentiableError: with the reason, if there is no solution or no derivative.
        """
        smoothing = as_smoothing(smoothing)
        problem, r, is_table = self._solved(law, options)
        return FrictionDerivative(problem, r, scipy.sparse.issparse(self.W), is_table, smoothing)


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
    lower: ArrayLike | None = field(default=None, kw_only=True)
    upper: ArrayLike | None = field(default=None, kw_only=True)
    compliance: ArrayLike | None = field(default=None, kw_only=True)

    _is_global = True

    def derivative(
        self, *, law: str = "coulomb", smoothing: float = 0.0, **options: Any
    ) -> GlobalFrictionDerivative:
        """As `FrictionProblem.derivative`, of the velocities v and the forces r.

        That of v exists also where the forces are not unique, as under a box on four corners.
        """
        smoothing = as_smoothing(smoothing)
        problem, r, is_table = self._solved(law, options)
        sparse = scipy.sparse.issparse(self.M), scipy.sparse.issparse(self.H)
        return GlobalFrictionDerivative(problem, r, sparse, is_table, smoothing)


class FrictionSolver:
    """Solves the time steps of a simulation, each from the forces of the last.

    It keeps its memory, and its analysis of which bodies touch for as long as that fits.

    Args:
        law, options: as for `solve_friction`. They hold for every step that does not give others.
    """

    def __init__(self, law: str = "coulomb", **options: Unpack[MethodOptions]) -> None:
        self._law, self._options = inputs.as_choice(law, "law", LAWS), dict(options)
        self._settings = as_settings(self._options, METHOD)
        self._steps = friction_entry.TimeSteps()

    def __getstate__(self) -> dict[str, Any]:
        steps = copy.copy(self._steps)  # so that a shallow copy of the solver goes its own way
        return {"_law": self._law, "_options": self._options, "_steps": steps}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _settings=as_settings(state["_options"], METHOD))

    def solve(
        self,
        problem: FrictionProblem | GlobalFrictionProblem,
        ids: Any = None,
        *,
        r0: ArrayLike | None = None,
        **options: Unpack[MethodOptions],
    ) -> FrictionResult:
        """Solve a problem of any size, in either form.

        Args:
            ids: a label for each bounded row and then each contact, such as a number or a pair of
                bodies. One that the last step had too starts from its force there, and equal
                labels are matched in order. Without ids, rows and contacts are matched by position.
            r0: forces to start from instead.
        """
        if not isinstance(problem, _FrictionData):
            raise InputError(
                "problem must be a FrictionProblem or a GlobalFrictionProblem, "
                f"not {type(problem).__name__}"
            )
        settings = as_settings({**self._options, **options}, METHOD) if options else self._settings
        fields = self._steps.solve(problem, problem._is_global, self._law, r0, ids, settings)
        return result_of(FrictionResult, fields)
