"""The command as a modelling language calls it, and `conelcp solve` on a `.nl` file."""

import json

import pytest
from click.testing import CliRunner
from nl_writer import EVERY_SEGMENT, expression, nl_bytes, paired

import conelcp
from conelcp._cli import main


@pytest.fixture
def model(tmp_path):
    path = tmp_path / "my.model.nl"
    path.write_bytes(nl_bytes(EVERY_SEGMENT, 2, 2, 1))
    return path


def run(*words, **environment):
    return CliRunner().invoke(main, list(map(str, words)), env=environment)


def answer(model):
    return model.with_suffix(".sol").read_text().splitlines()


def test_version():
    assert conelcp.__version__ in run("-v").output


@pytest.mark.parametrize("suffix", [".nl", ""])
def test_the_solution_file(model, suffix):
    assert run(model.with_suffix(suffix), "-AMPL").exit_code == 0
    message, *counts, x, y, status = answer(model)
    assert message.startswith("conelcp")
    assert counts == ["", "Options", "3", "1", "1", "0", "2", "0", "2", "2"]
    assert (float(x), float(y), status) == (pytest.approx(2), pytest.approx(7), "objno 0 0")


def test_the_callers_tolerance_is_passed_back(model):
    model.write_bytes(nl_bytes(EVERY_SEGMENT, 2, 2, 1, options="3 1 3 0 0.25"))
    run(model, "-AMPL")
    assert answer(model)[3:12] == ["5", "1", "3", "0", "2", "0", "2", "2", "0.25"]


@pytest.mark.parametrize(
    ("words", "environment", "code"),
    [
        (["major_iteration_limit=1"], {}, 400),
        (["cumulative_iteration_limit=0", "major_iteration_limit=50"], {}, 400),
        (["major_iteration_limit=1", "cumulative_iteration_limit=10000"], {}, 400),
        (["cumulative_iteration_limit=10000"], {}, 0),
        (["time_limit", "0"], {}, 401),
        (["max_iter=1", "convergence_tolerance=5e-1"], {}, 0),
        ([], {"path_options": "crash_method=none major_iteration_limit = 1"}, 400),
        ([], {"pathampl_options": "max_iter 1", "conelcp_options": "max_iter=50"}, 0),
        (["max_iter=1", "logfile=my log"], {"conelcp_options": "max_iter=50"}, 400),
    ],
)
def test_options(model, words, environment, code):
    assert run(model, "-AMPL", *words, **environment).exit_code == 0
    assert answer(model)[-1] == f"objno 0 {code}"


def test_output_can_be_turned_off(model):
    assert "newton" in run(model, "-AMPL").output
    assert run(model, "-AMPL", "output=no").output == ""


@pytest.mark.parametrize(("row", "code"), [("n-1", 200), ("o1 o41 v0 n2", 500)])
def test_failures_are_not_reported_as_success(model, row, code):
    model.write_bytes(nl_bytes(paired(row, bounds=("2", 0.0)), 1, 1))
    assert run(model, "-AMPL").exit_code == 0
    assert answer(model)[-1] == f"objno 0 {code}"


@pytest.mark.parametrize(
    ("word", "cause"),
    [
        ("tolerance=1", "unknown option 'tolerance'"),
        ("tol=small", "tol must be a number"),
        ("output=maybe", "yes or no"),
        ("cumulative_iteration_limit=-1", "must be a whole number"),
        ("tol", "needs a value"),
    ],
)
def test_bad_options_write_no_solution(model, word, cause):
    outcome = run(model, "-AMPL", word)
    assert outcome.exit_code == 2
    assert cause in outcome.output
    assert not model.with_suffix(".sol").exists()


def test_solve_takes_a_model_as_any_other_file(model, tmp_path):
    outcome = run("solve", model, "--json", "-o", tmp_path / "answer.conelcp")
    assert json.loads(outcome.output)["x"] == pytest.approx([2, 7])
    assert conelcp.read_result(tmp_path / "answer.conelcp").status == "solved"
    assert run("check", model).exit_code == 0
    assert run("solve", model, "-o", tmp_path / "answer.hdf5").exit_code == 2


@pytest.mark.parametrize(
    ("before", "after", "writes"),
    [([], [], False), (["-s"], [], True), (["-e", "--"], ["wantsol=1"], True)],
)
@pytest.mark.parametrize("suffix", [".nl", ""])
def test_a_call_without_a_modelling_language(model, before, after, writes, suffix):
    outcome = run(*before, model.with_suffix(suffix), *after, "output=no")
    assert (outcome.exit_code, model.with_suffix(".sol").exists()) == (0, writes)
    assert "Solved to" in outcome.output
    assert run(*before, model, *after, "max_iter=0").exit_code == (0 if writes else 1)


def test_the_options_and_the_flags_are_listed():
    assert "convergence_tolerance" in run("-=").output
    assert "write STUB.sol" in run("-?").output
    assert "needs a file" in run("-s").output
    assert "No such command" in run("slove").output


@pytest.fixture
def named(tmp_path):
    """=price ⊥ v, with v = price² − 4 as Pyomo writes it."""
    records = [("C", 0), *expression("o16 o77 v0"), ("r",), ("4", -4.0), ("5", 1, 1)]
    records += [("b",), ("2", 0.0), ("3",), ("J", 0, 1), ("", 1, 1.0), ("J", 1, 1), ("", 1, 1.0)]
    (tmp_path / "m.nl").write_bytes(nl_bytes(records, 2, 2))
    (tmp_path / "m.col").write_text("=price\nmarket.bv\n")
    (tmp_path / "m.row").write_text("market.bc\nmarket.c\n")
    return tmp_path / "m.nl"


def test_answers_by_name_leave_out_the_auxiliaries(named, tmp_path):
    table = tmp_path / "answer.csv"
    answer = json.loads(run("solve", named, "--json", "-o", table).output)
    assert answer["variables"] == pytest.approx({"=price": 2})
    assert table.read_text().splitlines()[2].startswith("variable,'=price,2")
    assert json.loads(run("check", named, "--solution", table, "--json").output)["residuals"] == (
        pytest.approx({"residual": 0, "natural residual": 0}, abs=1e-9)
    )
    shown = run("solve", named, "--quiet").output
    assert "=price" in shown and "market.bv" not in shown
    name, value = run(named, "wantsol=10").output.split()
    assert (name, float(value)) == ("=price", pytest.approx(2))


def test_a_conflict_is_given_by_name(named):
    rows = paired("o1 o1 v0 v1 n1", "o1 v1 n3", "o1 o1 v1 v0 n1", bounds=("2", 0.0))
    named.write_bytes(nl_bytes(rows, 3, 3))
    named.with_suffix(".col").write_text("a\nb\nc\n")
    named.with_suffix(".row").write_text("north\nmiddle\nsouth\n")
    answer = json.loads(run("solve", named, "--json").output)
    assert answer["conflict"] == {"rows": ["north", "south"]}
    assert "north (for a), south (for c)" in answer["message"]
