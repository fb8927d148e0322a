"""The public nonlinear models."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import conelcp


@pytest.fixture
def folder(data):
    if not (data / "mcp").is_dir():
        pytest.skip("the public nonlinear models are absent")
    return data / "mcp"


def test_models_are_solved_from_their_own_and_from_perturbed_starts(folder, random):
    paths = sorted([*folder.glob("mcplib/*.nl"), *folder.glob("gamslib/*.nl")])
    assert len(paths) == 53
    failures = {"own": [], "perturbed": []}
    for path in paths:
        problem = conelcp.read(path)
        factors = 2 ** random.uniform(-1, 1, problem.x0.size)
        for kind, start in (("own", problem.x0), ("perturbed", factors * problem.x0)):
            result = problem.solve(x0=start)
            x = result.x
            residual = np.abs(x - (x - problem.F(x)).clip(problem.lower, problem.upper)).max()
            if result.status == "solved":
                assert residual <= 1e-8, path.name
            else:
                failures[kind].append(path.name)
    assert len(failures["own"]) <= 1
    assert len(failures["perturbed"]) <= 3


def test_files_from_another_writer(folder):
    josephy, sample = (conelcp.read(folder / f"samples/moi_{n}.nl") for n in ("josephy", "sample"))
    assert_allclose(josephy.solve().x, [np.sqrt(1.5), 0, 0, 0.5], atol=1e-9)
    assert_allclose(sample.solve().x[:4], [2.8, 0, 0.8, 1.2], atol=1e-9)
    for path in folder.glob("samples/t*.nl"):
        with pytest.raises(conelcp.InputError, match=r"not square|must be from"):
            conelcp.read(path)
