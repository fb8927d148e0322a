"""Checks answers against the original data, with NumPy and SciPy alone."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse.linalg
from generators import Array

from conelcp import PSD, Free, Nonneg, SecondOrder, Zero


def _largest(*vectors: Array) -> float:
    return max(float(np.abs(vector).max(initial=0)) for vector in vectors)


def blocks(cones: Any, vector: Array) -> Iterator[tuple[Any, Array]]:
    start = 0
    for cone in cones:
        yield cone, vector[start : start + cone.size]
        start += cone.size


def outside(cones: Any, vector: Array, dual: bool = False) -> float:
    """How far a vector is from the cones, or from their duals."""
    worst = 0.0
    for cone, part in blocks(cones, vector):
        if isinstance(cone, Free if dual else Zero):
            worst = max(worst, _largest(part))
        elif isinstance(cone, Nonneg):
            worst = max(worst, -part.min(initial=0))
        elif isinstance(cone, SecondOrder):
            worst = max(worst, float(np.sqrt(part[1:] @ part[1:]) - part[0]))
        elif isinstance(cone, PSD):
            worst = max(worst, -scipy.linalg.eigvalsh(cone.unpack(part))[0])
    return worst


def lcp_error(problem: Any, x: Array) -> float:
    """The natural residual over ‖q‖∞ on a box or an orthant; else feasibility and the gap."""
    q = np.ravel(problem.q)
    s, size = problem.M @ x + q, _largest(q) or 1
    if problem.cones is None:
        lower = 0 if problem.lower is None else problem.lower
        return _largest(x - np.clip(x - s, lower, problem.upper)) / size
    reach = _largest(x) or 1
    feasibility = max(outside(problem.cones, x) / reach, outside(problem.cones, s, True) / size)
    return max(feasibility, abs(x @ s) / (size * np.abs(x).sum() or 1))


def program_error(program: Any, x: Array, y: Array, s: Array) -> float:
    """The largest of the relative primal, dual, gap and cone residuals."""
    c, b, cones = program.c, program.b, program.cones
    Px, Ax = 0 * x if program.P is None else program.P @ x, program.A @ x
    Aty = program.A.T @ y
    primal_value, dual_value = x @ Px / 2 + c @ x, -x @ Px / 2 - b @ y
    errors = (
        _largest(Ax + s - b) / max(1, _largest(Ax, s, b)),
        _largest(Px + c + Aty) / max(1, _largest(Px, c, Aty)),
        abs(primal_value - dual_value) / max(1, min(abs(primal_value), abs(dual_value))),
        outside(cones, s) / max(1, _largest(s)),
        outside(cones, y, dual=True) / max(1, _largest(y)),
    )
    return float(np.nan_to_num(np.max(errors), nan=np.inf))


def certificate_error(program: Any, status: str, ray: Array) -> float:
    """The violation of a certificate, per unit of what it proves."""
    if status == "infeasible":
        gain = -program.b @ ray
        violation = max(_largest(program.A.T @ ray), outside(program.cones, ray, dual=True))
    else:
        gain = -program.c @ ray
        curvature = 0 if program.P is None else _largest(program.P @ ray)
        violation = max(curvature, outside(program.cones, -(program.A @ ray)))
    return violation / gain if gain > 0 else np.inf


def velocities(problem: Any, r: Array) -> Array:
    if hasattr(problem, "W"):
        return problem.W @ r + problem.q
    v = scipy.sparse.linalg.spsolve(scipy.sparse.csc_array(problem.M), problem.H @ r + problem.f)
    return problem.H.T @ v + problem.w


def friction_error(problem: Any, r: Array, law: str) -> float:
    """‖r − Π(r − û)‖₂/‖q‖₂, with the projection found by bisection on its normal component."""
    if not r.size:
        return 0.0
    d = r.size // np.size(problem.mu)
    groups = [(slice(1, 3), problem.mu)] + [(slice(3, 5), problem.mu_r)] * (d == 5)
    u = velocities(problem, r).reshape(-1, d)
    if law == "coulomb":
        u[:, 0] += sum(mu * np.linalg.norm(u[:, part], axis=1) for part, mu in groups)
    z = r.reshape(-1, d) - u
    norms = [np.linalg.norm(z[:, part], axis=1) for part, _ in groups]
    low, high = np.zeros(len(z)), 2 * np.linalg.norm(z, axis=1)
    for _ in range(64):
        middle = (low + high) / 2
        pull = sum(
            mu * (norm - mu * middle).clip(0) for (_, mu), norm in zip(groups, norms, strict=True)
        )
        short = middle - z[:, 0] < pull
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    z[:, 0] = high
    for (part, mu), norm in zip(groups, norms, strict=True):
        z[:, part] *= (np.minimum(mu * high, norm) / np.where(norm > 0, norm, 1))[:, None]
    return float(np.linalg.norm(r - z.ravel()) / (np.linalg.norm(velocities(problem, 0 * r)) or 1))
