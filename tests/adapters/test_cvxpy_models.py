"""Ordinary CVXPY models, against known values and against Clarabel."""

import cvxpy as cp
import numpy as np
import pytest

from conelcp.cvxpy import ConeLCP
from testbed.problems import models

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:cvxpy")


def value(objective, *constraints, **options):
    return cp.Problem(objective, list(constraints)).solve(solver=ConeLCP(), **options)


def test_inferred_bounds_cut_off_nothing():
    x, A = cp.Variable(2), np.array([[1, -1], [1, 2]])
    assert value(cp.Minimize(cp.max(0.5 * (A @ x - 1)) + cp.sum_squares(x))) == pytest.approx(
        -0.5625
    )
    assert models.svm().solve(solver=ConeLCP()) == pytest.approx(1544.359, abs=1e-3)


def test_declared_bounds_hold():
    x = cp.Variable(2, bounds=[np.array([-1.0, 2]), np.array([3.0, 5])])
    assert value(cp.Minimize(x[0] - x[1])) == pytest.approx(-6)


def test_a_stall_shows_our_message(monkeypatch):
    monkeypatch.setattr("conelcp._state.state.NEARLY_SOLVED", 0)
    X = cp.Variable((2, 2), PSD=True)  # infeasible, but only weakly, so there is no certificate
    problem = cp.Problem(cp.Minimize(0), [X[0, 0] == 0, X[0, 1] == 1])
    with pytest.raises(cp.SolverError, match="No solution found: the residual is"):
        problem.solve(solver=ConeLCP(), tol=1e-300)


@pytest.mark.parametrize("size", [1e2, 1e4, 1e6])
def test_lopsided_cones(size):
    x, y, t = cp.Variable(), cp.Variable(), cp.Variable()
    assert value(cp.Minimize(t), x**2 <= t, x >= size) == pytest.approx(size**2)
    assert value(cp.Maximize(3 * x + 4 * y), x**2 + y**2 <= size**2) == pytest.approx(5 * size)
    assert value(cp.Maximize(cp.sqrt(x)), x <= size**2) == pytest.approx(size)
    assert value(cp.Minimize(t), cp.bmat([[t, x], [x, 1]]) >> 0, x >= size) == pytest.approx(
        size**2
    )


def test_towers_of_cones():
    x = cp.Variable()
    assert value(cp.Minimize(x**3), x >= 2e4) == pytest.approx(8e12)
    assert models.hanging_chain(1000).solve(solver=ConeLCP()) == pytest.approx(545.3959307)
    problem = models.p_norm(300, 10)
    assert problem.solve(solver=ConeLCP()) == pytest.approx(problem.solve("CLARABEL"), rel=1e-5)


@pytest.mark.parametrize(
    "problem",
    [
        models.powered_descent(flight=40),
        models.model_predictive_control(target=100),
        models.lyapunov(10, margin=-0.1),
        models.min_cost_flow(15, "infeasible"),
    ],
    ids=["descent", "mpc", "lyapunov", "flow"],
)
def test_infeasible_models_are_certified_early(problem):
    problem.solve(solver=ConeLCP())
    assert problem.status == "infeasible" and problem.solver_stats.num_iters <= 45


def test_bisection_through_barely_infeasible_problems():
    x, y = cp.Variable(nonneg=True), cp.Variable(nonneg=True)
    assert value(cp.Minimize(0), x <= 12, y <= 6, x >= 72.002 * cp.inv_pos(y)) == np.inf
    assert value(cp.Maximize(x * y), x <= 12, y <= 6, qcp=True) == pytest.approx(72, rel=1e-4)


CONVEX = [cp.abs, cp.square, cp.pos, cp.huber, lambda e: cp.maximum(e, -2 * e + 1)]
CONVEX += [lambda e: cp.power(cp.abs(e), 1.5), lambda e: cp.inv_pos(e + 20)]
TOTALS = [cp.sum, cp.max, lambda e: cp.sum_largest(e, 2), lambda e: cp.norm(cp.pos(e))]
OF_AFFINE = [cp.norm1, cp.norm_inf, cp.norm, cp.sum_squares, lambda e: cp.pnorm(e, 3)]
OF_AFFINE += [lambda e: -cp.geo_mean(e + 20), lambda e: cp.quad_over_lin(e, e[0] + 20)]
OF_AFFINE += [lambda e: cp.lambda_max(cp.bmat([[e[0], e[1]], [e[1], e[2]]]))]


def composition(random, x):
    """A random convex function of x."""

    def pick(atoms):
        return atoms[random.integers(len(atoms))]

    inner = random.uniform(0.3, 2) * (
        random.standard_normal((3, x.size)) @ x - random.normal(size=3)
    )
    return pick(OF_AFFINE)(inner) if random.random() < 0.5 else pick(TOTALS)(pick(CONVEX)(inner))


@pytest.mark.parametrize("seed", range(60))
def test_random_compositions_agree_with_clarabel(seed):
    random = np.random.default_rng(seed)
    x = cp.Variable(random.integers(2, 6))
    x.value = random.standard_normal(x.size)
    limits = [composition(random, x) for _ in range(random.integers(4))]
    # Most limits leave room around x; one that does not may make the problem infeasible.
    rows = [f <= f.value + random.choice([1, 1, 1, -3]) for f in limits]
    objective = composition(random, x) + composition(random, x) + 0.1 * cp.sum_squares(x)
    problem = cp.Problem(cp.Minimize(objective), rows)
    theirs = problem.solve("CLARABEL")
    ours = problem.solve(solver=ConeLCP())
    assert problem.status in ("optimal", "infeasible")
    assert ours == pytest.approx(theirs, rel=1e-5, abs=1e-6)
    if problem.status == "optimal":
        assert objective.value == pytest.approx(ours, rel=1e-6, abs=1e-6)
        assert max((row.violation() for row in rows), default=0) <= 1e-6
