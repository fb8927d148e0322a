"""Solves from products with M. Answers are judged on the entries, which the solver never sees."""

import numpy as np
import pytest
import rough_contact
import scipy.sparse
from numpy.testing import assert_allclose
from scipy.sparse.linalg import LinearOperator, aslinearoperator, splu

import conelcp
from conelcp import PSD, Albert, Free, HermitianPSD, Nonneg, QuaternionPSD, SecondOrder, Zero
from conelcp._api.operator import as_operator_problem
from conelcp._cones.base import Layout
from conelcp._cones.product import Product
from conelcp._cones.projection_jacobian import CurvedDerivative
from conelcp._linalg import krylov
from conelcp._paths import operator as operator_form
from conelcp._problems.complementarity import Point
from conelcp._verifiers.operator import OperatorVerifier
from testbed.problems.generators import grid_operator, project
from testbed.problems.large import dense_half_space, lyapunov_problem

CONES = {
    "orthant": [Nonneg(150)],
    "second-order": [SecondOrder(3)] * 40 + [SecondOrder(20)],
    "mixed": [Free(20), Zero(5), Nonneg(30), PSD(8), PSD(3), PSD(3), HermitianPSD(5)],
    "hypercomplex": [QuaternionPSD(3), Albert(), Nonneg(90)],
}


@pytest.fixture
def products_only(monkeypatch):
    """As for a problem too large to form M."""
    monkeypatch.setattr(operator_form, "_LARGEST_MATRIX", 0)


