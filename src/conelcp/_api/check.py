"""`check`: what kind of problem this is, and how good a given answer to it is."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from conelcp._api import handicap
from conelcp._api.conic import ConicProgram
from conelcp._api.friction import FrictionProblem, GlobalFrictionProblem
from conelcp._api.lcp import LCP, Cones, pose
from conelcp._api.problem import Problem
from conelcp._api.results import Summarised
from conelcp._base.errors import InputError
from conelcp._base.types import Indices, MatrixLike, Vector
from conelcp._cones.base import ZERO, Layout
from conelcp._cones.product import Product
from conelcp._front import inputs
from conelcp._front.complementarity import ComplementarityTask, ConeTask
from conelcp._front.friction_law import LAWS
from conelcp._front.program import ProgramTask
from conelcp._front.run import quietly
from conelcp._front.strategy import MONOTONE_SHIFT
from conelcp._linalg.csr import Csr, submatrix
from conelcp._linalg.matrices import is_monotone, to_scipy
from conelcp._linalg.vectors import max_abs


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
    residuals: dict[str, float] = {}
    if isinstance(problem, LCP):
        task = pose(**vars(problem))
        if x is not None:
            residuals = _lcp_residuals(task, inputs.as_vector(x, "x", task.given_q.size))
        n = task.moving.size
        layout = task.layout.take(np.arange(n))
        return _describe(task.given_matrix, task.moving, layout, task.units[:n], residuals)
    standard: Any
    if isinstance(problem, ConicProgram):
        standard = ProgramTask(problem._solver()._program)
        if x is not None:
            residuals = _program_residuals(standard, x, y)
    else:
        assert isinstance(problem, (FrictionProblem, GlobalFrictionProblem))
        standard = problem._task("convex")
        if x is not None:
            r = inputs.as_vector(x, "x", standard.friction.size)
            u = standard.dynamics.motion(r)[1]
            scale = standard.q_norm or 1
            residuals = {f"{law} error": standard.friction.error(r, u, law) / scale for law in LAWS}
    everything = np.arange(standard.q.size)
    return _describe(standard.matrix, everything, standard.layout, standard.units, residuals)


def _lcp_residuals(task: ComplementarityTask, x: Vector) -> dict[str, float]:
    s = task.slack(x)
    if isinstance(task, ConeTask):
        projected = task.spread(task.cones.project(task.gather(x - s)))
    else:
        projected = np.clip(x - s, *task.bounds())
    return {"residual": task.measure(x, s)[0], "natural residual": max_abs(x - projected)}


def _program_residuals(task: ProgramTask, x: ArrayLike, y: ArrayLike | None) -> dict[str, float]:
    _, c, A, b, layout, _ = task.program
    if y is None:
        raise InputError("a program's answer needs its multipliers y beside x")
    primal, dual = inputs.as_vector(x, "x", c.size), inputs.as_vector(y, "y", b.size)
    cones, equality = Product(layout), layout.kinds == ZERO
    slack = np.where(equality, 0, cones.project(b - A.dot(primal)))
    outside = max_abs(np.where(equality, 0, cones.project(-dual))) / (max_abs(dual) or 1)
    errors = task.measure(primal, dual, slack)[:3]
    return dict(zip(("primal", "dual", "gap", "dual cone"), (*errors, outside), strict=True))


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
