"""Seeded problems with known answers, for the benchmarks and the tests."""

from typing import NamedTuple

import numpy as np
import scipy.sparse
from numpy.random import Generator
from numpy.typing import NDArray

from conelcp import PSD, Cone, Free, HermitianPSD, Nonneg, SecondOrder, Zero

Array = NDArray[np.float64]


class Planted(NamedTuple):
    M: Array
    q: Array
    cones: list[Cone]
    x: Array | None  # a solution, or None if there is none
    units: Array  # x is of order `units`, and s of order 1/`units`


def project(cones: list[Cone], z: Array) -> Array:
    parts = np.split(z, np.cumsum([cone.size for cone in cones])[:-1])
    return np.concatenate([cone.project(part) for cone, part in zip(cones, parts, strict=True)])


def block_sizes(cones: list[Cone]) -> list[int]:
    """Of the irreducible cones, each of which may be rescaled by itself."""
    split = (Free, Zero, Nonneg)
    return [
        k for cone in cones for k in ([1] * cone.size if isinstance(cone, split) else [cone.size])
    ]


def monotone_matrix(random: Generator, n: int, rank: int | None = None, skew: float = 1.0) -> Array:
    root, other = (
        random.standard_normal((n, n if rank is None else rank)),
        random.standard_normal((n, n)),
    )
    return root @ root.T / n + skew * (other - other.T) / np.sqrt(n)


def complementary_pair(
    random: Generator, cones: list[Cone], degenerate: bool = False
) -> tuple[Array, Array]:
    """With `degenerate`, x and s also vanish together on some blocks."""
    sizes = block_sizes(cones)
    z = random.standard_normal(sum(sizes))
    x = project(cones, z)
    s = x - z
    if degenerate:
        x, s = (v * np.repeat(random.random(len(sizes)) > 0.3, sizes) for v in (x, s))
    return x, s


def solvable(random: Generator, cones: list[Cone]) -> Planted:
    """Strictly monotone, so the planted solution is the only one."""
    x, s = complementary_pair(random, cones)
    M = monotone_matrix(random, x.size) + 0.1 * np.eye(x.size)
    return Planted(M, s - M @ x, cones, x, np.ones(x.size))


def hostile(seed: int) -> Planted:
    """Mixed cones, and at random: degenerate, rank-deficient, badly scaled, infeasible."""
    random = np.random.default_rng(seed)
    menu = [(Nonneg, 1, 12), (Nonneg, 1, 12), (Free, 1, 4), (SecondOrder, 2, 6), (PSD, 2, 5)]
    menu += [(SecondOrder, 9, 14), (Zero, 1, 3), (HermitianPSD, 2, 4)]
    picks = [0, *random.integers(len(menu), size=random.integers(5))]
    cones: list[Cone] = [
        menu[k][0](random.integers(*menu[k][1:])) for k in random.permutation(picks)
    ]
    x, s = complementary_pair(random, cones, degenerate=random.random() < 0.5)
    n = x.size
    rank = n if random.random() < 0.4 else random.integers(n + 1)
    M = monotone_matrix(random, n, rank, skew=random.choice([0.0, 1.0]))
    solution: Array | None = x
    if random.random() < 0.3 and x.any():
        # y = x proves infeasibility: M y = s = −Mᵀy, and qᵀy < 0.
        y = x / np.linalg.norm(x)
        across, s = np.eye(n) - np.outer(y, y), s * random.choice([0, 1])
        M = across @ M @ across + np.outer(s, y) - np.outer(y, s)
        q = across @ random.standard_normal(n) - random.uniform(0.01, 1) * y
        solution = None
    else:
        q = s - M @ x
    # Entries that are zero but for rounding would pose another problem than the planted one.
    M, q = (np.where(np.abs(data) < 1e-14, 0, data) for data in (M, q))
    sizes, units = block_sizes(cones), np.ones(n)
    if random.random() < 0.5:
        units = np.repeat(10 ** random.uniform(-4, 4, len(sizes)), sizes)
    return Planted(
        M / np.outer(units, units), q / units, cones, None if solution is None else x * units, units
    )


def csizmadia(n: int) -> Planted:
    """A P-matrix whose handicap is exponential in n, with the solution (1, 0, 1, 0, …)."""
    M = np.eye(n) - np.tril(np.ones((n, n)), -1)
    x = 1.0 - np.arange(n) % 2
    return Planted(M, 1 - x - M @ x, [Nonneg(n)], x, np.ones(n))


def rescaled(problem: Planted, weights: Array) -> Planted:
    """Each block's rows times its weight: the same solution, and P*(κ) with 1 + 4κ at most the
    ratio of the largest weight to the least."""
    rows = np.repeat(weights, block_sizes(problem.cones))
    return problem._replace(M=rows[:, None] * problem.M, q=rows * problem.q)


def grid_operator(side: int, dimensions: int, wind: float = 0.0) -> scipy.sparse.csr_array:
    """h² (−Δ + wind · Σ∂ᵢ) on the unit square or cube, with upwind differences."""
    drift = wind / (side + 1)
    line = scipy.sparse.diags_array(
        [-1 - drift, 2 + drift, -1.0], offsets=[-1, 0, 1], shape=(side, side)
    )
    operator = line
    for _ in range(dimensions - 1):
        operator = scipy.sparse.kronsum(operator, line)
    return scipy.sparse.csr_array(operator)


def obstacle(side: int, wind: float = 0.0) -> tuple[scipy.sparse.csr_array, Array]:
    """A loaded membrane over a bump; x is its height above the bump."""
    across, along = np.meshgrid(*[np.arange(1, side + 1) / (side + 1)] * 2)
    bump = 0.3 - 4 * ((across - 0.5) ** 2 + (along - 0.5) ** 2)
    M = grid_operator(side, 2, wind)
    return M, M @ bump.ravel() + 1 / (side + 1) ** 2
