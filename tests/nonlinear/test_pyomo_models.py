"""The real Pyomo, with conelcp in its process and with the command in the place of PATH."""

import io
import math
import os
import subprocess
import sys

import cournot_pyomo
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity, complements

import conelcp
import conelcp.pyomo


@pytest.fixture
def command(tmp_path):
    if os.name == "nt":
        pytest.skip("the stand-in for the installed command is a shell script")
    path = tmp_path / "conelcp"
    path.write_text(f'#!/bin/sh\nexec "{sys.executable}" -m conelcp "$@"\n')
    path.chmod(0o755)
    return path


def solve(model, **keywords):
    return pyo.SolverFactory("conelcp").solve(model, **keywords)


def one_condition(rule, **keywords):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(**{"initialize": 1, **keywords})
    model.condition = Complementarity(expr=complements(*rule(model.x)))
    return model


def mixed_model():
    model = pyo.ConcreteModel()
    model.x, model.y, model.z = (pyo.Var(initialize=1) for _ in range(3))
    model.level = pyo.Param(initialize=8, mutable=True)
    model.cube = pyo.Expression(expr=model.x**3)
    model.first = Complementarity(expr=complements(model.x >= 0, model.cube >= model.level))
    model.part = pyo.Block()
    model.part.second = Complementarity(expr=complements(model.y + model.z >= 0, model.y >= 0))
    model.part.equation = pyo.Constraint(expr=pyo.exp(model.z) == model.cube)
    return model


def as_file(model, folder):
    pyo.TransformationFactory("mpec.nl").apply_to(model)
    model.write(str(folder / "m.nl"), io_options={"symbolic_solver_labels": True})
    return conelcp.read(folder / "m.nl")


def printed(model):
    stream = io.StringIO()
    model.pprint(ostream=stream)
    return stream.getvalue()


def test_both_ways_agree(command):
    for solver in (pyo.SolverFactory("conelcp"), pyo.SolverFactory("path", executable=command)):
        model = mixed_model()
        assert solver.available()
        results = solver.solve(model, options={"convergence_tolerance": 1e-10, "output": "no"})
        assert pyo.check_optimal_termination(results)
        values = [variable.value for variable in (model.x, model.y, model.z)]
        assert values == pytest.approx([2, 0, math.log(8)], abs=1e-10)
        results = solver.solve(mixed_model(), options={"major_iteration_limit": 1})
        assert results.solver.termination_condition == "maxIterations"


def test_auxiliary_variables_are_removed_and_restored(tmp_path):
    problem = as_file(mixed_model(), tmp_path)
    assert (problem.x0.size, problem._system.problem.start.size) == (5, 3)
    values = dict(zip(problem.names, problem.solve().x, strict=True))
    assert values["part.second.bv"] == pytest.approx(math.log(8))


@pytest.mark.parametrize(
    ("rule", "solution"),
    [
        (lambda x: (pyo.inequality(1, x, 3), x**3 - 8), 2),
        (lambda x: (pyo.inequality(1, x, 3), x**3 + 8), 1),
        (lambda x: (x**3 - 64, pyo.inequality(1, x, 3)), 3),
        (lambda x: (pyo.inequality(2, 2 * x, 6), x - 5), 3),
        (lambda x: (pyo.inequality(-math.inf, x, 3), x**3 + 8), -2),
        (lambda x: (x >= 1, x >= 2), 2),
        (lambda x: (x >= 1, -x <= -2), 2),
        (lambda x: (x <= 3, x**3 <= 8), 2),
        (lambda x: (x <= 1, 8 - x**3 >= 0), 1),
        (lambda x: (pyo.exp(x) >= 1, 2 * x >= x + 3), 3),
        (lambda x: (x**3 == 8, x), 2),
        (lambda x: (x >= 0, abs(x - 1) + 2 * x >= 8), 3),
        (lambda x: (x >= 0, pyo.Expr_if(pyo.inequality(0, x, 2), x - 5, 2 * x - 7) >= 0), 3.5),
        (lambda x: (x >= 0, pyo.Expr_if(x <= 2, x - 5, pyo.sqrt(x) - 2) >= 0), 4),
    ],
)
def test_every_form_of_condition(rule, solution):
    model = one_condition(rule)
    assert pyo.check_optimal_termination(solve(model))
    assert model.x.value == pytest.approx(solution)


def test_only_values_change():
    model = mixed_model()
    model.constant = pyo.Objective(expr=0)
    before = printed(model)
    solve(model)
    for variable in (model.x, model.y, model.z):
        variable.value = 1
    assert printed(model) == before
    model.level = 27
    solve(model)
    assert model.x.value == pytest.approx(3)


