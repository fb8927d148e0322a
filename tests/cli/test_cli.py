import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from command_line import run
from numpy.testing import assert_allclose

import conelcp


@pytest.mark.parametrize(
    "files", ["M.csv", "M.csv q.csv", "M.csv --q q.csv", "M.csv --method wide"]
)
def test_json(files):
    done = run(f"solve {files} --json")
    record = json.loads(done.stdout)
    assert (done.exit_code, record["status"]) == (0, "solved")
    assert record["iterations"] > 0 and record["residual"] <= 1e-8
    assert_allclose(record["x"], [2.8, 0, 0.8, 1.2], atol=1e-6)


def test_log_outputs_and_picture():
    done = run("solve M.csv -o out.conelcp --plot out.png")
    assert "alpha" in done.stdout and Path("out.png").read_bytes().startswith(b"\x89PNG")
    assert_allclose(conelcp.read_result("out.conelcp").x, np.load("out.conelcp")["x"])
    assert run("solve out.conelcp").exit_code == 0
    assert "alpha" not in run("solve ranges.mps --quiet -o out.json").stdout
    assert json.loads(Path("out.json").read_text())["objective"] == pytest.approx(33)
    for problem, answer in (("ranges.mps", "out.json"), ("M.csv", "out.conelcp")):
        report = json.loads(run(f"check {problem} --solution {answer} --json").stdout)
        assert report["monotone"] and max(report["residuals"].values()) < 1e-7


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("solve infeasible.npz", 1, "infeasible"),
        ("solve M.csv --max-iter 1", 1, "max_iter"),
        ("solve nan.npz", 2, "M has NaN"),
        ("solve absent.npz", 2, "No such file"),
        ("solve M.csv --tol -1", 2, "tol"),
        ("solve M.csv --law convex", 2, "--law does not apply"),
        ("solve M.csv -o q.csv", 2, "is an input"),
        ("solve M.csv -o no/where.json", 2, "no folder"),
        ("solve M.csv ranges.mps --resume", 2, "--resume needs"),
        ("ranges.mps", 2, "put solve or check before it"),
        ("check nan.npz", 2, "M has NaN"),
    ],
)
def test_exit_codes(line, code, words):
    done = run(line)
    assert done.exit_code == code and words in done.output


def test_several_files_and_resuming():
    def statuses():
        records = map(json.loads, Path("all.jsonl").read_text().splitlines())
        return sorted((record["file"], record["status"]) for record in records)

    line = "solve M.csv nan.npz ranges.mps -o all.jsonl"
    assert run(line).exit_code == 2
    assert statuses() == [("M.csv", "solved"), ("nan.npz", "error"), ("ranges.mps", "solved")]
    with open("all.jsonl", "a") as summary:
        summary.write('{"file": "cut sho')
    Path("M.csv").unlink()  # it must not be read again
    np.savez("nan.npz", M=[[1.0]], q=[-1.0])
    assert run(f"{line} --resume").exit_code == 0
    assert [status for _, status in statuses()] == ["solved"] * 3


def test_the_installed_module_gives_no_traceback():
    Path("cut.dat").write_text("2 0 2 2 2 2 1 0")
    done = subprocess.run(
        [sys.executable, "-m", "conelcp", "solve", "cut.dat"], capture_output=True, text=True
    )
    assert done.returncode == 2 and "truncated" in done.stderr and "Traceback" not in done.stderr
