"""Families of LCPs on which the default interior-point method alone would fail."""

import itertools
import statistics
import tracemalloc
from types import SimpleNamespace

import bimatrix_game
import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp
from numpy.testing import assert_allclose

import conelcp
from conelcp import LCP, solve
from conelcp._driver import execution
from testbed.campaigns.oracle import lcp_status
from testbed.problems import families, models
from testbed.recheck import lcp_error


def assert_solves(M, q, **options):
    result = solve(M, q, **options)
    assert result.status == "solved" and lcp_error(LCP(M, q), result.x) <= 1e-8
    return result


@pytest.mark.parametrize(("points", "dimensions"), [(100_000, 1), (100, 2)])
def test_an_m_matrix_takes_few_iterations(points, dimensions):
    assert assert_solves(*families.optimal_stopping(points, dimensions)).iterations <= 20


@pytest.mark.parametrize("seed", range(30))
def test_bimatrix_games(seed):
    random = np.random.default_rng(seed)
    shape = (2, *random.integers(1, 101 if seed % 3 else 8, 2))
    # Few distinct costs make a game degenerate.
    A, B = random.integers(1, 4, shape) if seed % 2 else 1 + random.random(shape)
    M = np.block([[np.zeros((len(A),) * 2), A], [B.T, np.zeros((len(A.T),) * 2)]])
    order, rows = random.permutation(len(M)), 10 ** random.uniform(-2, 2, len(M))
    assert_solves(rows[:, None] * M[np.ix_(order, order)], -rows)


def test_the_example_is_an_equilibrium():
    A, B = bimatrix_game.FIRST_PAYOFF, bimatrix_game.SECOND_PAYOFF
    first, second = bimatrix_game.equilibrium(A, B)
    assert_allclose(
        [first @ A @ second, first @ B @ second], [max(A @ second), max(first @ B)], atol=1e-12
    )


@pytest.mark.parametrize("seed", range(60))
def test_a_small_problem_is_solved_if_it_can_be(seed):
    random = np.random.default_rng(seed)
    n = random.integers(2, 7)
    M, q = random.integers(-3, 4, (n, n)).astype(float), random.integers(-3, 4, n).astype(float)
    truth = lcp_status(M, q, [False] * n)
    assert solve(M, q).status == {"unsolvable": "stalled"}.get(truth, truth)


@pytest.mark.parametrize(("n", "seed"), list(itertools.product([16, 30], range(10))))
def test_a_planted_solution_of_an_indefinite_matrix_is_found(n, seed):
    random = np.random.default_rng(seed)
    M, z = random.standard_normal((n, n)), random.standard_normal(n)
    assert_solves(M, (-z).clip(0) - M @ z.clip(0))


@pytest.mark.parametrize("seed", [21, 29, 48, 64, 81])
def test_the_search_of_bases_cuts_no_solution_from_a_feasible_set_without_interior(seed):
    random, n = np.random.default_rng(seed), 60
    M = random.uniform(-1, 1, (n, n)) * (random.random((n, n)) < 0.1)
    M += M.T * (seed % 2)
    weights = random.random(n) * (random.random(n) < 0.6)
    weights[0] = 1
    M[0] -= weights @ M  # this positive combination of the slacks is zero everywhere
    side = random.random(n)
    x, s = random.random(n) * (side < 0.5), random.random(n) * (side > 0.5) * (weights == 0)
    assert_solves(M, s - M @ x)


def test_an_exhausted_search_says_so():
    result = solve(*families.unsolvable(12))
    assert result.status == "stalled" and "all complementary bases" in result.message


def test_giving_up_on_a_sparse_matrix_takes_no_dense_memory():
    M, q = families.unsolvable(3000, sparse=True)
    tracemalloc.start()
    status, peak = solve(M, q).status, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert status == "stalled" and peak < 8 * 3000**2 / 4


@pytest.mark.parametrize("n", [500, 700])
def test_a_singular_gram_matrix_reaches_the_least_residual(n):
    A, b = families.deconvolution_data(n, noise=1e-6)
    x = assert_solves(*families.nnls_gram(n, noise=1e-6)).x
    assert np.linalg.norm(A @ x - b) <= 1.001 * scipy.optimize.nnls(A, b, maxiter=100 * n)[1]


@pytest.mark.parametrize("side", [8, 40])
def test_a_barely_infeasible_laplacian(side, random):
    N = models.incidence(*models.grid_edges(side), side * side)
    q = random.standard_normal(side * side)
    result = solve(N @ N.T, q - q.mean() - 1e-5)
    assert result.status == "infeasible"
    assert_allclose(result.certificate, 1, rtol=1e-9)


def test_the_papers_method_scales_a_matrix_apart():
    problems = [families.rescaled_monotone(50, seed=seed) for seed in range(7)]
    results = [solve(*problem, method="wide") for problem in problems]
    assert {result.status for result in results} == {"solved"}
    assert statistics.median(result.iterations for result in results) <= 45
    assert assert_solves(*families.rescaled_monotone(600)).iterations <= 45


def test_the_papers_method_on_programs_and_convex_friction():
    A, b = np.vstack([[[1, 2], [3, 1]], -np.eye(2)]), [4, 6, 0, 0]
    program = conelcp.solve_conic(None, [-1, -1], A, b, [conelcp.Nonneg(4)], method="wide", tau=0.1)
    contact = conelcp.contact.solve_friction(np.eye(3), [-1, 2, 0], 0.5, "convex", method="wide")
    assert_allclose(program.x, [1.6, 1.2], atol=1e-7)
    assert_allclose(contact.u, [0.6, 1.2, 0], atol=1e-7)
    assert {step.method for step in program.history + contact.history} == {"wide"}
    with pytest.raises(conelcp.InputError, match="convex"):
        conelcp.contact.solve_friction(np.eye(3), [-1, 2, 0], 0.5, method="wide")


@pytest.mark.parametrize("method", ["auto", "wide"])
def test_a_time_limit_in_set_up_gives_an_ordinary_result(method):
    line = sp.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(30, 30))
    M = sp.kronsum(sp.kronsum(line, line), line)
    result = solve(M, -np.ones(30**3), method=method, time_limit=0)
    assert (result.status, result.iterations) == ("time_limit", 0) and np.isfinite(result.x).all()


@pytest.mark.parametrize(("first", "stages_run"), [(1, 6), (25, 4), (100, 6)])
def test_remedies_stop_at_twice_the_time_of_the_last_progress(first, stages_run, monkeypatch):
    """The first stage gets near. Each remedy gains nothing, in 10 s, or in 1 s after a first 1."""
    clock, state = [0], SimpleNamespace(decided=False, nearly_solved=True, residual=1.0)

    def stage():
        clock.append(clock[-1] + (first if state.residual == 1 else min(first, 10)))
        state.residual = 2e-8

    monkeypatch.setattr(execution, "monotonic", lambda: clock[-1])
    execution.run_stages(lambda *_: iter([stage] * 6), None, state)
    assert len(clock) - 1 == stages_run
