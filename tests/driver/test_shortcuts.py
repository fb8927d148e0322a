import numpy as np
import pytest
from numpy.testing import assert_allclose
from recheck import friction_error

from conelcp import Nonneg, Zero, solve_conic
from conelcp.contact import FrictionProblem


def stages(result):
    return {record.method for record in result.history}


@pytest.mark.parametrize("d", [2, 3])
def test_weakly_coupled_contacts_need_only_sweeps(d, random):
    coupling = random.standard_normal((20 * d, 20 * d)) / 60
    W, q = np.eye(20 * d) + coupling, random.standard_normal(20 * d)
    problem = FrictionProblem(W, q, np.full(20, 0.6))
    result = problem.solve()
    assert stages(result) == {"gauss-seidel"}
    assert friction_error(problem, result.r, "coulomb") <= 1e-8


def test_sweeps_that_creep_leave_no_trace(random):
    H = random.standard_normal((30, 30)) * np.geomspace(1, 1e-3, 30)
    forces = np.tile([1.0, 0.1, 0.1], 10)
    problem = FrictionProblem(H @ H.T, -H @ H.T @ forces, 0.8)
    result = problem.solve()
    assert result.status == "solved"
    assert "gauss-seidel" not in stages(result)


@pytest.mark.parametrize("equations", [0, 3])
def test_a_small_definite_program_is_solved_by_pivoting(equations, random):
    root, A = random.standard_normal((12, 12)), random.standard_normal((20, 12))
    P, x = root @ root.T + np.eye(12), random.standard_normal(12)
    y = np.where(np.arange(20) < 7, random.uniform(1, 2, 20), 0)
    y[:equations] *= -1
    b = A @ x + (y == 0)
    result = solve_conic(P, -P @ x - A.T @ y, A, b, [Zero(equations), Nonneg(20 - equations)])
    assert stages(result) == {"pivoting"}
    assert_allclose(result.x, x, atol=1e-10)
    assert_allclose(result.y, y, atol=1e-9)


def test_an_infeasible_definite_program_is_left_to_the_full_solver():
    result = solve_conic(np.eye(1), [0], [[1], [-1]], [0, -1], [Nonneg(2)])
    assert result.status == "infeasible"
