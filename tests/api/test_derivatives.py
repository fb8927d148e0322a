"""Derivatives of complementarity problems, exact and smoothed."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from reference import EVERY_CONE, Algebra

import conelcp
from conelcp import Free, InputError, NotDifferentiableError, SecondOrder, Solver, Zero
from testbed.problems.generators import complementary_pair, monotone_matrix, solvable


def assert_matches_differences(M, q, random, **form):
    derivative, n, h = Solver(M, q, **form).derivative(), q.size, 1e-6
    dM, dq, gradient = random.standard_normal((n, n)), *random.standard_normal((2, n))
    if sp.issparse(M):
        dM = sp.csr_array(dM * (M.toarray() != 0))
    ahead, behind = (conelcp.solve(M + t * dM, q + t * dq, **form, tol=1e-12).x for t in (h, -h))
    dx = derivative.forward(dM=dM, dq=dq)
    assert_allclose(dx, (ahead - behind) / (2 * h), rtol=1e-4, atol=1e-5)
    in_M, in_q = derivative.reverse(gradient)
    assert sp.issparse(in_M) == sp.issparse(M)
    assert (in_M * dM).sum() + in_q @ dq == pytest.approx(gradient @ dx)


@pytest.mark.parametrize("cone", EVERY_CONE, ids=str)
def test_derivatives_on_every_cone(cone, random):
    M, q, cones, *_ = solvable(random, [cone, Free(1), Zero(1), cone])
    assert_matches_differences(M, q, random, cones=cones)


def test_derivatives_on_a_sparse_box(random):
    M = sp.csr_array(np.triu(np.tril(monotone_matrix(random, 40), 1), -1) + 2 * np.eye(40))
    bounds = {"lower": random.choice([-np.inf, -0.3, 0], 40), "upper": random.choice([0, 0.2], 40)}
    assert_matches_differences(M, random.standard_normal(40), random, **bounds)


@pytest.mark.parametrize(
    ("M", "q", "words"),
    [
        (np.eye(2), [-1, 0], "strictly"),
        (np.ones((2, 2)), [-1, -1], "unique"),
        ([[0]], [-1], "no solution"),
    ],
)
def test_where_there_is_no_derivative(M, q, words):
    with pytest.raises(NotDifferentiableError, match=words):
        Solver(M, q).derivative().forward(dq=np.ones(len(q)))


@pytest.mark.parametrize("smoothing", [0, 1e-2])
def test_derivatives_in_bounds(smoothing, random):
    n, h = 30, 1e-6
    M, q = monotone_matrix(random, n) + np.eye(n), 2 * random.standard_normal(n)
    lower, upper = random.choice([-np.inf, -0.3, 0], n), random.choice([0.1, 0.4, np.inf], n)
    dlower, dupper, gradient = random.standard_normal((3, n))
    lower[:3] = upper[:3] = 0.2
    dupper[:3] = dlower[:3]

    def at(t):
        solver = Solver(M, q, lower=lower + t * dlower, upper=upper + t * dupper)
        return solver.derivative(smoothing=smoothing) if smoothing or not t else solver.solve()

    dx = at(0).forward(dlower=dlower, dupper=dupper)
    assert_allclose(dx, (at(h).x - at(-h).x) / (2 * h), atol=1e-6)
    in_lower, in_upper = at(0).reverse_bounds(gradient)
    assert in_lower @ dlower + in_upper @ dupper == pytest.approx(gradient @ dx)
    assert not in_lower[np.isinf(lower)].any() and not in_upper[np.isinf(upper)].any()


def test_a_fixed_variable_follows_the_bound_it_presses_on():
    derivative = Solver(np.eye(2), [5, -5], lower=1, upper=1).derivative()
    assert_allclose(derivative.reverse_bounds([1, 1]), np.eye(2))


def test_the_orthant_has_a_lower_bound():
    assert_allclose(Solver([[2, 1], [1, 2]], [-4, 3]).derivative().forward(dlower=1), [-0.5, 1])


@pytest.mark.parametrize("q", [0, 1e-9, -0.3, 2, -1e4])
@pytest.mark.parametrize("mu", [1e-10, 1e-3, 50])
def test_smoothing_in_closed_form(q, mu):
    derivative, root = Solver([[3]], [q]).derivative(smoothing=mu), np.sqrt(q * q + 12 * mu)
    x = (root - q) / 6 if q <= 0 else 2 * mu / (root + q)  # x (3x + q) = μ
    assert derivative.x[0] == pytest.approx(x, rel=1e-7, abs=0)
    assert derivative.forward(dq=[1])[0] == pytest.approx(-x / root, rel=1e-7, abs=0)


@pytest.mark.parametrize("cone", EVERY_CONE, ids=str)
def test_smoothing_at_a_kink_of_every_cone(cone, random):
    cones, n, mu, h = [cone, cone], 2 * cone.size, 1e-3, 1e-6
    x, s = complementary_pair(random, cones)
    x[: cone.size] = s[: cone.size] = 0
    M, dM = monotone_matrix(random, n) + np.eye(n), random.standard_normal((n, n))
    q, (dq, gradient) = s - M @ x, random.standard_normal((2, n))
    with pytest.raises(NotDifferentiableError, match="smoothing="):
        Solver(M, q, cones).derivative()
    here, ahead, behind = (
        Solver(M + t * dM, q + t * dq, cones).derivative(smoothing=mu) for t in (0, h, -h)
    )
    algebra = Algebra(cones)
    assert_allclose(algebra.L(here.x) @ (M @ here.x + q), mu * algebra.e, atol=1e-10)
    assert np.linalg.eigvalsh(algebra.L(here.x))[0] > 0
    dx = here.forward(dM=dM, dq=dq)
    assert_allclose(dx, (ahead.x - behind.x) / (2 * h), atol=1e-5)
    in_M, in_q = here.reverse(gradient)
    assert (in_M * dM).sum() + in_q @ dq == pytest.approx(gradient @ dx)


def test_one_smoothing_holds_in_parts_of_any_size():
    M, q = np.diag([1e-3, 1, 1e4]), np.array([-1e-4, 0, -30])
    x = Solver(M, q, lower=-1, upper=2).derivative(smoothing=1e-3).x
    assert_allclose(M @ x + q, 1e-3 / (x + 1) - 1e-3 / (2 - x), rtol=1e-7)


@pytest.mark.parametrize("mu", [1e-2, 1e-8])
def test_smoothing_picks_the_centre_of_many_solutions(mu):
    derivative = Solver(np.ones((2, 2)), [-1, -1]).derivative(smoothing=mu)
    assert_allclose(derivative.x, (1 + np.sqrt(1 + 8 * mu)) / 4, rtol=1e-6)
    assert_allclose(derivative.forward(dq=[1, 1]), -0.5, atol=3 * mu + 1e-6)


def test_smoothing_needs_an_interior():
    with pytest.raises(NotDifferentiableError, match="strictly"):
        Solver([[0]], [0]).derivative(smoothing=1e-3)


def test_bad_input():
    solver = Solver(np.eye(3), [-1, 2, 0], [SecondOrder(3)])
    for smoothing in (-1, np.nan, np.inf, "1", None):
        with pytest.raises(InputError, match="smoothing must be"):
            solver.derivative(smoothing=smoothing)
    with pytest.raises(InputError, match="second-order"):
        solver.derivative().forward(dlower=1)
    with pytest.raises(InputError, match="dM has shape"):
        solver.derivative().forward(dM=np.eye(2))


@pytest.mark.parametrize("spread", [1e2, 1e5, 1e7])
def test_eigenvalues_far_apart_leave_the_derivative_exact(spread, random):
    """With M = I, x projects −q, and its derivative weighs each pair of eigenvalues."""
    cone, values = conelcp.PSD(4), np.array([spread, 1, -2, -spread / 3])
    U, change = np.linalg.qr(random.standard_normal((4, 4)))[0], random.standard_normal(cone.size)
    weights = np.add.outer(*[values.clip(0)] * 2) / np.add.outer(*[np.abs(values)] * 2)
    expected = -cone.pack(U @ (weights * (U.T @ cone.unpack(change) @ U)) @ U.T)
    Z = U * values @ U.T
    derivative = Solver(np.eye(cone.size), -cone.pack((Z + Z.T) / 2), [cone]).derivative()
    assert_allclose(derivative.forward(dq=change), expected, atol=1e-7)
    assert_allclose(derivative.reverse(change)[1], expected, atol=1e-7)
