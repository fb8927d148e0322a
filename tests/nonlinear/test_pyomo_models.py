"""The real Pyomo, with conelcp in its process and with the command in the place of PATH."""

import io
import math
import os
import subprocess
import sys

import cournot_pyomo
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
    model = mixed_model()
    pyo.TransformationFactory("mpec.nl").apply_to(model)
    model.write(str(tmp_path / "m.nl"), io_options={"symbolic_solver_labels": True})
    problem = conelcp.read(tmp_path / "m.nl")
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
