"""What the command writes: never over a user's file, and in the terms of the problem's own."""

import csv
import json
import os
import shutil
import stat
from pathlib import Path

import h5py
import highspy
import numpy as np
import pytest
from command_line import run

import conelcp
from conelcp._cli import jobs

CASES = Path(__file__).parents[1] / "files" / "cases"
CONFLICT = """NAME
ROWS
 N cost
 G demand
 L supply
 L storage
 E balance
COLUMNS
 made demand 1 supply 1
 bought demand 1 storage 1
 other storage 1 balance 1
 spare balance 1 cost 1
RHS
 rhs demand 10 supply 4
 rhs storage 50 balance 3
BOUNDS
 UP b bought 2
 UP b spare 9
ENDATA
"""


@pytest.fixture
def nothing_is_solved(monkeypatch):
    monkeypatch.setattr(jobs, "solve_read", lambda *arguments: pytest.fail("it was solved"))


@pytest.mark.usefixtures("nothing_is_solved")
@pytest.mark.parametrize("problems", ["M.csv", "M.csv ranges.mps", "M.csv --resume"])
@pytest.mark.parametrize(
    "name", ["a.mps", "a.conelcp", "a.json", "a.jsonl", "a.csv", "infeasible.npz", "a.hdf5"]
)
def test_a_users_file_is_never_replaced(name, problems):
    shutil.copy("ranges.mps", "a.mps")
    shutil.copy("q.csv", "a.csv")
    shutil.copy(CASES / "fclib_triplet_local.hdf5", "a.hdf5")
    conelcp.read("M.csv").save("a.conelcp")
    Path("a.json").write_text('{"status": "draft"}')
    Path("a.jsonl").write_text('{"file": "notes"}\n')
    before = Path(name).read_bytes()
    done = run(f"solve -o {name} {problems}")
    assert done.exit_code == 2 and "not an earlier result" in done.stderr
    assert Path(name).read_bytes() == before


@pytest.mark.usefixtures("nothing_is_solved")
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("-o .", "not a regular file"),
        ("-o locked.json", "read-only"),
        (f"-o {'x' * 300}.json", "cannot write"),
        ("--plot photo.png", "not an earlier result"),
        ("--plot a.png -o a.png", "both name"),
        ("-o a.hdf5", "only an FCLIB problem"),
    ],
)
def test_an_output_that_cannot_be_written_is_found_first(options, words):
    Path("locked.json").touch(0o444)
    Path("photo.png").write_bytes(b"\x89PNG of a holiday")
    before = sorted(os.listdir())
    done = run(f"solve M.csv {options}")
    assert done.exit_code == 2 and words in done.stderr and sorted(os.listdir()) == before


@pytest.mark.parametrize("earlier", [None, "a.conelcp", "a.json", "a.csv", "a.jsonl", "a.hdf5"])
def test_an_empty_file_or_any_earlier_result_is_replaced_and_keeps_its_mode(earlier):
    shutil.copy(CASES / "fclib_triplet_local.hdf5", "contact.hdf5")
    target = Path("out.json")
    target.touch()
    if earlier:
        assert run(f"solve contact.hdf5 -o {earlier}").exit_code == 0
        Path(earlier).replace(target)
    target.chmod(0o640)
    assert run("solve M.csv -o out.json").exit_code == 0
    assert len(json.loads(target.read_text())["x"]) == 4
    assert stat.S_IMODE(target.stat().st_mode) == 0o640


def test_an_unmarked_fclib_solution_is_replaced_only_for_the_same_problem():
    for name in ("local", "global"):
        shutil.copy(CASES / f"fclib_triplet_{name}.hdf5", f"{name}.hdf5")
    shutil.copy("local.hdf5", "out.hdf5")
    with h5py.File("out.hdf5", "r+") as file:
        file["solution/r"] = np.ones(3)
    assert run("solve global.hdf5 -o out.hdf5").exit_code == 2
    assert run("solve local.hdf5 -o out.hdf5").exit_code == 0


@pytest.mark.parametrize("name", ["a.png", "a.svg", "a.pdf"])
def test_an_earlier_picture_is_replaced(name):
    assert [run(f"solve M.csv --plot {name}").exit_code for _ in range(2)] == [0, 0]


