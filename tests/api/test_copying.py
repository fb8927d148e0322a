"""Solvers and derivatives survive being copied, and being sent to another process."""

import copy
import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from conelcp import PSD, ConicSolver, Nonneg, SecondOrder, Solver, Zero
from testbed.problems.generators import monotone_matrix

DUPLICATES = [copy.copy, copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))]
CONES = [Nonneg(2), SecondOrder(3), PSD(2)]
KINDS = {
    "orthant": (8, np.asarray, {}),
    "sparse box": (300, sp.csr_array, {"lower": -0.1, "upper": 0.2}),
    "large dense": (450, np.asarray, {}),
    "cones": (8, np.asarray, {"cones": CONES}),
}


@pytest.fixture(params=DUPLICATES, ids=["copy", "deepcopy", "pickle"])
def duplicate(request):
    return request.param


@pytest.mark.parametrize("kind", KINDS)
def test_a_solver_goes_on_alone(kind, duplicate, random):
    n, form, region = KINDS[kind]
    M, q = form(monotone_matrix(random, n) + np.eye(n)), random.standard_normal(n)
    solver = Solver(M, q, **region, tol=1e-10)
    first = duplicate(solver).solve()
    assert_allclose(solver.solve().x, first.x, atol=1e-12)
    twin = duplicate(solver)
    solver.update(q=-q)
    again = twin.solve()
    assert again.residual <= 1e-10 and again.iterations <= 1
    assert_allclose(again.x, first.x, atol=1e-9)
    assert_allclose(duplicate(solver).solve().x, Solver(M, -q, **region).solve().x, atol=1e-7)

    derivative = twin.derivative()
    in_M, in_q = duplicate(derivative).reverse(q)
    assert sp.issparse(in_M) == sp.issparse(M)
    assert_allclose(in_q, derivative.reverse(q)[1], atol=1e-12)


@pytest.mark.parametrize("smoothing", [0, 1e-3])
def test_a_conic_solver_goes_on_alone(smoothing, duplicate, random):
    A, c = random.standard_normal((9, 5)), 5 * random.standard_normal(5)
    b = np.array([0, 1, 1, 1, 0, 0, 1, 0, 1.0])
    solver = ConicSolver(np.eye(5), c, A, b, [Zero(1), *CONES])
    first, derivative = solver.solve(), solver.derivative(smoothing=smoothing)
    twin = duplicate(solver)
    solver.update(c=-c)
    again = twin.solve()
    assert again.iterations < first.iterations
    assert_allclose(again.x, first.x, atol=1e-7)
    assert_allclose(duplicate(derivative).forward(db=b)[0], derivative.forward(db=b)[0])


def test_a_solver_keeps_its_own_start():
    """Both (1, 0) and (0, 1) are solutions, and the start chooses."""
    start = np.array([0.0, 1])
    solver = Solver([[1, 2], [2, 1]], [-1, -1], x0=start)
    start[:] = 1, 0
    assert_allclose(solver.solve().x, [0, 1])
