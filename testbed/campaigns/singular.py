"""Small problems on which a large x, or an error of rounding, can fake a verdict.

Each is a box problem with a planted solution or certificate, which is checked in rational
arithmetic as the case is made. Nothing here calls the solver.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.linalg
from numpy.random import Generator

from testbed.problems.generators import Array

# The default tol is 1e-8 of a row's constant. Each truth keeps a factor of ten away from it.
INCONSISTENT, CONSISTENT = 1e-7, 1e-9
# An answer is re-checked to this, relative to q. Its own size excuses nothing.
CHECK = 1e-6
RESIDUES = (0.3 - (0.1 + 0.2), -1e-17, -(2.0**-53), -(2.0**-52))


class Case(NamedTuple):
    M: Array
    q: Array
    lower: Array
    upper: Array
    truth: str
    description: str
    neighbour: Array  # another q, to be solved first or alongside
    x: Array  # the planted solution, with NaN for entries that are not unique
    radius: float = CHECK  # how far from `x` an answer may lie
    needs_x: bool = False  # whether a small residual is not enough
    x0: Array | None = None
    is_gradient: bool = False  # whether M is exactly symmetric and positive semidefinite
    primal: int = 0  # of a program's optimality conditions: the variables before the multipliers


def _dot(a: Array, b: Array) -> Fraction:
    both = (a != 0) & (b != 0)
    pairs = zip(a[both].tolist(), b[both].tolist(), strict=True)
    return sum((Fraction(u) * Fraction(v) for u, v in pairs), Fraction())


def _slack(M: Array, q: Array, x: Array) -> Array:
    """Mx + q, rounded only once: in floating point a far x would round the error away."""
    return np.array([float(_dot(row, x) + Fraction(b)) for row, b in zip(M, q, strict=True)])


def is_accurate(case: Case, x: Array) -> bool:
    """Whether x is the planted solution or, where others may exist, has a small residual."""
    if not np.isfinite(x).all():
        return False
    known = ~np.isnan(case.x)
    is_near = known.any() and np.abs(x - case.x)[known].max() <= case.radius
    if is_near or case.needs_x:
        return bool(is_near)
    errors = np.clip(_slack(case.M, case.q, x), x - case.upper, x - case.lower)
    return bool(np.abs(errors).max() <= CHECK * max(np.abs(case.q).max(), 1))


def _cone_bounds(free: Array) -> tuple[Array, Array]:
    return np.where(free, -np.inf, 0), np.full(free.size, np.inf)


def _some_free(random: Generator, n: int) -> Array:
    return random.random(n) < random.choice([0, 0.5, 1])


def _null_pair(
    random: Generator, free: Array, symmetric: bool, small: float = 1.0
) -> tuple[Array, Array]:
    """A monotone M, and y in the cone with My = Mᵀy = 0. One more pivot of M is `small`."""
    n = free.size
    y = random.integers(0, 4, n) * np.where(free, random.choice([-1.0, 1.0], n), 1)
    y[0], y[-1] = y[0] or 1, 1
    basis = np.vstack([np.eye(n - 1), -y[:-1]])
    root = basis @ (np.eye(n - 1) + np.tril(random.integers(-1, 2, (n - 1, n - 1)), -1))
    other = np.triu(random.integers(-2, 3, (n - 1, n - 1)), 1) * (not symmetric)
    middle = np.eye(n - 1) + other - other.T
    middle[-1], middle[:-1, -1] = small * middle[-1], small * middle[:-1, -1]
    return root @ middle @ root.T, y


def _planted(random: Generator, M: Array, y: Array, free: Array) -> tuple[Array, Array]:
    """A strictly complementary x and s, with yᵀs = 0 and a load on the rows that y sums."""
    while True:
        x, s = random.integers(1, 6, (2, y.size)).astype(float)
        at_bound = ~free & (y == 0) & (random.random(y.size) < 0.6)
        x, s = x * ~at_bound * np.where(free, random.choice([-1, 1], y.size), 1), s * at_bound
        if np.abs(y) @ np.abs(M @ x) >= 1:
            return x, s


def _twins(
    random: Generator, free: Array, symmetric: bool, small: float = 1.0, far: float = 0.0
) -> Case:
    """A consistent system or its inconsistent twin, each the other's neighbour."""
    M, y = _null_pair(random, free, symmetric, small)
    x, s = _planted(random, M, y, free)
    q, share = s - M @ x, 10.0 ** -random.integers(2, 8)
    # The factor makes up for what the gap itself adds to the constants.
    gap, j = 1.02 * share * np.abs(y) @ np.abs(q), random.choice(np.flatnonzero(y))
    broken = q - np.eye(y.size)[j] * gap / y[j]
    assert not any(_dot(column, y) for column in M.T)
    assert -_dot(y, broken) >= Fraction(INCONSISTENT) * _dot(np.abs(y), np.abs(broken))

    if random.random() < 0.6:
        truth, note, q, neighbour = "infeasible", f"inconsistent by {share:.0e}", broken, q
    elif small < 1 and random.random() < 0.5:
        # As far from consistent, but for a small eigenvalue along y that takes up the gap.
        M, x = M + small * np.outer(y, y), x + np.ceil(gap / small / (y @ y) ** 2) * y
        truth, note, q, neighbour = "solved", f"regular, off by {share:.0e}", s - M @ x, q
    else:
        truth, note, neighbour = "solved", "consistent", broken
    assert truth == "infeasible" or (_slack(M, q, x) == s).all()

    note += f", {free.sum()} of {free.size} free" + (f", pivot {small:.0e}" if small < 1 else "")
    case = Case(M, q, *_cone_bounds(free), truth, note, neighbour, np.full(y.size, np.nan))
    if far:  # from the consistent twin's solution, or from beside it
        x0 = x + far * y + random.integers(0, 2, y.size) * random.integers(2)
        case = case._replace(x0=x0, description=f"{note}, from {far:.0e}")
    return case._replace(is_gradient=symmetric)


