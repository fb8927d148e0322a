"""Checks answers against the original data, row by row, with NumPy and SciPy alone."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse.linalg

from conelcp import PSD, Free, Nonneg, SecondOrder, Zero
from testbed.problems.generators import Array

# A sum's terms excuse this share of their size, as rounding, and nothing more.
ROUNDING = 1e-13


def blocks(cones: Any, vector: Array) -> Iterator[tuple[Any, Array]]:
    start = 0
    for cone in cones:
        yield cone, vector[start : start + cone.size]
        start += cone.size


def distances(cones: Any, vector: Array, dual: bool = False) -> Array:
    """How far each row is from its cone, or from the dual. A curved cone's rows share one value."""
    parts = [np.zeros(0)]
    for cone, part in blocks(cones, vector):
        if isinstance(cone, Free if dual else Zero):
            distance = np.abs(part)
        elif isinstance(cone, Nonneg):
            distance = -part
        elif isinstance(cone, SecondOrder) and part.size:
            distance = np.sqrt(part[1:] @ part[1:]) - part[0]
        elif isinstance(cone, PSD) and part.size:
            distance = -scipy.linalg.eigvalsh(cone.unpack(part))[0]
        else:
            distance = 0
        parts.append(np.broadcast_to(np.maximum(distance, 0), part.size))
    return np.concatenate(parts)


def by_cone(cones: Any, sizes: Array) -> Array:
    """Each row of a curved cone gets the largest size in that cone."""
    parts = [np.zeros(0)]
    for cone, part in blocks(cones, sizes):
        is_flat = isinstance(cone, (Free, Zero, Nonneg))
        parts.append(part if is_flat else np.full(part.size, part.max(initial=0)))
    return np.concatenate(parts)


def _worst(violations: Array, constants: Array, terms: Array) -> float:
    """The largest violation beyond rounding, each over its own row's constant.

    A constant below 1 counts as 1, or as the largest constant if they are all below 1.
    """
    floor = min(np.abs(constants).max(initial=0), 1) or 1
    errors = (violations - ROUNDING * terms) / np.maximum(np.abs(constants), floor)
    return float(np.nan_to_num(errors, nan=np.inf).max(initial=0))


def lcp_error(problem: Any, x: Array) -> float:
    """On a box or an orthant, the worst row's natural residual; else feasibility and the gaps."""
    q, cones = np.ravel(problem.q), problem.cones
    s, terms = problem.M @ x + q, abs(problem.M) @ np.abs(x)
    if cones is None:
        lower = 0 if problem.lower is None else problem.lower
        upper = np.inf if problem.upper is None else problem.upper
        return _worst(np.abs(np.clip(s, x - upper, x - lower)), q, terms)
    sizes, terms, reach = (
        by_cone(cones, np.abs(q)),
        by_cone(cones, terms),
        by_cone(cones, np.abs(x)),
    )
    products = [
        part if isinstance(cone, (Free, Zero, Nonneg)) else np.full(part.size, part.sum())
        for cone, part in blocks(cones, x * s)
    ]
    gaps = np.abs(np.concatenate(products)) / np.maximum(reach, 1)
    return max(
        _worst(distances(cones, x), np.ones(x.size), reach),
        _worst(np.maximum(distances(cones, s, dual=True), gaps), sizes, terms),
    )


def program_error(program: Any, x: Array, y: Array) -> float:
    """The largest of each row's primal and dual violation, and the relative gap."""
    c, b, cones, A = program.c, program.b, program.cones, program.A
    P = scipy.sparse.csr_array((c.size, c.size)) if program.P is None else program.P
    Px, terms = P @ x, by_cone(cones, abs(A) @ np.abs(x))
    primal_value, dual_value = x @ Px / 2 + c @ x, -x @ Px / 2 - b @ y
    errors = (
        _worst(distances(cones, b - A @ x), by_cone(cones, np.abs(b)), terms),
        _worst(np.abs(Px + c + A.T @ y), c, abs(P) @ np.abs(x) + abs(A).T @ np.abs(y)),
        _worst(distances(cones, y, dual=True), np.ones(y.size), by_cone(cones, np.abs(y))),
        abs(primal_value - dual_value) / max(1, min(abs(primal_value), abs(dual_value))),
    )
    return float(np.nan_to_num(np.max(errors), nan=np.inf))


def _share(violations: Array, terms: Array) -> float:
    return float((violations / np.where(terms > 0, terms, 1)).max(initial=0))


def certificate_error(program: Any, status: str, ray: Array) -> float:
    """The least relative change in the data's entries that would make a certificate exact."""
    A, cones, size = program.A, program.cones, np.abs(ray)
    if status == "infeasible":
        gain = -program.b @ ray
        error = _share(np.abs(A.T @ ray), abs(A).T @ size)
        error = max(error, _share(distances(cones, ray, dual=True), by_cone(cones, size)))
    else:
        gain = -program.c @ ray
        error = _share(distances(cones, -(A @ ray)), by_cone(cones, abs(A) @ size))
        if program.P is not None:
            error = max(error, _share(np.abs(program.P @ ray), abs(program.P) @ size))
    return error if gain > 0 else np.inf


def velocities(problem: Any, r: Array) -> Array:
    give = 0 if problem.compliance is None else problem.compliance * r
    if hasattr(problem, "W"):
        return problem.W @ r + problem.q + give
    v = scipy.sparse.linalg.spsolve(scipy.sparse.csc_array(problem.M), problem.H @ r + problem.f)
    return problem.H.T @ v + problem.w + give


def _nearest_in_round_cones(z: Array, groups: list[tuple[slice, Array]]) -> Array:
    """By bisection on the normal component."""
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
    return z


def _nearest_in_elliptic_cones(z: Array, mu: Array) -> Array:
    """By bisection on the logarithm of the multiplier t, where r_T = z_T mu² / (mu² + t)."""
    low, high = np.full((2, len(z), 1), [[[-200.0]], [[200.0]]])
    for _ in range(64):
        t = np.exp(middle := (low + high) / 2)
        normal = np.linalg.norm(z[:, 1:] * mu / (mu * mu + t), axis=1, keepdims=True)
        short = normal * (1 - t) > z[:, :1]
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.hstack([np.maximum(normal, z[:, :1]), z[:, 1:] * mu * mu / (mu * mu + t)])


def friction_error(problem: Any, r: Array, law: str) -> float:
    """‖r − Π(r − û)‖₂/‖q‖₂. A problem with bounded rows must have both `lower` and `upper`."""
    if not r.size:
        return 0.0
    lower, upper = ([], []) if problem.lower is None else (problem.lower, problem.upper)
    rows, u, mu = len(lower), velocities(problem, r), np.asarray(problem.mu)
    nearest = np.clip((r - u)[:rows], lower, upper)
    if mu.size:
        d = (r.size - rows) // len(np.atleast_1d(mu))
        z, slips = (r - u)[rows:].reshape(-1, d), u[rows:].reshape(-1, d) * (law == "coulomb")
        if mu.ndim == 2:
            z[:, 0] -= np.linalg.norm(mu * slips[:, 1:], axis=1)
            nearest = np.append(nearest, _nearest_in_elliptic_cones(z, mu))
        else:
            groups = [(slice(1, 3), mu)] + [(slice(3, 5), problem.mu_r)] * (d == 5)
            z[:, 0] -= sum(mu * np.linalg.norm(slips[:, part], axis=1) for part, mu in groups)
            nearest = np.append(nearest, _nearest_in_round_cones(z, groups))
    return float(np.linalg.norm(r - nearest) / (np.linalg.norm(velocities(problem, 0 * r)) or 1))
