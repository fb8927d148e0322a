"""`check`: what kind of problem this is, and how good a given answer to it is."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from conelcp._api import handicap
from conelcp._api.conic import ConicProgram
from conelcp._api.friction import FrictionProblem, GlobalFrictionProblem
from conelcp._api.lcp import LCP, Cones, as_complementarity
from conelcp._api.problem import Problem
from conelcp._api.results import Summarised
from conelcp._base.errors import InputError
from conelcp._base.precision import quietly
from conelcp._base.types import Indices, MatrixLike, Vector
from conelcp._cones.base import ZERO, Layout
from conelcp._driver.strategies.complementarity import MONOTONE_SHIFT
from conelcp._linalg.csr import Csr, submatrix
from conelcp._linalg.matrices import is_monotone, to_scipy
from conelcp._linalg.vectors import max_abs
from conelcp._posing.complementarity import pose_complementarity
from conelcp._posing.friction import pose_friction
from conelcp._posing.posed import PosedProblem
from conelcp._posing.program import pose_program
from conelcp._problems import inputs
from conelcp._problems.complementarity import BoxProblem, ConeProblem, Point
from conelcp._problems.conditions import Conditions
from conelcp._problems.friction import LAWS, ContactProblem
from conelcp._problems.program import Program
from conelcp._state.budget import DEFAULT_TOL
from conelcp._verifiers.friction import FrictionVerifier
from conelcp._verifiers.program import ProgramVerifier


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Report(Summarised):
    """What `check` found out about a problem's matrix M.

    `kappa_lower_bound` is only a bound: the handicap is at least this, and may be far larger. It
    is infinite if M is not P*(κ) for any κ. `witness` is the vector that proves it, and None for
    a monotone M, whose κ is 0. `residuals` has the errors of the given answer, by name.
    """

    size: int
    nonzeros: int
    symmetric: bool
    monotone: bool
    kappa_lower_bound: float
    witness: Vector | None
    residuals: dict[str, float]

    def _summary(self) -> dict[str, str]:
        if self.monotone:
            verdict = "κ = 0"
        elif self.kappa_lower_bound == math.inf:
            verdict = "M is not P*(κ) for any κ; the witness proves it"
        else:
            shown = self.kappa_lower_bound * (1 - 1e-5)  # printing must not round a bound up
            verdict = f"κ ≥ {shown:.6g}, a lower bound: κ may be far larger, or not exist"
        return {
            "size": f"{self.size:,}",
            "nonzeros": f"{self.nonzeros:,} ({self.nonzeros / (self.size**2 or 1):.2%})",
            "symmetric": "yes" if self.symmetric else "no",
            "monotone": "yes" if self.monotone else "no",
            "handicap": verdict,
            **self._values("witness"),
            **{name: f"{value:.2e}" for name, value in self.residuals.items()},
        }


@quietly
def check(
    M: MatrixLike | Problem,
    q: ArrayLike | None = None,
    cones: Cones | None = None,
    *,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    x: ArrayLike | None = None,
    y: ArrayLike | None = None,
) -> Report:
    """Describe a problem, given as for `solve` or as an object such as `read` returns.

    A program or a friction problem is described by the matrix of its complementarity form.

    Args:
        x: anybody's answer, to be measured as `solve` measures its own. For a friction problem it
            is the forces r.
        y: the multipliers that go with x, for a program.
    """
    problem = M
    if not isinstance(problem, Problem):
        if q is None and x is not None:
            raise InputError("q is needed to measure x")
        zero = np.zeros(inputs.as_square(M, "M").rows) if q is None else q
        problem = LCP(M, zero, cones, lower, upper)
    elif not all(argument is None for argument in (q, cones, lower, upper)):
        raise InputError("a problem object already has its q, cones and bounds")
    if hasattr(problem, "linearised"):  # a nonlinear problem, whose class is in a higher layer
        problem = problem.linearised(x)
    if isinstance(problem, LCP):
        return _check_complementarity(as_complementarity(**vars(problem)), x)
    if isinstance(problem, ConicProgram):
        program = problem._checked()
        posed: PosedProblem = pose_program(program)
        residuals = {} if x is None else _program_residuals(program, x, y)
    else:
        assert isinstance(problem, (FrictionProblem, GlobalFrictionProblem))
        contact = problem._checked("convex")
        posed = pose_friction(contact)
        residuals = {} if x is None else _friction_residuals(contact, x)
    matrix, layout = posed.standard.matrix, posed.standard.layout
    return _describe(matrix, np.arange(matrix.rows), layout, posed.find_units(), residuals)


def _check_complementarity(problem: ConeProblem | BoxProblem, answer: ArrayLike | None) -> Report:
    posed, residuals = pose_complementarity(problem), {}
    if isinstance(problem, BoxProblem):
        moves = problem.lower < problem.upper
    else:
        moves = problem.layout.kinds != ZERO
    if answer is not None:
        x = inputs.as_vector(answer, "x", problem.q.size)
        s = problem.slack(x)
        if isinstance(problem, BoxProblem):
            projected = np.clip(x - s, problem.lower, problem.upper)
        else:
            projected = problem.cones.project(x - s) * moves
        residuals["residual"] = posed.verifier.verify(Point(x, s), DEFAULT_TOL).residual
        residuals["natural residual"] = max_abs(x - projected)
    moving = moves.nonzero()[0]  # the standard form begins with these variables
    layout = posed.standard.layout.take(np.arange(moving.size))
    return _describe(problem.matrix, moving, layout, posed.find_units()[: moving.size], residuals)


def _program_residuals(program: Program, x: ArrayLike, y: ArrayLike | None) -> dict[str, float]:
    if y is None:
        raise InputError("a program's answer needs its multipliers y beside x")
    point = inputs.as_vector(x, "x", program.c.size), inputs.as_vector(y, "y", program.b.size)
    verifier = ProgramVerifier(Conditions(program)).linear
    reading, _ = verifier.measure(np.concatenate(point), DEFAULT_TOL)
    return {
        "primal": reading["primal"],
        "dual": reading["dual"],
        "gap": reading["gap"],
        "dual cone": reading["outside"],
    }


def _friction_residuals(problem: ContactProblem, forces: ArrayLike) -> dict[str, float]:
    r = inputs.as_vector(forces, "x", problem.friction.size)
    u, verifier = problem.dynamics.motion(r)[1], FrictionVerifier(problem)
    return {f"{law} error": verifier.error(r, u, law) for law in LAWS}


def _describe(
    whole: Csr, moving: Indices, layout: Layout, units: Vector, residuals: dict[str, float]
) -> Report:
    matrix, bound, witness = submatrix(whole, moving, moving), 0.0, None
    monotone = is_monotone(matrix.scaled(units, units), MONOTONE_SHIFT)
    if not monotone:
        witness = np.zeros(whole.rows)
        bound, witness[moving] = handicap.search(matrix, layout, units)
    return Report(
        size=whole.rows,
        nonzeros=whole.nnz,
        symmetric=(to_scipy(whole) != to_scipy(whole.transposed())).nnz == 0,
        monotone=monotone,
        kappa_lower_bound=bound,
        witness=witness,
        residuals=residuals,
    )
