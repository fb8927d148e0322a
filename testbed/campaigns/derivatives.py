"""Derivatives against central differences.

A case asks for ⟨g, dx⟩ along one change in the data. That derivative *exists* if the differences on
the two sides agree, and, for a program, if Clarabel finds the same ⟨g, x⟩.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

import conelcp
from conelcp import PSD, Albert, HermitianPSD, Nonneg, QuaternionPSD, SecondOrder, Zero
from conelcp.contact import FrictionProblem
from testbed.peers.conic import clarabel
from testbed.problems import engineering
from testbed.problems.applications import as_program
from testbed.problems.generators import Array, monotone_matrix, project

CONES = [Nonneg(3), SecondOrder(2), SecondOrder(5), PSD(2), PSD(4), HermitianPSD(3)]
CONES += [QuaternionPSD(2), Albert()]
# Differences are trusted to this share, and the two modes must agree to the second.
DIFFERENCES, MODES = 1e-3, 1e-8


class Case(NamedTuple):
    expected: float | None  # None if the derivative does not exist
    size: float  # of the terms of ⟨g, dx⟩
    modes: Callable[[], tuple[float, float]]  # forward, and reverse


def _pairing(g: Array, dx: Array) -> float:
    return float(g[g != 0] @ dx[g != 0])


def _with_spread(cone: Any, random: Any, digits: float) -> Array:
    """A point whose eigenvalues have random signs, and sizes from 1 down to 10^−digits."""
    if isinstance(cone, Nonneg):
        return random.choice([-1, 1], cone.size) * np.logspace(0, -digits, cone.size)
    z = random.standard_normal(cone.size)
    positive = cone.project(z)
    large, small = random.permutation([positive, z - positive])
    return large + 10.0**-digits * (small + random.choice([-1, 0, 1]) * _inside(cone, z))


def _inside(cone: Any, z: Array) -> Array:
    """The point with twice the absolute values of z's eigenvalues."""
    return 2 * (2 * cone.project(z) - z)


def spread(random: Any) -> Case:
    """The problems on both sides are planted too, so that their solutions are exact."""
    cones, digits = [CONES[k] for k in random.integers(len(CONES), size=2)], random.integers(9)
    z = np.concatenate([_with_spread(cone, random, digits) for cone in cones])
    n = z.size
    M, (dz, g) = monotone_matrix(random, n) + 0.1 * np.eye(n), random.standard_normal((2, n))
    step = max(1e-5 * 10.0**-digits, 2e-11)
    points = z + step * np.outer([-1, 0, 1], dz)
    x = np.array([project(cones, point) for point in points])
    q = x - points - x @ M.T
    dq, (behind, ahead) = (q[2] - q[0]) / (2 * step), np.diff(x @ g) / step

    def modes() -> tuple[float, float]:
        derivative = conelcp.Solver(M, q[1], cones).derivative()
        return _pairing(g, derivative.forward(dq=dq)), derivative.reverse(g)[1] @ dq

    return Case(_agreed(behind, ahead, n**0.5, 1e-2), n**0.5, modes)


def _agreed(behind: float, ahead: float, size: float, share: float = DIFFERENCES) -> float | None:
    return (behind + ahead) / 2 if abs(ahead - behind) <= share * size else None


def _of_program(program: Any, g: Array, dc: Array, db: Array, smoothing: float = 0.0) -> Case:
    def solver(t: float) -> conelcp.ConicSolver:
        data = program.P, program.c + t * dc, program.A, program.b + t * db, program.cones
        return conelcp.ConicSolver(*data)

    def modes() -> tuple[float, float]:
        derivative = solver(0).derivative(smoothing=smoothing)
        _, in_c, _, in_b = derivative.reverse(g, sparse=True)
        reverse = _pairing(dc, in_c) + _pairing(db, in_b)
        if jumps:  # the forward mode is asked for all of x
            return reverse, reverse
        return _pairing(g, derivative.forward(dc=dc, db=db)[0]), reverse

    def solution(t: float) -> Array:
        if smoothing:
            return solver(t).derivative(smoothing=smoothing).x
        result = solver(t).solve(tol=1e-12)
        return result.x if result.residual < 1e-9 else np.full(g.size, np.nan)

    step = 1e-5
    x = np.array([solution(t) for t in (-step, 0, step)])
    behind, ahead = np.diff(x @ g) / step
    jumps = np.abs(x[2] - x[0]).max() > 1e-2 * np.abs(x[1]).max()
    level = np.abs(g) @ np.abs(x[1])
    size = np.abs(g) @ np.abs(x[2] - x[0]) / (2 * step) + 1e-2 * level
    if not smoothing:
        call, unpack = clarabel(replace(program, A=sp.csc_array(program.A)), 1)
        if not abs(g @ (unpack(call())[0] - x[1])) <= 1e-4 * level:
            return Case(None, size, modes)
    return Case(_agreed(behind, ahead, size) if g.any() else None, size, modes)