def test_fixing_a_variable_releases_its_row_and_deactivating_removes_one():
    model = mixed_model()
    model.x.fix(1)
    assert pyo.check_optimal_termination(solve(model))
    assert (model.x.value, model.z.value) == (1, pytest.approx(0, abs=1e-9))
    model.part.equation.deactivate()
    model.z.fix(-4)
    solve(model)
    assert model.y.value == pytest.approx(4)


def test_a_variables_own_bound_does_not_release_its_row():
    model = one_condition(lambda x: (x >= 0, x**3 >= 8), bounds=(0, 1.5))
    results = solve(model)
    assert results.solver.termination_condition == "noSolution"
    assert "condition (for x)" in results.solver.message
    assert "held by a bound" in results.solver.message


def test_solutions_can_be_loaded_later():
    model = mixed_model()
    results = solve(model, load_solutions=False, keepfiles=False)
    assert model.x.value == 1
    model.solutions.load_from(results)
    assert model.x.value == pytest.approx(2)


def test_statuses_and_options(capsys):
    def condition(model, **keywords):
        return solve(model, **keywords).solver.termination_condition

    assert condition(one_condition(lambda x: (x >= 0, -x >= 1))) == "infeasible"
    assert condition(mixed_model(), timelimit=0) == "maxTimeLimit"
    assert condition(mixed_model(), options_string="max_iter=1", tee=True) == "maxIterations"
    assert "interior" in capsys.readouterr().out
    with pyo.SolverFactory("conelcp", options={"max_iter": 1}) as solver:
        assert not pyo.check_optimal_termination(solver.solve(mixed_model()))
        assert pyo.check_optimal_termination(solver.solve(mixed_model(), options={"max_iter": 50}))
        assert solver.options["max_iter"] == 1


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda m: m.add_component("cost", pyo.Objective(expr=m.x)), "cost is an objective"),
        (lambda m: setattr(m.y, "domain", pyo.Integers), "y is an integer"),
        (lambda m: m.add_component("cap", pyo.Constraint(expr=m.x <= 9)), "cap is an inequality"),
        (lambda m: m.part.equation.deactivate(), r"not square.*\(z\)"),
        (lambda m: m.cube.set_value(pyo.floor(m.x)), "floor is not supported"),
        (lambda m: m.first.set_value(complements(m.x >= 0, m.cube)), "exactly two finite bounds"),
    ],
)
def test_refusals_name_the_component(change, cause):
    model = mixed_model()
    change(model)
    with pytest.raises(conelcp.InputError, match=cause):
        solve(model)


def test_the_cournot_example():
    outputs, _ = cournot_pyomo.equilibrium(100)
    # Murphy, Sherali and Soyster's market, whose equilibrium is well known.
    assert outputs == pytest.approx([36.933, 41.818, 43.707, 42.659, 39.179], abs=1e-3)
    limited, _ = cournot_pyomo.equilibrium(41)
    assert limited[1:4] == [41, 41, 41]
    assert limited[0] > outputs[0]


def test_pyomo_is_loaded_only_on_request():
    code = (
        "import sys, conelcp; conelcp.solve_nonlinear, conelcp.read; print('pyomo' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


@pytest.mark.parametrize("is_restated", [False, True])
def test_a_constraint_inside_a_condition_holds(is_restated):
    model = one_condition(lambda x: (x >= 0, x >= 2))
    model.y = pyo.Var()
    model.condition.inner = pyo.Constraint(expr=model.y == 7)
    if is_restated:
        model.condition.to_standard_form()
    solve(model)
    assert (model.x.value, model.y.value) == pytest.approx((2, 7))


def with_unknown_y(rule):
    """x ⊥ x − 1, plus whatever the rule adds; `zero` is a parameter."""
    model = pyo.ConcreteModel()
    model.x, model.y, model.zero = pyo.Var(), pyo.Var(), pyo.Param(initialize=0, mutable=True)
    model.nothing = pyo.Expression(expr=model.zero * model.y)
    model.condition = Complementarity(expr=complements(model.x >= 0, model.x - 1 >= rule(model)))
    return model


@pytest.mark.parametrize(
    "rule",
    [
        lambda m: m.zero * m.y,
        lambda m: m.zero * pyo.log(m.y) + m.zero / m.y,
        lambda m: m.y**m.zero - 1,
        lambda m: m.nothing * m.y + pyo.sin(m.nothing),
        lambda m: pyo.Expr_if(m.zero >= 1, m.y, 2 * m.x) - 2 * m.x,
        lambda m: pyo.Expr_if(m.zero <= 1, m.x - m.x, 3 + m.y),
    ],
)
def test_a_variable_that_a_zero_parameter_removes_is_left_alone(rule):
    model = with_unknown_y(rule)
    model.vanished = pyo.Constraint(expr=model.zero * model.y == 0)
    assert pyo.check_optimal_termination(solve(model))
    assert (model.x.value, model.y.value) == (pytest.approx(1), None)


def test_what_says_nothing_is_accepted_and_what_cannot_hold_is_named():
    model = with_unknown_y(lambda m: m.y)
    model.y.fix(2)
    model.feasible = pyo.Constraint(rule=lambda _: pyo.Constraint.Feasible)
    model.equal, model.less = pyo.Constraint(expr=model.y == 2), pyo.Constraint(expr=model.y <= 3)
    model.empty = Complementarity()
    solve(model)
    assert model.x.value == pytest.approx(3)
    model.y.fix(2.5)
    with pytest.raises(conelcp.InputError, match=r"equal cannot hold.*misses by 0\.5"):
        solve(model)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("has_equation", "value"), [(True, -3), (False, 0)])
