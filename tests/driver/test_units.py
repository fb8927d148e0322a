"""Badly scaled and degenerate models. `benchmarks/run.py units` runs the whole campaign."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import conelcp
from conelcp import Free, Nonneg, Zero
from conelcp.cvxpy import ConeLCP
from testbed.campaigns import units
from testbed.problems import engineering, families, models
from testbed.problems.applications import as_program
from testbed.recheck import certificate_error, program_error


@pytest.mark.parametrize("name", [*units.PROGRAMS, *units.LCPS])
def test_a_family_is_decided_in_any_units(name):
    assert [outcome.verdict for outcome in units.judge(name, size=0, seed=0)] == ["right"] * 2


def test_a_truss_has_the_same_design_in_si_units():
    results = [as_program(engineering.truss(8, 1, si=si)).solve() for si in (True, False)]
    assert [result.status for result in results] == ["solved"] * 2
    assert results[1].objective == pytest.approx(2 * results[0].objective, rel=1e-6)


def test_a_portfolio_is_worth_its_wealth():
    small, large = (
        as_program(engineering.dollar_portfolio(30, wealth=wealth)).solve() for wealth in (1, 1e7)
    )
    assert small.status == large.status == "solved"
    assert large.objective == pytest.approx(1e7 * small.objective, rel=1e-5)


def test_optimality_conditions_are_solved_as_their_program_is():
    program = as_program(engineering.limit_analysis(9, 1))
    A, c, (equations, *cones) = program.A, program.c, program.cones
    M = sp.block_array([[None, A.T], [-A, None]])
    result = conelcp.solve(M, np.r_[c, program.b], [Free(c.size + equations.size), *cones])
    assert result.status == "solved"
    assert c @ result.x[: c.size] == pytest.approx(program.solve().objective, rel=1e-6)


def test_an_m_matrix_takes_as_few_iterations_in_any_units():
    problem = conelcp.LCP(*families.optimal_stopping(10_000))
    given, rescaled = (units.judge_lcp(problem, digits, seed=0) for digits in (0, 6))
    assert rescaled.verdict == "right" and rescaled.iterations <= given.iterations + 5


@pytest.mark.parametrize("n", [8, 150])  # for the active-set method, and for presolve
@pytest.mark.parametrize("seed", range(5))
def test_dependent_equations_rounded_to_nine_decimals(n, seed):
    random, rank = np.random.default_rng(seed), n // 8 + 2
    A = random.normal(size=(2 * rank, rank)) @ random.normal(size=(rank, n))
    b, c = A @ random.uniform(-0.5, 0.5, n), random.normal(size=n)
    rows, sides = np.vstack([A.round(9), np.eye(n), -np.eye(n)]), np.r_[b.round(9), np.ones(2 * n)]
    program = conelcp.ConicProgram(np.eye(n), c, rows, sides, [Zero(2 * rank), Nonneg(2 * n)])
    result = program.solve()
    assert result.status == "solved" and program_error(program, result.x, result.y) < 1e-7
    assert np.abs(result.y).max() < 100
    M = sp.block_array([[np.eye(n), rows.T], [-sp.csr_array(rows), None]])
    conditions = conelcp.solve(M, np.r_[c, sides], [Free(n + 2 * rank), Nonneg(2 * n)])
    assert conditions.status == "solved"
    assert_allclose(conditions.x[:n], result.x, atol=1e-5)


def test_equations_that_contradict_each_other_are_not_dropped(random):
    A = random.normal(size=(40, 20)) @ random.normal(size=(20, 150))
    b = A @ random.normal(size=150) + 1e-3 * np.eye(40)[0]
    program = conelcp.ConicProgram(np.eye(150), np.ones(150), A, b, [Zero(40)])
    result = program.solve()
    assert result.status == "infeasible"
    assert certificate_error(program, "infeasible", result.certificate) < 1e-6


def test_p_is_symmetric_to_the_precision_of_its_type():
    P = np.array([[2, 1], [1 + 2e-7, 2]])
    result = conelcp.solve_conic(P.astype(np.float32), [-3, -3], None, None, [])
    assert_allclose(result.x, 1, rtol=1e-6)
    with pytest.raises(conelcp.InputError, match="symmetric"):
        conelcp.solve_conic(P, [-3, -3], None, None, [])


@pytest.mark.parametrize("seed", range(8))
def test_a_laplacian_without_constraints_is_unbounded(seed):
    random = np.random.default_rng(seed)
    E = engineering.incidence(30, random)
    P = E.T @ sp.diags_array(random.integers(1, 100, E.shape[0]).astype(float)) @ E
    c = random.normal(size=30)
    result = conelcp.solve_conic(P, c - c.mean() - 0.1, None, None, [])
    assert result.status == "unbounded"
    assert_allclose(result.certificate, 1 / 3)


@pytest.mark.parametrize("seed", range(4))
def test_an_unstable_matrix_has_no_lyapunov_function(seed):
    program = as_program(models.lyapunov(8, -0.1, seed=seed))
    result = program.solve()
    assert result.status == "infeasible"
    assert certificate_error(program, "infeasible", result.certificate) < 1e-6


@pytest.mark.parametrize(("width", "height"), [(100, 30), (1000, 50)])
def test_bisection_ends_on_the_edge_of_feasibility(width, height):
    x, y = cp.Variable(nonneg=True), cp.Variable(nonneg=True)
    area = cp.Problem(cp.Maximize(x * y), [x <= width, y <= height])
    assert area.solve(solver=ConeLCP(), qcp=True) == pytest.approx(width * height, rel=1e-6)
    assert area.status == "optimal"