def redundant(random: Any) -> Case:
    """A strictly convex cost under dependent equations, repeated bounds and a curved cone."""
    n, cone = 8, [Nonneg(3), SecondOrder(3), PSD(2)][random.integers(3)]
    equations = random.standard_normal((4, 2)) @ random.standard_normal((2, n))
    bounds, rows = np.tile(np.eye(n), (2, 1)), random.standard_normal((cone.size, n))
    A = np.vstack([equations, bounds, rows])
    room = np.r_[np.zeros(4), np.full(2 * n, 0.5), _inside(cone, random.standard_normal(cone.size))]
    inside, move, c, dc, g = random.standard_normal((5, n))
    P = monotone_matrix(random, n, skew=0) + 0.1 * np.eye(n)
    program = conelcp.ConicProgram(P, 3 * c, A, A @ inside + room, [Zero(4), Nonneg(2 * n), cone])
    return _of_program(program, g, dc, A @ move, random.choice([0, 1e-3]))


def top_two(random: Any) -> Case:
    """At a vertex, which is where most answers lie, the multipliers are not unique."""
    A, b = np.vstack([np.ones(5), np.eye(5), -np.eye(5)]), np.r_[2, np.ones(5), np.zeros(5)]
    c, dc, g = random.standard_normal((3, 5))
    program = conelcp.ConicProgram(np.eye(5), 3 * c, A, b, [Zero(1), Nonneg(10)])
    return _of_program(program, g, dc, 0 * b)


def auxiliary(random: Any) -> Case:
    """A bound on ‖x‖₁ through auxiliaries, which are not unique unless it is active."""
    unit, zero = np.eye(4), np.zeros(4)
    A = np.block([[unit, -unit], [-unit, -unit], [zero, np.ones(4)]])
    c, dc, g = np.c_[random.standard_normal((3, 4)), np.zeros((3, 4))]
    P, b = np.diag(np.r_[np.ones(4), zero]), np.r_[zero, zero, random.uniform(1, 6)]
    return _of_program(conelcp.ConicProgram(P, c, A, b, [Nonneg(9)]), g, dc, b)


def table(random: Any) -> Case:
    """The velocity of a body on four legs, whose forces are not unique, as the push changes."""
    legs = [(a, b, -0.3) for a in (-1, 1) for b in (-0.5, 0.5)]
    H = np.vstack([np.c_[np.eye(3), -np.cross(np.eye(3), leg)][[2, 0, 1]] for leg in legs])
    push, change, g = random.standard_normal((3, 6))
    push, law = 0.4 * push - np.eye(6)[2], random.choice(["coulomb", "convex"])

    def problem(t: float) -> FrictionProblem:
        return FrictionProblem(H @ H.T, H @ (push + t * change), 0.5)

    def modes() -> tuple[float, float]:
        in_q = problem(0).derivative(law=law).reverse(H @ g)[1]
        return (in_q @ H @ change,) * 2

    r = np.array([problem(t).solve(law=law, tol=1e-13).r for t in (-1e-5, 0, 1e-5)])
    behind, ahead = np.diff(r @ H @ g) / 1e-5
    # Under Coulomb's law, a sliding table's velocity depends on how its legs share the load.
    other = problem(0).solve(law=law, r0=r[1] * np.repeat([1.2, 0.8, 0.8, 1.2], 3), tol=1e-13).r
    is_unique = abs((other - r[1]) @ H @ g) < 1e-9
    return Case(_agreed(behind, ahead, 1) if is_unique else None, 1, modes)


def family(name: str) -> Callable[[Any], Case]:
    """Asks for the variables on which Clarabel agrees, as the nonzero costs change."""
    model, (size, _) = engineering.PROGRAMS[name]

    def case(random: Any) -> Case:
        program: Any = as_program(model(size, int(random.integers(1000))))
        call, unpack = clarabel(program, 1)
        ours, theirs = program.solve().x, unpack(call())[0]
        g = random.standard_normal(ours.size) * (np.abs(ours - theirs) < 1e-5 * np.abs(ours))
        dc = program.c * random.standard_normal(ours.size)
        return _of_program(program, g / np.where(g, ours, 1), dc, program.b * random.normal())

    return case


KINDS: dict[str, Callable[[Any], Case]] = {
    kind.__name__: kind for kind in (spread, redundant, top_two, auxiliary, table)
}
FAMILIES = {name: family(name) for name in engineering.PROGRAMS}


def judge(kind: str, seed: int) -> str:
    """One of right, wrong, unequal (the two modes), refused, and none (it does not exist)."""
    try:
        case = (KINDS | FAMILIES)[kind](np.random.default_rng(seed))
        if case.expected is None:
            return "none"
        forward, reverse = case.modes()
    except conelcp.NotDifferentiableError:
        return "refused"
    if np.isnan(forward + reverse):
        return "refused"
    if not abs(forward - case.expected) <= 2 * DIFFERENCES * case.size:
        return "wrong"
    return "right" if abs(forward - reverse) <= MODES * case.size else "unequal"