def singular_system(random: Generator, symmetric: bool) -> Case:
    return _twins(random, np.zeros(random.integers(2, 7), bool), symmetric)


def nearly_singular(random: Generator, symmetric: bool) -> Case:
    # The pivot stays far above tol, so that a vector that is nearly null is no certificate.
    small = 2.0 ** -random.integers(8, 21)
    return _twins(random, _some_free(random, random.integers(3, 7)), symmetric, small)


def free_variables(random: Generator, symmetric: bool) -> Case:
    free = random.random(random.integers(2, 7)) < random.choice([0.5, 1])
    free[random.integers(free.size)] = True
    return _twins(random, free, symmetric)


def far_start(random: Generator, symmetric: bool) -> Case:
    free = _some_free(random, random.integers(2, 7))
    return _twins(random, free, symmetric, far=10.0 ** random.integers(3, 16))


def optimality(P: Array, c: Array, A: Array, b: Array, equal: Array) -> tuple[Array, ...]:
    """M, q and the bounds for minimising xᵀPx/2 + cᵀx with Ax ≤ b, or = b on the rows `equal`."""
    M = np.block([[P, A.T], [-A, np.zeros((b.size, b.size))]])
    return M, np.append(c, b), *_cone_bounds(np.append(np.ones(c.size, bool), equal))


def _program(random: Generator, x: Array, A: Array, b: Array, equal: Array, note: str) -> Case:
    """A strictly convex program that x solves, with these rows, which x meets, and some more."""
    n, k = x.size, random.integers(1, 3)
    root = random.integers(-1, 2, (n, n)) * random.integers(2)
    P, more = root @ root.T + np.eye(n), random.integers(-2, 3, (k, n)).astype(float)
    force = random.integers(1, 4, k) * (random.random(k) < 0.4)
    signs = -np.eye(n)[(x > 0) & (random.random() < 0.6)]
    # The last row puts a constant of 1 to 100 beside the others, whatever those are.
    j, room = random.integers(n), random.choice([1, 10, 90])
    rows = np.vstack([A, more, signs, np.eye(n)[j]])
    limits = np.concatenate([b, more @ x + (force == 0), np.zeros(len(signs)), [abs(x[j]) + room]])
    # Whole rows alone carry a force, which keeps c exact.
    pull = random.integers(1, 4, b.size) * (np.round(A) == A).all(axis=1)
    c = -P @ x - more.T @ force - A.T @ pull
    M, q, *bounds = optimality(P, c, rows, limits, np.pad(equal, (0, limits.size - b.size)))
    neighbour = q + np.pad(random.integers(-3, 4, n) / 64, (0, limits.size))
    known = np.append(x, np.full(limits.size, np.nan))
    return Case(M, q, *bounds, "solved", note, neighbour, known, primal=n)


