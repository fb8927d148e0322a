"""Seeded problems on which the default interior-point method alone tends to fail."""

from typing import Any

import numpy as np

from conelcp import PSD, Cone, ConicProgram
from testbed.problems.generators import Array, block_sizes, monotone_matrix, project


def matrix_in_mixed_units(seed: int, digits: float) -> tuple[ConicProgram, float]:
    """min cᵀx with D(B − ΣxᵢAᵢ)D ⪰ 0, where the Aᵢ may be dependent. Returns the minimum too."""
    random = np.random.default_rng(seed)
    order = random.integers(2, 7)
    cone = PSD(order)
    n = random.integers(1, cone.size + 1)
    A = random.standard_normal((n, order, order)) * (random.random((n, order, order)) < 0.6)
    A, x = A + A.transpose(0, 2, 1), random.standard_normal(n)
    basis = np.linalg.qr(random.standard_normal((order, random.integers(1, order))))[0]
    S = basis @ basis.T
    c, d = -np.tensordot(A, np.eye(order) - S), 10 ** random.uniform(-digits, digits, order)
    columns = [cone.pack(np.outer(d, d) * a) for a in (*A, S + np.tensordot(x, A, 1))]
    return ConicProgram(None, c, np.transpose(columns[:-1]), columns[-1], [cone]), c @ x


def _with_solution(M: Array, cones: list[Cone], random: np.random.Generator) -> tuple[Any, ...]:
    x = project(cones, z := random.standard_normal(len(M)))
    return M, x - z - M @ x, cones


def indefinite(cones: list[Cone], seed: int) -> tuple[Any, ...]:
    """A random M, with a planted solution."""
    random, n = np.random.default_rng(seed), sum(block_sizes(cones))
    return _with_solution(random.standard_normal((n, n)), cones, random)


def nearly_triangular(cones: list[Cone], seed: int) -> tuple[Any, ...]:
    """An irreducible M with a large handicap, which no scaling makes monotone."""
    random, sizes = np.random.default_rng(seed), block_sizes(cones)
    n, blocks = sum(sizes), np.repeat(range(len(sizes)), sizes)
    weights = np.where(blocks[:, None] > blocks, 8 / np.sqrt(n), 1e-3 / n)
    return _with_solution(np.eye(n) + weights * random.standard_normal((n, n)), cones, random)


def singular(cones: list[Cone], seed: int) -> tuple[Any, ...]:
    """A monotone M that is skew for an odd seed, and symmetric of low rank for an even one."""
    random, n = np.random.default_rng(seed), sum(block_sizes(cones))
    M = monotone_matrix(random, n, rank=0 if seed % 2 else n // 3, skew=seed % 2)
    return _with_solution(M, cones, random)