@pytest.mark.parametrize("sense", ["MAX", "MIN"])
def test_values_and_duals_by_name_agree_with_highs(sense):
    text = Path("ranges.mps").read_text().replace(" UP bnd g -2", " LO bnd g -9\n UP bnd g -2")
    text = text.replace(" MI bnd e", " MI bnd e\n UP bnd e 1\n UP bnd h 8")
    Path("a.mps").write_text(text.replace("MAX", sense))
    highs = highspy.Highs()
    highs.silent()
    highs.readModel("a.mps")
    highs.run()
    model, solution = highs.getLp(), highs.getSolution()
    record = json.loads(run("solve a.mps --json").stdout)
    for key, names, values in (
        ("variables", model.col_names_, solution.col_value),
        ("reduced_costs", model.col_names_, solution.col_dual),
        ("rows", model.row_names_, solution.row_value),
        ("duals", model.row_names_, solution.row_dual),
    ):
        assert record[key] == pytest.approx(dict(zip(names, values, strict=True)), abs=1e-6)


def test_the_terminal_shows_names_as_they_are():
    Path("a.mps").write_text(Path("ranges.mps").read_text().replace("floor", "[red]fl\x1boor"))
    lines = [line.split() for line in run("solve a.mps --quiet").stdout.splitlines()]
    assert ["[red]fl\\x1boor", "-7", "-1"] in lines and ["f", "3", "1"] in lines


@pytest.mark.parametrize("problem", ["M.csv", "ranges.mps", "sdpa_named.dat", "contact.hdf5"])
def test_a_csv_solution_can_be_checked(problem):
    shutil.copy(CASES / "sdpa_named.dat", ".")
    shutil.copy(CASES / "fclib_triplet_local.hdf5", "contact.hdf5")
    assert run(f"solve {problem} -o x.csv").exit_code == 0
    assert Path("x.csv").read_text().startswith("kind,name,value,dual\nstatus,solved,,\n")
    residuals = json.loads(run(f"check {problem} --solution x.csv --json").stdout)["residuals"]
    residuals.pop("convex error", None)
    assert max(residuals.values()) < 1e-7


def test_names_stay_text_in_a_spreadsheet():
    names = ["=1+1", "-x", "@a", "007", "1e5", "MAR1", "TRUE", "'q", "market1", 'a,"b"', "größe"]
    columns = "".join(f" {name} cost 1\n" for name in names)
    Path("a.mps").write_text(f"NAME\nROWS\n N cost\nCOLUMNS\n{columns}ENDATA\n", "utf-8")
    run("solve a.mps -o x.csv")
    with open("x.csv", encoding="utf-8-sig", newline="") as file:
        written = [row["name"] for row in csv.DictReader(file) if row["kind"] == "variable"]
    assert written == [f"'{name}" for name in names[:8]] + names[8:]
    assert run("check a.mps --solution x.csv").exit_code == 0


def test_an_infeasible_model_names_only_what_conflicts():
    Path("a.mps").write_text(CONFLICT)
    record = json.loads(run("solve a.mps --json -o x.csv").stdout)
    assert record["conflict"] == {"rows": ["demand", "supply"], "bounds": ["bought"]}
    assert "conflicting row,supply" in Path("x.csv").read_text()
    assert "demand, supply" in run("solve a.mps --quiet").stdout


def test_an_unbounded_model_names_its_ray():
    Path("a.mps").write_text("NAME\nROWS\n N cost\nCOLUMNS\n grow cost -1\nENDATA\n")
    assert json.loads(run("solve a.mps --json").stdout)["ray"] == pytest.approx({"grow": 1})


def test_a_remark_is_one_line_on_standard_error():
    text = Path("ranges.mps").read_text().replace("RANGES", " other less 9\nRANGES")
    Path("a.mps").write_text(text)
    done = run("solve a.mps --json")
    assert done.stderr.startswith("Warning: a.mps: line 26") and json.loads(done.stdout)


def test_resuming_solves_again_what_has_changed_or_hit_a_limit():
    def solved_again(options=""):
        done = run(f"solve M.csv ranges.mps -o all.jsonl --resume --json --workers 1 {options}")
        assert len(Path("all.jsonl").read_text().splitlines()) == 2
        return [json.loads(line)["file"] for line in done.stdout.splitlines()]

    both = ["M.csv", "ranges.mps"]
    assert solved_again("--max-iter 0") == solved_again("--time-limit 0") == solved_again() == both
    assert solved_again() == solved_again("--time-limit 100") == []
    Path("q.csv").write_text("1\n2\n3\n4\n")
    assert solved_again() == ["M.csv"]
    assert solved_again("--tol 1e-6") == both
    with open("all.jsonl", "a") as summary:
        summary.write('{"file": "cut", "status": "solved", "options": {}')
    assert solved_again("--tol 1e-6") == []


def test_a_bad_option_leaves_the_earlier_summary():
    run("solve M.csv -o all.jsonl")
    assert run("solve M.csv -o all.jsonl --workers 0").exit_code == 2
    assert "solved" in Path("all.jsonl").read_text()
