"""Files as other tools write them, and the files of earlier releases."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal

import conelcp
from conelcp import InputError, read

FILES = Path(__file__).parents[1] / "files"
CASES = FILES / "cases"


@pytest.mark.parametrize(
    ("name", "objective"),
    [
        ("pulp_maximize.mps", 15),
        ("indented_all.mps", -8),
        ("after_endata.mps", -1.25),
        ("dollar_comment.mps", -8),
        ("fixed_blank_name.mps", -4),
        ("named_in_bounds.mps", -4 / 3),
        ("sdpa_named.dat", 2),
        ("cbf_svecpsd.cbf", 2),
    ],
)
def test_programs(name, objective):
    assert read(CASES / name).solve().objective == pytest.approx(objective)


@pytest.mark.parametrize(
    ("name", "answer"),
    [
        ("lcp_with_K.mat", [1.5, 1.5, 0]),
        ("empty_lower.mat", [2, 0, 1]),
        ("v73_old_header.mat", [2, 0]),
        ("v73_other_variable.mat", [2, 0, 1]),
        ("octave_default.mat", [2, 0]),
        ("M_octsparse.txt", [1, 1, 1]),
        ("M_pandas.csv", [2, 0, 1]),
        ("M_uint.mtx", [5 / 6, 4 / 3]),
        ("fclib_triplet_global.hdf5", [1, 0, 0]),
        ("fclib_triplet_local.hdf5", [1, -0.75, 0]),
    ],
)
def test_complementarity_problems(name, answer):
    result = read(CASES / name).solve()
    assert_allclose(result.r if hasattr(result, "r") else result.x, answer, atol=1e-7)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("rhs_nan.mps", "line 9: 'nan' is NaN"),
        ("qp_with_M.mat", "ambiguous"),
        ("sdpa_duplicate.dat-s", "line 9: .* line 6"),
        ("sdpa_unused_variable.dat-s", "variable 2 is unused"),
    ],
)
def test_refusals(name, words):
    with pytest.raises(InputError, match=words) as refusal:
        read(CASES / name)
    assert "truncated" not in str(refusal.value)


def assert_opens_whole(folder):
    paths = sorted(folder.glob("*.conelcp"))
    assert paths
    for path in paths:
        problem, stored, arrays = read(path), conelcp.read_result(path), np.load(path)
        header = json.loads(arrays["conelcp"].tobytes())
        for part, record in (("problem", problem), ("result", stored)):
            for name, value in header[part]["fields"].items():
                if isinstance(value, dict) and "array" in value:
                    assert_equal(getattr(record, name), arrays[value["array"]])
        result = problem.solve()
        assert result.status == stored.status and len(stored.history) == stored.iterations, path
        if result.status == "solved":
            vector = "r" if hasattr(result, "r") else "x"
            assert_allclose(getattr(result, vector), getattr(stored, vector), atol=1e-5)


def test_released_files_of_each_kind():
    assert_opens_whole(FILES / "released")


def test_every_released_file(data):
    if not (folder := data.parent / "cases" / "released").is_dir():
        pytest.skip("the released files are absent from beside the public problem sets")
    assert_opens_whole(folder)


def test_public_contact_and_structure_files(data):
    bowl = read(data / "lcp_bowl" / "bowl.1.dynamics.lcp.gz")
    rows = np.loadtxt(data / "lcp_bowl" / "bowl.1.dynamics.lcp.gz", skiprows=1)
    assert_equal([*bowl.M, bowl.q], list(rows))
    assert read(data / "kocvara" / "trto1.dat-s.gz").solve().status == "solved"
