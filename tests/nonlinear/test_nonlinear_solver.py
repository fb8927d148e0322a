"""`NonlinearSolver`, its derivative, and finite differences with a sparsity pattern."""

import copy
import pickle

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

import conelcp
from conelcp import PSD, NonlinearSolver, Nonneg, SecondOrder, solve_nonlinear
from conelcp._methods.nonlinear import step_system
from testbed.problems.equilibria import membrane
from testbed.problems.nonlinear import planted


def cubic(x, level):
    return x**3 - level


def test_a_sequence_starts_from_its_last_solution_and_analyses_once(monkeypatch):
    analyses, make = [], step_system.make_factor
    monkeypatch.setattr(step_system, "make_factor", lambda *a: analyses.append(a) or make(*a))
    model = membrane(12)
    solver = NonlinearSolver(model.F, model.x0, None, model.jacobian, 0, 1, args=(20,))
    cold, warm = solver.solve(), solver.solve(args=(20.2,))
    assert len(analyses) == 1
    assert warm.iterations < cold.iterations / 2
    assert_allclose(warm.x, model.solve(args=(20.2,)).x, atol=1e-9)
    assert solver.solve().iterations == 0
    assert solver.solve(x0=model.x0).iterations > warm.iterations


def test_a_failure_leaves_the_last_solution_as_the_start():
    solver = NonlinearSolver(cubic, [1.0], args=8, max_iter=50)
    solver.solve().x[:] = 100
    assert solver.solve(args=(1e6,), max_iter=2).status == "max_iter"
    assert solver.solve(args=(8,)).iterations == 0


def test_bounds_can_be_updated():
    solver = NonlinearSolver(cubic, [1, 1], args=(np.array([8, -8]),))
    solver.update(upper=1.5)
    assert_allclose(solver.solve().x, [1.5, 0])
    with pytest.raises(conelcp.InputError, match="no room"):
        solver.update(lower=2)
    solver.update(lower=-5)
    assert_allclose(solver.solve().x, [1.5, -2])


@pytest.mark.parametrize(
    "twin_of", [copy.copy, copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s))]
)
@pytest.mark.parametrize("cones", [None, SecondOrder(3)])
def test_a_copy_goes_its_own_way(twin_of, cones):
    level = np.array([27.0, 1, 1])
    solver = NonlinearSolver(cubic, [2, 0, 0], cones, sparsity=np.eye(3), args=(level,))
    solver.solve()
    twin = twin_of(solver)
    assert twin.solve().iterations == 0
    assert_allclose(twin.solve(args=(8 * level,)).x, [6, 2, 2])
    assert solver.solve().iterations == 0


@pytest.mark.parametrize("cones", [[Nonneg(12)], [SecondOrder(3), PSD(3), Nonneg(3)]])
@pytest.mark.parametrize("kind", ["jacobian", "operator", None])
def test_the_derivative_against_differences(cones, kind, random):
    problem, change, gradient = planted(cones), *random.standard_normal((2, 12))
    jacobian = kind and (lambda x, t: getattr(problem, kind)(x))
    solver = NonlinearSolver(
        lambda x, t: problem.F(x) + t * change, np.zeros(12), cones, jacobian, args=(0,), tol=1e-11
    )
    derivative = solver.derivative()
    above, below = (solver.solve(args=(t,)).x for t in (1e-5, -1e-5))
    dx = derivative.forward(dq=change)
    assert_allclose(dx, (above - below) / 2e-5, atol=1e-5)
    assert derivative.reverse(gradient)[1] @ change == pytest.approx(gradient @ dx)


def test_the_derivative_of_a_tiny_solution_and_by_a_bound():
    solver = NonlinearSolver(
        lambda x: np.log(x) + np.array([40, -3]), [1, 1], None, lambda x: np.diag(1 / x), 0, 2
    )
    derivative = solver.derivative()
    assert_allclose(derivative.forward(dq=[1, 1]) / derivative.x, [-1, 0], atol=1e-7)
    assert_allclose(derivative.forward(dupper=1), [0, 1], atol=1e-12)


def test_there_is_no_derivative_at_a_kink_or_without_a_solution():
    with pytest.raises(conelcp.NotDifferentiableError, match="not strictly complementary"):
        NonlinearSolver(np.sinh, [0]).derivative()
    with pytest.raises(conelcp.NotDifferentiableError, match="no solution"):
        NonlinearSolver(lambda x: -np.exp(x), [1], max_iter=20).derivative()


@pytest.mark.parametrize("dense", [False, True])
def test_sparsity_makes_a_jacobian_cost_a_few_calls(dense):
    model, calls = membrane(20), []
    pattern = model.jacobian(model.x0)

    def F(x):
        assert (x >= 0).all() and (x <= 1).all()
        calls.append(x)
        return model.F(x)

    sparsity = pattern.toarray() != 0 if dense else pattern
    result = solve_nonlinear(F, model.x0, lower=0, upper=1, sparsity=sparsity)
    assert_allclose(result.x, model.solve().x, atol=1e-9)
    assert len(calls) < 20 * result.iterations


def test_stored_zeros_are_part_of_the_sparsity():
    zeros = scipy.sparse.csr_array((np.zeros(2), [0, 1], [0, 1, 2]))
    assert_allclose(solve_nonlinear(cubic, [1, 1], sparsity=zeros, args=(8,)).x, 2)


def test_variables_of_one_group_are_moved_to_the_side_where_each_is_defined():
    def F(x):
        return [np.sqrt(x[0]) - 2, 1 - np.sqrt(-x[1]), np.log(x[2]) + 30]

    result = solve_nonlinear(F, [0, 0, 1], lower=[-np.inf, -np.inf, 0], sparsity=np.eye(3))
    assert_allclose(result.x, [4, -1, np.exp(-30)], rtol=1e-7)
