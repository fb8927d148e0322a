"""Pivoting with free variables, which are eliminated if they can be and split if not."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from conelcp import Solver
from testbed.problems.generators import monotone_matrix


@pytest.mark.parametrize("block", ["definite", "skew", "zero"])
@pytest.mark.parametrize("free", [1, 4, 6])
def test_a_planted_solution_and_its_neighbour(block, free, random):
    n, order = 16, random.permutation(16)
    M, own = monotone_matrix(random, n) + np.eye(n), order[:free]
    if block != "definite":
        M[own], M[:, own] = 0, 0
        coupling = np.zeros((n, n))
        coupling[own] = random.standard_normal((free, n))
        coupling[np.ix_(own, own)] *= block == "skew"
        M += coupling - coupling.T
    lower, upper = np.full(n, -1.0), random.choice([2, np.inf], n)
    lower[own], upper[own] = -np.inf, np.inf
    x, s = random.uniform(-0.9, 0.9, n), np.zeros(n)
    x[order[-3:]], s[order[-3:]] = -1, 1
    solver = Solver(M, s - M @ x, lower=lower, upper=upper)
    for _ in range(2):
        result = solver.solve()
        assert result.method == "pivoting"
        assert_allclose(result.x, x, atol=1e-10)
        x[own] += 0.01
        solver.update(q=s - M @ x)