def test_a_fixed_variable_opposite_a_plain_one(order, has_equation, value):
    model = with_unknown_y(lambda m: m.y / 10)
    model.price = pyo.Var(initialize=1)
    model.price.fix()
    model.market = Complementarity(expr=complements(*[model.price >= 0, model.y >= 0][::order]))
    if has_equation:
        model.excess = pyo.Constraint(expr=model.y == -3)
    assert pyo.check_optimal_termination(solve(model))
    assert (model.y.value, model.x.value) == pytest.approx((value, 1 + value / 10))


def test_the_solution_can_be_stored_in_the_results():
    model = mixed_model()
    results = solve(model)
    model.solutions.store_to(results)
    assert results.solution(0).variable["x"]["Value"] == pytest.approx(2)
    model.x.value = 0
    model.solutions.load_from(results)
    assert model.x.value == pytest.approx(2)


def test_a_benchmark_is_checked_without_moving_from_it():
    model, options = mixed_model(), {"cumulative_iteration_limit": 0}
    results = solve(model, options=options)
    assert (results.solver.termination_condition, model.x.value) == ("maxIterations", 1)
    assert "first (for x) = -7" in results.solver.message
    solve(model)
    assert pyo.check_optimal_termination(solve(model, options=options))


@pytest.mark.parametrize("spent", [1, 0.9])
def test_a_leak_is_noted_on_both_routes(spent, tmp_path):
    m = pyo.ConcreteModel()
    m.wage, m.rent = pyo.Var(bounds=(1, 1), initialize=1), pyo.Var(initialize=1)
    m.income = pyo.Expression(expr=spent * (m.wage + 2 * m.rent))
    m.labour = Complementarity(expr=complements(m.wage >= 1, m.income / m.wage <= 2))
    m.land = Complementarity(expr=complements(m.rent >= 0, m.income / m.rent <= 4))
    through_a_file = as_file(m.clone(), tmp_path).solve().message
    m.wage.fix()
    for message in (solve(m).solver.message, through_a_file):
        assert ("Note: wage is fixed" in message) == (spent < 1)


def random_model(seed):
    """Strongly monotone, with conditions in every form that Pyomo's transformation can write."""
    random, model = np.random.default_rng(seed), pyo.ConcreteModel()
    A = random.standard_normal((6, 6)) * (random.random((6, 6)) < 0.5)
    weights = dict(np.ndenumerate(A - A.T + np.eye(6)))
    model.x = x = pyo.Var(range(6), initialize=0.5)
    model.weight = pyo.Param(range(6), range(6), initialize=weights, mutable=True)
    model.shift = pyo.Var(initialize=random.normal())
    model.shift.fix()
    for i in range(6):
        terms = sum(model.weight[i, j] * x[j] for j in range(6))
        row, bound = terms + x[i] ** 3 + model.shift - random.normal(0, 3), random.normal()
        forms = [
            (x[i] >= bound, row >= 0),
            (-row <= 0, bound <= x[i]),
            (x[i] <= bound, -row >= 0),
            (2 * x[i] >= bound, row + 1 >= 1),
            (row == 0, x[i]),
        ]
        if (form := random.integers(len(forms) + 1)) < len(forms):
            model.add_component(f"c{i}", Complementarity(expr=complements(*forms[form])))
        else:
            model.add_component(f"c{i}", pyo.Constraint(expr=-row == 0))
    return model


@pytest.mark.parametrize("seed", range(40))
def test_random_models_have_the_same_answer_through_a_file(seed, tmp_path):
    direct, problem = random_model(seed), as_file(random_model(seed), tmp_path)
    assert pyo.check_optimal_termination(solve(direct))
    values = dict(zip(problem.names, problem.solve().x, strict=True))
    for variable in direct.x.values():
        assert values[variable.name] == pytest.approx(variable.value, abs=1e-7)