def residue(random: Generator, symmetric: bool) -> Case:
    """Exactly solvable if one constant were 0, and infeasible by that constant as it stands."""
    value, n = random.choice(RESIDUES), random.integers(2, 5)
    place = random.choice(["empty row", "opposite rows", "unloaded block"])
    note = f"{value:.0e} in {place}"
    if place == "unloaded block":
        free = _some_free(random, n + 2)
        block, _ = _null_pair(random, free[:n], symmetric)
        M = scipy.linalg.block_diag(block, [[2, -1], [-1, 2]])
        meant = np.append(np.zeros(n), -random.integers(1, 101, 2))
        q, unknown = meant + value * np.eye(n + 2)[n - 1], np.full(n + 2, np.nan)
        case = Case(M, q, *_cone_bounds(free), "solved", note, meant, unknown)
        return case._replace(is_gradient=symmetric)
    x, is_equal = random.integers(1, 6, n).astype(float), random.random() < 0.4
    if place == "empty row":
        return _program(random, x, np.zeros((1, n)), np.array([value]), np.array([is_equal]), note)
    x[0] *= random.integers(2)  # at 0 the two rows are bounds on one variable
    row = np.pad([x[1], -x[0]], (0, n - 2))
    A, b = np.vstack([row, -random.integers(1, 4) * row]), np.array([value, 0])
    return _program(random, x, A, b, np.full(2, is_equal), note)


def _rounded(values: Array, digits: int) -> Array:
    return np.reshape([float(f"{v:.{digits}g}") for v in values.flat], values.shape)


def dependent_rows(random: Generator, symmetric: bool) -> Case:
    """The planted x meets the rounded rows to a tenth of tol, though perhaps no x does exactly."""
    digits, is_square = random.integers(10, 14), random.random() < 0.4
    note = f"{'a square system' if is_square else 'a constraint'} in {digits} digits"
    while True:  # cancellation in a constant can magnify the rounding, so some draws are refused
        n = random.integers(2, 6)
        weights = random.integers(1, 6, n) / random.choice([3, 7, 11, np.pi], n)
        if is_square:
            free = _some_free(random, n)
            M, y = _null_pair(random, free, symmetric)
            x, s = _planted(random, M, y, free)
            M, q = _rounded(weights[:, None] * M, digits), _rounded(weights * (s - M @ x), digits)
            if (np.abs(_slack(M, q, x) - weights * s) <= CONSISTENT * np.abs(q)).all():
                unknown = np.full(n, np.nan)
                return Case(M, q, *_cone_bounds(free), "solved", note, q * 1.01, unknown)
            continue
        x, k = random.integers(1, 6, n).astype(float), random.integers(1, n + 1)
        whole = np.eye(k, n) + np.triu(random.integers(-1, 4, (k, n)), 1)
        A = np.vstack([whole, _rounded(weights[:k] @ whole, digits)])
        b = np.append(whole @ x, _rounded(weights[None, :k] @ whole @ x, digits))
        is_rounded = (np.round(A) != A).any()
        if is_rounded and (np.abs(_slack(A, -b, x)) <= CONSISTENT * np.abs(b)).all():
            return _program(random, x, A, b, np.append([True] * k, random.random() < 0.8), note)


def shifted(random: Generator, symmetric: bool, n: int = 0) -> Case:
    """A narrow box far from the origin. Every number is a multiple of 2⁻¹⁰, so q is exact."""
    n, shift = n or random.integers(1, 7), 10.0 ** random.integers(2, 7)
    # The condition number is at most 3, so an x that meets tol is well within the radius.
    above, below = random.integers(-1, 2, (2, n - 1)) * random.integers(2)
    M = np.eye(n) + (np.diag(above, 1) + np.diag(above if symmetric else below, -1)) / 4
    centre = shift * (random.choice([-1, 1], n) if random.random() < 0.3 else np.ones(n))
    widths = np.where(random.random((2, n)) < random.choice([0, 0.3]), np.inf, 1)
    lower, upper = centre - widths[0], centre + widths[1]
    z = centre + np.round(1024 * random.standard_normal(n)) / 1024
    x = z.clip(lower, upper)
    q, note = x - z - M @ x, f"{n} variables moved by {shift:.0e}"
    assert (_slack(M, q, x) == x - z).all()
    case = Case(M, q, lower, upper, "solved", note, q + random.integers(-2, 3, n) / 4, x)
    return case._replace(radius=1e-7 * shift + CHECK, needs_x=True, is_gradient=symmetric)


Maker = Callable[[Generator, bool], Case]
KINDS: dict[str, Maker] = {
    "singular": singular_system,
    "nearly singular": nearly_singular,
    "free": free_variables,
    "far start": far_start,
    "residue": residue,
    "dependent rows": dependent_rows,
    "shifted": shifted,
}
# Small problems end in an exact finish, which hides what the stopping rule would let through.
large_shifted: Maker = partial(shifted, n=300)