def planted(cones, kind="definite"):
    random, n = np.random.default_rng(0), sum(cone.size for cone in cones)
    B, S = random.standard_normal((n, n if kind == "definite" else n // 3)), random.random((n, n))
    M = {"definite": B @ B.T + S - S.T, "singular": B @ B.T, "skew": S - S.T}[kind]
    x = project(cones, z := random.standard_normal(n))
    return M, x - z - M @ x


def assert_solves(result, M, q, cones=None, **bounds):
    assert result.status == "solved"
    assert conelcp.check(M, q, cones, x=result.x, **bounds).residuals["residual"] <= 1e-8
    assert_allclose(result.s, M @ result.x + q, atol=1e-9 * np.abs(q).max() + 1e-12)


@pytest.mark.parametrize("cones", CONES.values(), ids=CONES)
def test_every_cone(cones, products_only):
    M, q = planted(cones)
    assert_solves(conelcp.solve(aslinearoperator(M), q, cones), M, q, cones)


@pytest.mark.parametrize("kind", ["singular", "skew"])
def test_the_safeguard_solves_what_full_steps_cannot(kind, products_only):
    M, q = planted(CONES["orthant"], kind)
    assert_solves(result := conelcp.solve(aslinearoperator(M), q), M, q)
    assert result.method == "proximal"


@pytest.mark.parametrize("wind", [0.0, 0.3])
def test_a_box_whose_rows_have_no_constants(wind, products_only):
    M, t = grid_operator(30, 2, wind), np.linspace(-1, 1, 30)
    bounds = {"lower": (0.5 - 2 * (t[:, None] ** 2 + t**2)).ravel(), "upper": np.full(900, 0.6)}
    bounds["upper"][:60] = -0.1
    result = conelcp.solve(aslinearoperator(M), np.zeros(900), **bounds)
    assert_solves(result, M, np.zeros(900), **bounds)


@pytest.mark.parametrize("cones", [[Nonneg(1600)], [Free(1597), SecondOrder(3)]], ids=str)
def test_a_preconditioner_saves_products(cones, products_only):
    M, q, calls = grid_operator(40, 2), np.linspace(-1, 0.3, 1600), []
    operator = LinearOperator(M.shape, lambda v: calls.append(1) or M @ v, dtype=float)
    conelcp.solve(operator, q, cones)
    plain, inverse = len(calls), LinearOperator(M.shape, splu(M.tocsc()).solve, dtype=float)
    assert_solves(conelcp.solve(operator, q, cones, preconditioner=inverse), M, q, cones)
    assert len(calls) - plain < plain / 2


@pytest.mark.parametrize("kind", ["real", "complex", "singular", "ill-conditioned"])
def test_matrix_problems(kind, products_only):
    operator, Q = lyapunov_problem(20, kind)
    result = conelcp.solve_matrix(operator, Q)
    X, S = result.x, operator(result.x) + Q
    assert result.status == "solved"
    assert np.linalg.eigvalsh(X)[0] > -1e-12 * np.abs(X).max()
    assert np.linalg.eigvalsh(S)[0] > -1e-7
    assert np.abs(X @ S).max() < 1e-7 * np.abs(X).max()


def test_infeasibility_is_proved_only_from_the_entries(monkeypatch):
    M, q = scipy.sparse.diags_array(np.r_[0, np.ones(199)]), -np.ones(200)
    result = conelcp.solve(aslinearoperator(M), q)
    assert result.status == "infeasible"
    assert q @ result.certificate < 0 and not (M.T @ result.certificate).any()
    monkeypatch.setattr(operator_form, "_LARGEST_MATRIX", 0)
    result = conelcp.solve(aslinearoperator(M), q)
    assert result.status == "stalled" and "Without the entries" in result.message


@pytest.mark.parametrize(
    ("M", "q", "cones", "x"),
    [
        (np.eye(2), [-1e6, -1e-3], None, [1e6, 0]),  # a small row beside a large one
        (np.eye(2), [-1, 1e-3], None, [1, 1e-3]),  # not complementary
        (np.eye(2), [-1, 1], None, [1, -1]),  # outside the orthant
        ([[1, -1], [-1, 1]], [-1, -1], None, [1e17, 1e17]),  # so large that it swamps q
        ([[1, 0], [-1, 1]], [-1, 0], None, [1, 0.999]),  # a row without a constant
        (np.eye(3), [-1e6, 0, -1e-3], [PSD(2)], [1e6, 0, 0]),
        (np.eye(3), [-1, 0, 1], [PSD(2)], [1, 0, -1]),
        (np.eye(3), [-1, 0, 0], [SecondOrder(3)], [2, 0, 0]),
    ],
)
def test_the_verifier_rejects(M, q, cones, x):
    problem = as_operator_problem(aslinearoperator(np.array(M, float)), q, cones, None, None, None)
    x = np.array(x, float)
    assert OperatorVerifier(problem).verify(Point(x, 0 * x), 1e-8).residual > 1e-4


def test_limits_callbacks_and_starts():
    M, q = planted(CONES["orthant"])
    operator, seen = aslinearoperator(M), []
    stopped = conelcp.solve(operator, q, max_iter=2, callback=lambda record, x, s: seen.append(s))
    assert (stopped.status, stopped.iterations, len(seen)) == ("max_iter", 2, 2)
    assert conelcp.solve(operator, q, time_limit=0).status == "time_limit"
    assert conelcp.solve(operator, q, x0=conelcp.solve(M, q).x).iterations == 0
    assert conelcp.solve(operator, np.abs(q)).method == "trivial"
    assert_solves(conelcp.solve(operator, q, method="wide"), M, q)


def test_an_operator_may_overwrite_its_argument_and_reuse_its_result(products_only):
    (M, q), buffer = planted(CONES["orthant"]), np.empty(150)

    def careless(v):
        np.dot(M, v, out=buffer)
        v[:] = np.nan
        return buffer

    assert_solves(conelcp.solve(LinearOperator(M.shape, careless, dtype=float), q), M, q)


@pytest.mark.parametrize(
    ("M", "preconditioner", "complaint"),
    [
        (aslinearoperator(np.ones((3, 2))), None, "must be square"),
        (aslinearoperator(np.eye(4)), None, "q has length 3"),
        (aslinearoperator(1j * np.eye(3)), None, "must be real"),
        (aslinearoperator(np.full((3, 3), np.nan)), None, "NaN"),
        (LinearOperator((3, 3), lambda v: v + 1, dtype=float), None, "not linear"),
        (aslinearoperator(np.eye(3)), np.eye(2), "preconditioner has shape"),
        (aslinearoperator(np.eye(3)), "jacobi", "preconditioner must be"),
        (np.eye(3), np.eye(3), "needs M as a LinearOperator"),
    ],
)
def test_bad_operators(M, preconditioner, complaint):
    with pytest.raises(conelcp.InputError, match=complaint):
        conelcp.solve(M, -np.ones(3), preconditioner=preconditioner)


@pytest.mark.parametrize("mu", [0.0, 0.3])
def test_the_derivative_of_the_projection(mu):
    listed = [SecondOrder(4), SecondOrder(4), PSD(4), HermitianPSD(3), QuaternionPSD(2)]
    cones = Product(Layout.of(listed))
    z, v = np.random.default_rng(1).standard_normal((2, cones.n))
    difference = (cones.project(z + 1e-6 * v, mu) - cones.project(z - 1e-6 * v, mu)) / 2e-6
    assert_allclose(CurvedDerivative(cones).at(z, mu, 0 * z)(v), difference, atol=1e-6)


def test_gmres_restarts_and_survives_a_singular_system(monkeypatch):
    monkeypatch.setattr(krylov, "_MOST_VECTORS", 5)
    A, right = np.eye(60) + np.random.default_rng(0).standard_normal((60, 60)) / 15, np.ones(60)
    assert_allclose(A @ krylov.solve_iteratively(A.dot, right, 1e-10), right, atol=1e-8)
    assert not krylov.solve_iteratively(lambda v: 0 * v, right, 1e-10).any()


def test_contact_by_fft_agrees_with_its_matrix(tmp_path):
    field = rough_contact.pressure(16)
    expected = conelcp.solve(dense_half_space(16), rough_contact.initial_gap(16)).x
    assert_allclose(field.ravel(), expected, atol=1e-6)
    rough_contact.draw(field, tmp_path / "pressure.png")
    assert (tmp_path / "pressure.png").stat().st_size > 1000


@pytest.mark.parametrize("bounds", [{}, {"lower": -0.2, "upper": 0.5}], ids=["orthant", "box"])
@pytest.mark.parametrize("has_zeros", [False, True])
def test_a_dense_matrix_is_solved_on_its_active_part(bounds, has_zeros):
    M, q = planted([Nonneg(420)])
    q[: 10 * has_zeros], before = 0, M.copy()
    assert_solves(result := conelcp.solve(M, q, **bounds), M, q, **bounds)
    assert result.method == "krylov" and np.array_equal(M, before)


def test_a_dense_matrix_keeps_its_other_methods_and_checks():
    M, q = planted([Nonneg(420)], "singular")
    assert_solves(conelcp.solve(M, q), M, q)
    M[0], M[:, 0], q[0] = 0, 0, -1
    assert conelcp.solve(M, q).status == "infeasible"
    M[3, 4] = np.inf
    with pytest.raises(conelcp.InputError, match=r"infinite value at index \(3, 4\)"):
        conelcp.solve(M, q)


def test_a_solver_takes_the_same_steps_on_its_own_copy_of_a_dense_matrix():
    M, q = planted([Nonneg(420)])
    given = M.copy()
    solver = conelcp.Solver(given, q)
    given[:] = np.nan
    assert_solves(cold := solver.solve(), M, q)
    solver.update(q=1.001 * q)
    assert_solves(warm := solver.solve(), M, 1.001 * q)
    assert cold.method == warm.method == "krylov" and warm.iterations < cold.iterations
    given[:] = 2 * M
    solver.update(M=given)
    given[:] = np.nan
    assert_solves(solver.solve(), 2 * M, 1.001 * q)


def test_a_limit_keeps_the_better_point_of_products_and_entries():
    M, q = planted([Nonneg(420)], "singular")
    by_products = sum(step.method == "krylov" for step in conelcp.solve(M, q).history)
    at_limit, later = (conelcp.solve(M, q, max_iter=by_products + k) for k in (0, 1))
    assert at_limit.status == "max_iter" and later.residual <= at_limit.residual


def test_cones_may_come_from_a_generator():
    result = conelcp.solve(aslinearoperator(np.eye(2)), [-1, 1], (Nonneg(1) for _ in range(2)))
    assert_allclose(result.x, [1, 0])
