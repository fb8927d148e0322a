from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

from conelcp import ConicProgram, ConicSolver, Free, InputError, Nonneg, Zero, solve_conic
from conelcp._paths import choice
from conelcp.contact import FrictionProblem
from testbed.problems.contacts import mechanism
from testbed.recheck import friction_error, program_error


def stages(result):
    return {record.method for record in result.history}


@pytest.mark.parametrize("law", ["coulomb", "convex"])
@pytest.mark.parametrize("d", [2, 3, 6])
def test_weakly_coupled_contacts_need_only_sweeps(d, law, random):
    n = 4 + 60 * d
    W, q = np.eye(n) + random.standard_normal((n, n)) / n, random.standard_normal(n)
    rows = {"lower": np.array([-np.inf, 0, -0.1, 0]), "upper": np.array([np.inf, np.inf, 0.1, 0])}
    problem = FrictionProblem(W, q, random.uniform(0.2, 0.8, (60, d - 1)), **rows, compliance=0.1)
    result = problem.solve(law=law)
    assert stages(result) == {"gauss-seidel"}
    assert friction_error(problem, result.r, law) <= 1e-8


def test_sweeps_that_creep_are_soon_given_up(random):
    H = random.standard_normal((150, 150)) * np.geomspace(1, 1e-3, 150)
    problem = FrictionProblem(H @ H.T, -H @ H.T @ np.tile([1.0, 0.1, 0.1], 50), 0.8)
    result = problem.solve()
    assert result.status == "solved" and result.method == "interior"
    assert 1 <= sum(record.method == "gauss-seidel" for record in result.history) <= 3


def test_the_general_route_follows_folds_too():
    used = set()
    choice.withhold(choice.First.CONTACTS)
    try:
        for seed in range(12):
            problem = mechanism(seed, contacts=25, rows=0, bodies=45)
            problem = replace(problem, w=0 * problem.w, mu=8 * problem.mu)
            result = problem.solve()
            assert friction_error(problem, result.r, "coulomb") <= 1e-8
            used |= stages(result)
    finally:
        choice.withhold()
    assert "continuation" in used and "interior" not in used


@pytest.mark.parametrize("equations", [0, 3])
def test_a_small_definite_program_is_solved_by_active_sets(equations, random):
    root, A = random.standard_normal((12, 12)), random.standard_normal((20, 12))
    P, x = root @ root.T + np.eye(12), random.standard_normal(12)
    y = np.where(np.arange(20) < 7, random.uniform(1, 2, 20), 0)
    y[:equations] *= -1
    b = A @ x + (y == 0)
    result = solve_conic(P, -P @ x - A.T @ y, A, b, [Zero(equations), Nonneg(20 - equations)])
    assert stages(result) == {"active-set"}
    assert_allclose(result.x, x, atol=1e-10)
    assert_allclose(result.y, y, atol=1e-9)


def planted_program(random, n, rank):
    """Degenerate: some active rows have no multiplier, and one equation is given twice."""
    root, A = random.standard_normal((n, rank)), random.standard_normal((3 * n, n))
    A[1], x = A[0], random.standard_normal(n)
    y = np.where(np.arange(3 * n) < n // 2 + 2, random.uniform(1, 2, 3 * n), 0)
    b, P = A @ x + (np.arange(3 * n) >= n + 3), root @ root.T
    c = -P @ x - A.T @ y
    return ConicProgram(P, c, A, b, [Zero(2), Nonneg(3 * n - 2)]), x @ P @ x / 2 + c @ x


@pytest.mark.parametrize("rank", [0, 3, 20])
@pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_array, scipy.sparse.csc_matrix])
def test_degenerate_programs_of_any_rank_are_solved_by_active_sets(rank, form, random):
    program, minimum = planted_program(random, 20, rank)
    data = form(program.P), program.c, form(program.A), program.b, program.cones
    for result in (solve_conic(*data), ConicSolver(*data).solve()):
        assert stages(result) == {"active-set"}
        assert program_error(program, result.x, result.y) <= 1e-10
        assert_allclose(result.objective, minimum, rtol=1e-10)
        assert_allclose(result.s, program.b - program.A @ result.x, atol=1e-10)


def test_rows_that_bind_nothing_keep_their_slacks():
    A, b = [[1.0], [2], [3], [-1]], [np.inf, 1e20, -5, -1]
    result = solve_conic(None, [1], A, b, [Nonneg(2), Free(1), Nonneg(1)])
    assert stages(result) == {"active-set"}
    assert result.s.tolist() == [np.inf, 1e20, -8, 0]
    assert result.y.tolist() == [0, 0, 0, pytest.approx(1, rel=1e-15)]


def test_a_conflict_of_active_rows_is_a_certificate():
    result = solve_conic(np.eye(1), [0], [[1], [-1]], [0, -1], [Nonneg(2)])
    assert (result.status, result.method) == ("infeasible", "active-set")
    assert_allclose(result.certificate, [1, 1])


def test_an_unbounded_program_is_left_to_the_full_solver():
    assert solve_conic(None, [-1.0, 0], [[0.0, 1]], [1.0], [Nonneg(1)]).status == "unbounded"


@pytest.mark.parametrize("P", [[[0.0, 1e-3], [1e-3, 1]], [[1.0, 2], [2, 1]], [[1.0, 0.5], [0, 1]]])
def test_a_small_program_is_checked_like_any_other(P):
    with pytest.raises(InputError, match="P is not"):
        solve_conic(P, [1.0, 1], -np.eye(2), np.zeros(2), [Nonneg(2)])


def test_limits_that_stand_for_infinity_cost_no_digits(random):
    program, minimum = planted_program(random, 6, 0)
    A, b = np.vstack([program.A, np.eye(6), -np.eye(6)]), np.r_[program.b, np.full(12, 1e18)]
    result = solve_conic(None, program.c, A, b, [*program.cones, Nonneg(12)])
    assert stages(result) == {"active-set"}
    assert_allclose(result.objective, minimum, rtol=1e-10)


@pytest.mark.parametrize("seed", range(10))
def test_variables_fixed_by_opposite_bounds_are_no_conflict(seed):
    random, n = np.random.default_rng(seed), 20
    upper = random.uniform(1, 100, n) * (np.arange(n) % 2)
    rows = random.standard_normal((5, n)) * 10 ** random.uniform(0, 3, (5, n))
    A, b = np.vstack([rows, np.eye(n), -np.eye(n)]), np.r_[rows @ upper / 2, upper, np.zeros(n)]
    program = ConicProgram(None, random.standard_normal(n), A, b, [Zero(5), Nonneg(2 * n)])
    result = program.solve()
    assert stages(result) == {"active-set"} and program_error(program, result.x, result.y) < 1e-8
