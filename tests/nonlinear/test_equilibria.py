"""Kinds of equilibrium model that the first methods must solve by themselves."""

import numpy as np
import pytest
import scipy.linalg
import scipy.special
from numpy.testing import assert_allclose

from conelcp import solve_nonlinear
from testbed.problems.equilibria import Equilibrium, crowd, exchange, families, membrane


def is_solved_at_once(model, result):
    methods = {step.method for step in result.history}
    is_true = result.status == "solved" and model.residual(result.x) <= 1e-8
    return is_true and methods <= {"newton", "interior"}


@pytest.mark.parametrize("spread", [5, 60, 200])
def test_logit_shares_have_every_digit_however_small(spread):
    values = np.linspace(0, spread, 30)

    def F(z):
        return np.r_[np.log(z[:30]) - values + z[30], 1 - z[:30].sum()]

    result = solve_nonlinear(F, np.r_[np.full(30, 1 / 30), 0], lower=np.r_[np.zeros(30), -np.inf])
    assert_allclose(result.x[:30], scipy.special.softmax(values), rtol=1e-7)
    assert result.iterations < 40


def test_a_share_near_either_of_its_bounds():
    odds = np.array([-40.0, -3, 0, 15])
    result = solve_nonlinear(
        lambda x: scipy.special.logit(x) - odds,
        np.full(4, 0.5),
        jacobian=lambda x: np.diag(1 / (x * (1 - x))),
        lower=0,
        upper=1,
    )
    assert_allclose(result.x, scipy.special.expit(odds), rtol=1e-7)
    assert result.iterations < 30


@pytest.mark.parametrize("elasticity", [0.5, 1, 3])
def test_isoelastic_demand_at_a_tiny_price(elasticity):
    sizes = np.array([1e-12, 1e-4, 10])
    model = Equilibrium(lambda p: 1 - sizes * p**-elasticity, None, np.ones(3), 0, np.inf)
    result = model.solve()
    assert is_solved_at_once(model, result)
    assert_allclose(result.x, sizes ** (1 / elasticity), rtol=1e-7)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("level", [1, 1000])
def test_without_a_numeraire_prices_stay_at_their_level(seed, level):
    model = exchange(12, seed, numeraire=False)
    model = model._replace(x0=level * model.x0)
    result, fixed = model.solve(), exchange(12, seed).solve()
    assert is_solved_at_once(model, result)
    assert_allclose(result.x / result.x[0], fixed.x, rtol=1e-6)
    assert 1 / 1.5 <= np.median(result.x / model.x0) <= 1.5


@pytest.mark.parametrize("seed", range(4))
def test_optimality_conditions_that_are_not_convex_end_at_a_minimum(seed):
    model = crowd(10, seed)
    result = model.solve()
    assert is_solved_at_once(model, result)
    jacobian = model.jacobian(result.x)
    tangents = scipy.linalg.null_space(jacobian[20:, :20][result.x[20:] > 1e-7])
    assert (np.linalg.eigvalsh(tangents.T @ jacobian[:20, :20] @ tangents) > -1e-7).all()


def test_the_units_of_rows_and_variables_hardly_matter(random):
    model = membrane(10)
    units, sizes = 10 ** random.uniform(-4, 4, (2, 100))
    scaled = Equilibrium(
        lambda y: sizes * model.F(units * y),
        lambda y: sizes[:, None] * model.jacobian(units * y).toarray() * units,
        model.x0,
        0,
        1 / units,
    )
    plain, result = model.solve(), scaled.solve()
    assert_allclose(units * result.x, plain.x, atol=1e-8)
    assert abs(result.iterations - plain.iterations) <= 2


def test_equations_may_have_either_sign():
    F, jacobian, x0, _, _ = membrane(10)
    model = Equilibrium(lambda x: -F(x), lambda x: -jacobian(x), x0, -np.inf, np.inf)
    assert is_solved_at_once(model, model.solve())


def test_the_families_beside_the_problem_sets(data):
    pytest.importorskip("casadi", reason="the families are written in CasADi")
    if not (data.parent / "cases" / "equilibria.py").is_file():
        pytest.skip("the families of equilibrium models are absent")
    for make, variant in families(data):
        model = Equilibrium(*make(100, 0, **variant))
        assert is_solved_at_once(model, model.solve()), (make.__name__, variant)
