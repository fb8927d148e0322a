"""The verifiers alone, with no solver: what no size of x, and no NaN, can get past."""

import numpy as np
import pytest
import scipy.linalg
from scipy.sparse.linalg import aslinearoperator

from conelcp import PSD, ConicProgram, Free, Nonneg, SecondOrder, Zero, check, solve_nonlinear
from conelcp._api.lcp import as_complementarity
from conelcp._api.operator import as_operator_problem
from conelcp._problems.complementarity import Point
from conelcp._verifiers.linear import LinearVerifier
from conelcp._verifiers.operator import OperatorVerifier

TOL = 1e-8
PUSHES = 10.0 ** np.arange(3, 16)
RING = np.array([[2.0, -1, -1], [-1, 2, -1], [-1, -1, 2]])


def by_entries(M, q, x, cones=None, lower=None):
    verifier = LinearVerifier(as_complementarity(M, q, cones, lower, None))
    return verifier.verify(Point(x, x), TOL).residual


def by_products(M, q, x, cones=None, lower=None):
    problem = as_operator_problem(aslinearoperator(M), q, cones, lower, None, None)
    with np.errstate(all="ignore"):
        return OperatorVerifier(problem).verify(Point(x, x), TOL).residual


def as_program(M, q, x, cones=None, lower=None):
    rows = (Zero if cones else Nonneg)(q.size)
    program = ConicProgram(None, np.zeros(x.size), -M, q, [rows])
    return max(check(program, x=x, y=np.zeros(q.size)).residuals.values())


def as_function(M, q, x, cones=None, lower=None):
    return solve_nonlinear(lambda z: M @ z + q, x, cones, M, lower, max_iter=0).residual


@pytest.mark.parametrize("measure", [by_entries, by_products, as_program, as_function])
@pytest.mark.parametrize("form", [{}, {"cones": [Free(3)]}, {"lower": 0}], ids=str)
@pytest.mark.parametrize("gap", [1e-2, 1e-4, 1e-6])
def test_an_inconsistent_system_is_refused_however_far_the_point(measure, form, gap):
    q, x = np.array([1, 1, -2 - gap]), np.array([0, 0, 1.0])
    assert min(measure(RING, q, x + push, **form) for push in PUSHES) > TOL


@pytest.mark.parametrize("measure", [by_entries, by_products, as_program, as_function])
@pytest.mark.parametrize("seed", range(5))
def test_a_wrong_point_of_a_consistent_system_stays_wrong(measure, seed):
    random = np.random.default_rng(seed)
    root = random.standard_normal((6, 5))
    M, null, x = root @ root.T, scipy.linalg.null_space(root.T)[:, 0], random.standard_normal(6)
    wrong = x + 1e-3 * random.standard_normal(6)
    assert measure(M, -M @ x, x, [Free(6)]) <= TOL
    assert min(measure(M, -M @ x, wrong + push * null, [Free(6)]) for push in PUSHES) > TOL


def test_a_small_part_is_not_excused_beside_a_large_one():
    M, q = scipy.linalg.block_diag(RING, 1), np.array([1e-7, 1e-7, -2.01e-7, -1])
    points = [np.array([push, push, push + 1e-7, 1]) for push in PUSHES]
    assert min(by_entries(M, q, x) for x in points) > TOL


@pytest.mark.parametrize(
    ("cone", "ray"), [(SecondOrder(3), [1, 1, 0]), (PSD(2), PSD(2).pack(np.ones((2, 2))))], ids=str
)
def test_a_far_point_may_not_leave_its_cone(cone, ray):
    """Mx + q = 0 needs an x that is 0.01 outside the cone, wherever it is along the ray."""
    ray = np.array(ray) / np.linalg.norm(ray)
    opposite = {SecondOrder: [1, -1, 0], PSD: PSD(2).pack([[1, -1], [-1, 1]])}[type(cone)]
    M, x = np.eye(3) - np.outer(ray, ray), -0.01 * np.array(opposite)
    assert min(by_entries(M, -M @ x, x + push * ray, [cone]) for push in PUSHES) > TOL


@pytest.mark.parametrize("measure", [by_entries, by_products])
@pytest.mark.parametrize("cone", [Nonneg(3), Free(3), Zero(3), SecondOrder(3), PSD(2)], ids=str)
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 1e308])
@pytest.mark.parametrize("place", range(3))
def test_a_point_that_is_not_finite_is_refused(measure, cone, bad, place):
    x = cone.project([2.0, 0.5, 1])
    assert measure(10 * np.eye(3), -10 * x, x, [cone]) <= TOL
    q, x[place] = -10 * x, bad
    assert measure(10 * np.eye(3), q, x, [cone]) > 1


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e308])
@pytest.mark.parametrize("x", [1e-30, 1.0, 1e30])
def test_a_jacobian_that_is_not_finite_excuses_nothing(bad, x):
    result = solve_nonlinear(lambda z: -np.ones(1), [x], jacobian=lambda z: [[bad]], max_iter=0)
    assert result.status != "solved"


def test_a_function_that_is_undefined_on_the_bound_is_not_solved_beside_it():
    def F(x):
        return np.where(x > 0, 1.0, np.nan)

    assert solve_nonlinear(F, [1e-100], max_iter=0).status != "solved"


def test_a_huge_x_does_not_make_a_root_of_a_sine():
    result = solve_nonlinear(
        lambda x: np.sin(x) + 2, [1e16], Free(1), lambda x: np.diag(np.cos(x)), max_iter=0
    )
    assert result.status != "solved"


def test_the_residual_of_an_excused_point_is_not_zero():
    M, q = np.array([[1, -1], [-1, 1 + 3e-10]]), np.array([-1.1, -1])
    x = np.linalg.solve(M, -q)
    assert 0 < by_entries(M, q, x) <= TOL
    assert by_entries(M, q, x + np.array([1e-3, 0])) > 1e-4
