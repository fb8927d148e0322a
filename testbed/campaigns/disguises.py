"""Small integer problems with exact verdicts, disguised in ways that keep those verdicts.

Each is joined to a part in far larger units, and may be rescaled, permuted, and given big-M rows,
penalty costs or a geometric chain. A `Case` knows how to find the small part in an answer.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
from numpy.random import Generator

from conelcp import LCP, PSD, Cone, ConicProgram, Free, Nonneg, SecondOrder, Zero
from testbed.campaigns.oracle import lcp_status, minimum, program_status
from testbed.problems.generators import Array, project

# The small part must be right to this in its own units, beyond this share of a row's terms.
DIGITS = 1e-6
ROUNDING = 1e-13


class Case(NamedTuple):
    problem: LCP | ConicProgram
    truth: str
    is_accurate: Callable[[Any], bool]  # of a result that says `solved`
    description: str


def _integers(random: Generator, *shape: int) -> Array:
    return random.integers(-3, 4, shape) * (random.random(shape) < 0.7).astype(float)


def _large(random: Generator) -> float:
    return 10.0 ** random.choice([6, 9, 12])


def _factors(random: Generator, cones: list[Cone], is_scaled: bool) -> Array:
    """One for each irreducible cone, from 1e-4 to 1e4."""
    curved = (SecondOrder, PSD)
    sizes = [k for c in cones for k in ([c.size] if isinstance(c, curved) else [1] * c.size)]
    return np.repeat(10.0 ** (random.integers(-4, 5, len(sizes)) * is_scaled), sizes)


def _shuffled(random: Generator, cones: list[Cone]) -> tuple[list[Cone], Array]:
    places = np.split(np.arange(sum(c.size for c in cones)), np.cumsum([c.size for c in cones]))
    order = random.permutation(len(cones))
    return [cones[k] for k in order], np.concatenate([places[k] for k in order])


def _large_lcp(random: Generator, curved: bool) -> tuple[Array, Array, list[Cone], Array]:
    """A strictly monotone problem and its solution, in large units."""
    cones: list[Cone] = [Nonneg(1), Nonneg(1)]
    if curved:
        cones.append(random.choice([SecondOrder(3), PSD(2)]))
    n = sum(cone.size for cone in cones)
    root, other = _integers(random, 2, n, n)
    M = root @ root.T + other - other.T + np.eye(n)
    z = np.append([2.0, -3.0], random.standard_normal(n - 2)) * _large(random)
    x = project(cones, z)
    return M, x - z - M @ x, cones, x


def lcp_case(random: Generator, as_box: bool) -> Case:
    n, is_monotone = random.integers(1, 5), random.random() < 0.75
    root, other, q = _integers(random, n, random.integers(n + 1)), *_integers(random, 2, n, n)
    M = root @ root.T + (other - other.T) * random.integers(2) if is_monotone else other
    q, free = q[0], random.random(n) < 0.2
    truth, notes = lcp_status(M, q, free), ["monotone" if is_monotone else "general"]

    large_M, large_q, large_cones, large_x = _large_lcp(
        random, not as_box and random.random() < 0.3
    )
    whole_M, whole_q = scipy.linalg.block_diag(M, large_M), np.append(q, large_q)
    cones: list[Cone] = [Free(1) if f else Nonneg(1) for f in free] + large_cones
    # Coupling goes one way only, and the large part has a solution whatever its q is.
    notes.append(coupling := random.choice(["apart", "feeds", "idle"]))
    if coupling == "feeds":
        whole_M[n:, :n] = _integers(random, large_q.size, n)
    elif coupling == "idle":  # on a large variable that is zero
        whole_M[:n, n + 1] = _integers(random, n)
    if (
        random.random() < 0.25
    ):  # x₀ = 1 and xₜ₊₁ = ratio · xₜ, whose last row may join the large part
        length, ratio = random.integers(3, 7), random.choice([0.01, 10, 100])
        chain = np.eye(length) - ratio * np.eye(length, k=-1)
        whole_M = scipy.linalg.block_diag(whole_M, chain)
        whole_q, cones = np.append(whole_q, -np.eye(length)[0]), cones + [Nonneg(1)] * length
        notes.append(f"chain {ratio}")

    is_scaled = random.random() < 0.6
    columns = _factors(random, cones, is_scaled)
    rows = columns if random.random() < 0.5 else _factors(random, cones, is_scaled)
    notes.append("unscaled" if not is_scaled else "scaled" if rows is columns else "scaled apart")
    cones, order = _shuffled(random, cones)
    data = (rows[:, None] * whole_M * columns)[np.ix_(order, order)], (rows * whole_q)[order]
    problem = LCP(*data, cones)
    if as_box:  # negating a variable and its row turns a lower bound into an upper one
        sign = random.choice([-1.0, 1.0], order.size)
        bound = np.array([-np.inf if isinstance(cone, Free) else 0 for cone in cones])
        lower, upper = np.where(sign > 0, bound, -np.inf), np.where(sign > 0, np.inf, -bound)
        problem = LCP(sign[:, None] * data[0] * sign, sign * data[1], None, lower, upper)
        columns[order] *= sign

    def is_accurate(result: Any) -> bool:
        x = result.x[np.argsort(order)] * columns
        s, small = whole_M[:n] @ x + q, x[:n]
        errors = np.abs(np.where(free, s, np.minimum(small, s)))
        excused = ROUNDING * np.abs(M) @ np.abs(small)
        return bool((errors <= DIGITS + excused).all()) and (
            coupling == "feeds"
            or np.abs(x[n : n + large_x.size] - large_x).max() <= DIGITS * large_x.max()
        )

    # A large variable that should be idle can make an infeasible small part feasible.
    if coupling == "idle" and truth == "infeasible":
        truth = "no solution"
    return Case(problem, truth, is_accurate, " ".join(notes))


class _Program(NamedTuple):
    """Minimise xᵀPx/2 + cᵀx with Ax ≤ b, equality on the rows `equal`, and x ≥ 0 unless `free`."""

    P: Array
    c: Array
    A: Array
    b: Array
    equal: Array
    free: Array

    def with_variables(self, costs: Any, free: bool) -> "_Program":
        k = len(costs)
        P, A = np.pad(self.P, (0, k)), np.pad(self.A, ((0, 0), (0, k)))
        return self._replace(
            P=P, c=np.append(self.c, costs), A=A, free=np.append(self.free, [free] * k)
        )

    def with_row(self, entries: dict[Any, float], limit: float, equal: bool = False) -> "_Program":
        row = np.zeros(self.c.size)
        row[list(entries)] = list(entries.values())
        A, b = np.vstack([self.A, row]), np.append(self.b, limit)
        return self._replace(A=A, b=b, equal=np.append(self.equal, equal))


def _small_program(random: Generator, notes: list[str]) -> _Program:
    n, m = random.integers(1, 5), random.integers(1, 6)
    root = _integers(random, n, random.integers(1, n + 1)) * (random.random() < 0.3)
    data = root @ root.T, _integers(random, n), _integers(random, m, n), _integers(random, m) + 1
    program = _Program(*data, random.random(m) < 0.25, random.random(n) < 0.25)
    notes.append(extra := random.choice(["plain", "loose", "switch", "penalty", "chain"]))
    j, big = random.integers(n), 10.0 ** random.choice([6, 9])
    if extra == "loose":
        return program.with_row({j: 1}, big)
    if extra == "switch":  # xⱼ ≤ big · z, where z costs 1 and may be held to 0
        program = program.with_variables([1], free=False).with_row({j: 1, -1: -big}, 0)
        return program.with_row({-1: 1}, random.integers(2))
    if extra == "penalty":  # the first row may be broken, at a price
        program = program.with_variables([big], free=False)
        program.A[0, -1] = -1
    elif extra == "chain":
        ratio = random.choice([10.0, 100.0])
        for _ in range(random.integers(2, 6)):
            program = program.with_variables([0], free=True).with_row({j: ratio, -1: -1}, 0, True)
            j = program.c.size - 1
    return program


def program_case(random: Generator) -> Case:
    notes: list[str] = []
    small = _small_program(random, notes)
    truth, n = program_status(*small), small.c.size

    # Two more variables with u + v ≥ size and u − v ≤ size. One of b and c is large, or both.
    size, price = [(_large(random), 1), (1, _large(random)), (1e6, 1e6)][random.integers(3)]
    whole = small.with_variables([2 * price, 3 * price], free=False)
    whole = whole.with_row({-2: -1, -1: -1}, -size).with_row({-2: 1, -1: -1}, size / 2)
    notes.append(coupling := random.choice(["apart", "feeds"]))
    if coupling == "feeds":  # through a variable that is free to follow, at no cost
        weights = dict(enumerate(_integers(random, n + 2) + 0.5))
        whole = whole.with_variables([0], free=True).with_row(weights | {-1: -1}, 0, True)

    bounds = -np.eye(whole.c.size)[~whole.free]
    A, b = np.vstack([whole.A, bounds]), np.append(whole.b, np.zeros(len(bounds)))
    cones: list[Cone] = [Zero(1) if equal else Nonneg(1) for equal in whole.equal]
    cones += [Nonneg(1)] * len(bounds)
    if random.random() < 0.3:  # ‖(u, v)‖ ≤ 2 · size does not bind, and two rows become one cone
        A, b, cones = _with_curved_cones(random, A, b, cones, n, size)
        notes.append("curved")

    is_scaled = random.random() < 0.6
    notes.append("scaled" if is_scaled else "unscaled")
    rows = _factors(random, cones, is_scaled)
    columns = _factors(random, [Free(whole.c.size)], is_scaled)
    (cones, order), places = _shuffled(random, cones), random.permutation(whole.c.size)
    P = (columns[:, None] * whole.P * columns)[np.ix_(places, places)]
    A, b = (rows[:, None] * A * columns)[np.ix_(order, places)], (rows * b)[order]
    problem = ConicProgram(P, (columns * whole.c)[places], A, b, cones)

    def is_accurate(result: Any) -> bool:
        x = (result.x[np.argsort(places)] * columns)[:n]
        excess, terms = small.A @ x - small.b, np.abs(small.A) @ np.abs(x)
        excess[small.equal] = np.abs(excess[small.equal])
        feasible = (excess <= DIGITS * np.maximum(np.abs(small.b), 1) + ROUNDING * terms).all()
        if not feasible or (x[~small.free] < -DIGITS).any() or small.P.any():
            return bool(feasible and x[~small.free].min(initial=0) >= -DIGITS)
        # A penalty's price magnifies its variable's error, so the cost may err by that much more.
        allowed = DIGITS * np.abs(small.c) @ np.maximum(np.abs(x), 1)
        return bool(abs(small.c @ x - minimum(*small[1:])) <= allowed)

    return Case(problem, truth, is_accurate, " ".join(notes))


def _with_curved_cones(
    random: Generator, A: Array, b: Array, cones: list[Cone], n: int, size: float
) -> tuple[Array, Array, list[Cone]]:
    ball = np.vstack([np.zeros(A.shape[1]), -np.eye(A.shape[1])[n : n + 2]])
    A, b, cones = np.vstack([A, ball]), np.append(b, [2 * size, 0, 0]), [*cones, SecondOrder(3)]
    if cones[:2] != [Nonneg(1)] * 2 or abs(b[:2]).max() > 10:
        return A, b, cones
    # Two numbers are nonnegative if their diagonal matrix is PSD, or (sum, difference, 0) is in
    # the second-order cone.
    cone, mixing = [
        (PSD(2), np.array([[1, 0], [0, 0], [0, 1]])),
        (SecondOrder(3), np.array([[1, 1], [1, -1], [0, 0]])),
    ][random.integers(2)]
    return np.vstack([mixing @ A[:2], A[2:]]), np.append(mixing @ b[:2], b[2:]), [cone, *cones[2:]]


def case(seed: int) -> Case:
    """Half are programs; the rest are complementarity problems, a third of them as boxes."""
    random = np.random.default_rng(seed)
    return program_case(random) if seed % 2 else lcp_case(random, as_box=seed % 3 == 0)
