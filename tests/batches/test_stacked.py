"""`solve_stacked`, and the compiled stage that it shares with `solve` and `Solver`."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

import conelcp
from conelcp import PSD, Free, InputError, Nonneg, SecondOrder, Zero, solve, solve_stacked
from conelcp._paths import choice
from testbed.problems import families
from testbed.problems.generators import solvable


def stack(n, count):
    return map(np.array, zip(*(families.tiny(n, seed) for seed in range(count)), strict=True))


def general(*problem, **bounds):
    """The answer by the route that large problems take."""
    choice.withhold(*choice.First)
    try:
        return solve(*problem, **bounds)
    finally:
        choice.withhold()


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("n", [1, 4, 30])
def test_each_member_is_solved(n, workers):
    M, q = stack(n, 1000)
    before = M.copy(), q.copy()
    result = solve_stacked(M, q, workers=workers)
    assert (result.status == "solved").all() and result.residual.max() <= 1e-8
    assert_allclose(result.s, np.einsum("kij,kj->ki", M, result.x) + q, atol=1e-10)
    assert np.abs(np.minimum(result.x, result.s)).max() <= 1e-10
    assert_array_equal(result[-1].x, solve(M[-1], q[-1]).x)
    assert_array_equal(M, before[0]), assert_array_equal(q, before[1])


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
def test_one_matrix_with_bounds_of_every_shape(form, random):
    M, q = families.tiny(6)[0], 5 * random.standard_normal((50, 6))
    lower = random.choice([-np.inf, -1e20, -0.5, 0, 0.2], (50, 6))
    for upper in (None, 0.2, np.array([0.2, 1, np.inf, 1e20, 0.3, 5])):
        result = solve_stacked(form(M), q, lower=lower, upper=upper)
        for member, vector, low in zip(result, q, lower, strict=True):
            assert member.status == "solved"
            assert_allclose(member.x, general(M, vector, lower=low, upper=upper).x, atol=1e-9)


@pytest.mark.parametrize(
    "cones", [[Free(2), Zero(1), Nonneg(3)], [SecondOrder(3), PSD(2)]], ids=str
)
def test_cones(cones, random):
    M, q, _, x, _ = zip(*(solvable(random, cones) for _ in range(40)), strict=True)
    assert_allclose(solve_stacked(M, q, cones).x, x, atol=1e-8)


def test_a_hard_member_and_a_bad_one_lose_no_other():
    M, q = stack(2, 5)
    M[1], q[1] = [[1, -1], [-1, 1]], [1, -2]
    M[2], q[2] = [[0, 1], [0, 1]], [-1, 1]
    q[3, 0] = np.nan
    result = solve_stacked(M, q)
    assert result.status.tolist() == ["solved", "infeasible", "stalled", "error", "solved"]
    assert_allclose(result[1].certificate, [1, 1])
    assert "q has NaN" in result[3].message and np.isnan(result.x[3]).all()
    assert isinstance(result[4], conelcp.Result) and "2 solved" in repr(result)


def test_empty_stacks():
    assert solve_stacked(np.eye(3), np.zeros((0, 3))).x.shape == (0, 3)
    assert solve_stacked(np.zeros((2, 0, 0)), np.zeros((2, 0))).status.tolist() == ["solved"] * 2


@pytest.mark.parametrize(
    ("M", "q", "options", "words"),
    [
        (np.eye(2), np.ones(2), {}, r"q must have shape \(k, n\)"),
        (np.ones((2, 2, 2)), np.ones((3, 2)), {}, "M has shape"),
        (np.eye(2), np.ones((3, 2)), {"lower": np.ones(3)}, "lower has shape"),
        (np.eye(2), np.ones((3, 2)), {"cones": [Nonneg(3)]}, "cones add up"),
        (np.eye(2), np.ones((3, 2)), {"tol": -1}, "tol"),
    ],
)
def test_bad_arguments(M, q, options, words):
    with pytest.raises(InputError, match=words):
        solve_stacked(M, q, **options)


@pytest.mark.parametrize("seed", range(10))
def test_the_compiled_stage_is_the_general_solvers_first(seed):
    for M, q in (families.tiny(12, seed), families.bimatrix_game(5, seed)):
        quick, slow = solve(M, q), general(M, q)
        assert (quick.status, quick.method, quick.iterations) == ("solved", slow.method, 1)
        assert quick.residual == conelcp.check(M, q, x=quick.x).residuals["residual"]
        assert list(vars(quick)) == list(vars(slow))


def test_a_warm_step_keeps_or_changes_its_basis(random):
    M, q = families.tiny(10)
    solver = conelcp.Solver(M, q)
    for size in (1e-4, 1e-4, 1, 1e-4, 10, 1e-9):
        q = q + size * random.standard_normal(10)
        solver.update(q=q)
        assert_allclose(solver.solve().x, general(M, q).x, atol=1e-11)
    with pytest.raises(InputError, match="q has NaN"):
        solver.update(q=np.nan * q)
    assert_allclose(solver.solve().x, general(M, q).x, atol=1e-11)
