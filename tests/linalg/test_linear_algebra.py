"""The factorisations, and the Newton system against a naive dense solve."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from reference import EVERY_CONE, Algebra
from threadpoolctl import threadpool_info

import conelcp
from conelcp import PSD, Free, HermitianPSD, Nonneg, SecondOrder
from conelcp._cones.base import Layout
from conelcp._linalg import backends
from conelcp._linalg.factor import DenseFactor
from conelcp._linalg.supernodal import SupernodalFactor
from conelcp._newton.system import NewtonSystem
from conelcp._problems.inputs import as_matrix
from testbed.problems.generators import grid_operator, monotone_matrix

BACKENDS = {
    "dense": DenseFactor,
    "supernodal": lambda n, i, j, *rest: SupernodalFactor(backends.analyse(n, i, j), i, j, *rest),
    "pivoting": lambda n, i, j, signs, symmetric: backends.PivotingFactor(n, i, j, symmetric),
}


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("seed", range(12))
def test_factors_solve_and_refactor(backend, symmetric, seed):
    random = np.random.default_rng(seed)
    n, density = int(random.choice([1, 7, 60, 450])), random.choice([0.002, 0.02, 0.2])
    pattern = random.random((n, n)) < density
    pattern[random.integers(n)] |= seed % 3 == 0  # a dense row
    pattern = np.tril(pattern | pattern.T) if symmetric else pattern
    rows, columns = np.array(np.nonzero(pattern | np.eye(n, dtype=bool)), np.int32, order="C")
    signs = random.choice([-1.0, 1.0], n) if symmetric and seed % 2 else np.ones(n)
    factors = BACKENDS[backend](n, rows, columns, signs, symmetric)
    for _ in range(2):
        values = np.where(rows == columns, signs[rows] * n, random.uniform(-1, 1, rows.size))
        matrix = sp.coo_array((values, (rows, columns)), (n, n)).toarray()
        matrix += np.tril(matrix, -1).T if symmetric else 0
        assert factors.factor(values) == 0
        solution = (right := random.standard_normal(n)).copy()
        factors.solve(solution)
        assert_allclose(matrix @ solution, right, atol=1e-11)
        assert factors.orientation in (0, np.linalg.slogdet(matrix)[0])


def test_ordering_keeps_fill_low_and_counts_it():
    entries = grid_operator(30, 2).tocoo()
    plan = backends.analyse(900, entries.row.astype(np.int32), entries.col.astype(np.int32))
    assert plan.nonzeros < 0.45 * 900 * 31  # against the band of the natural order
    rows, columns = np.array([np.zeros(49), np.arange(1, 50)], np.int32)
    assert backends.analyse(50, rows, columns).nonzeros == 99  # a star has no fill


def program_matrix(random, n, m, density):
    A = random.standard_normal((m, n)) * (random.random((m, n)) < density)
    return np.block([[np.eye(n), A.T], [-A, np.zeros((m, m))]])


@pytest.mark.parametrize(
    "form", ["general", "symmetric", "sparse program", "dense program", "rotated program"]
)
@pytest.mark.parametrize(
    "cones", [EVERY_CONE[:7], [PSD(9), PSD(2)], [HermitianPSD(6)], EVERY_CONE[7:]]
)
def test_newton_system_equals_a_naive_solve(form, cones, random):
    slow, free = Algebra(cones), 6
    n = free + slow.n
    if form.endswith("program"):
        M = program_matrix(random, free, slow.n, 0.15 if form == "sparse program" else 1)
        if form == "rotated program":  # each cone's last row repeats its first, but for a sign
            ends = free + np.cumsum([0, *(cone.size for cone in cones)])
            M[ends[1:] - 1, :free] = M[ends[:-1], :free] * np.r_[-1, np.ones(free - 1)]
            M[:free, free:] = -M[free:, :free].T
    else:
        M = monotone_matrix(random, n, skew=form == "general")
    newton = NewtonSystem(as_matrix(M, "M"), Layout.of([Free(free), *cones]))
    assert newton.symmetric == (form != "general")
    x, s = (slow.power(z, 2) + slow.e for z in random.standard_normal((2, slow.n)))
    pair = newton.cones.start(np.append(np.zeros(free), x), np.append(np.zeros(free), s))
    for _ in range(2):  # the second scaling is a product of two
        x, s = pair.x[free:], pair.s[free:]
        root = slow.Q(slow.power(x, 0.5))
        hessian = np.linalg.inv(slow.Q(root @ slow.power(root @ s, -0.5)))
        residual = random.standard_normal(n)
        newton.factor()
        # With no refinement allowed, this tests the assembled matrix too.
        direction = newton.solve(residual, -newton.cones.point, np.inf)
        naive = M + np.pad(hessian, (free, 0))
        assert_allclose(direction.x, np.linalg.solve(naive, -residual - pair.s), atol=1e-6)
        assert_allclose(M @ direction.x - direction.s, -residual, atol=1e-6)
        pair = pair + min(0.7 * min(newton.cones.step_limits(direction)), 1) * direction
        newton.cones.trial(pair)
        newton.cones.accept(pair)


def test_a_matrix_without_diagonal_pivots_is_solved(random):
    n = 200
    M = sp.eye_array(n, format="csr")[np.roll(np.arange(n), 1)]
    x = random.standard_normal(n)
    assert_allclose(conelcp.solve(M, -(M @ x), [Free(n)]).x, x)


def test_large_sparse_problems_stay_sparse():
    n = 100_000  # dense, it would take 80 GB
    M = sp.diags_array([-1.0, 3, -0.5], offsets=[-1, 0, 1], shape=(n, n))
    for method in ("auto", "wide"):
        cones = [SecondOrder(n // 2), Nonneg(n // 2)]
        assert conelcp.solve(M, np.cos(np.arange(n)), cones, method=method).status == "solved"


def test_blas_threads_are_restored(random):
    before = threadpool_info()
    conelcp.solve(monotone_matrix(random, 200), -np.ones(200))
    assert threadpool_info() == before
