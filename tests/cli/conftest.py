import shutil
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Each test runs in a folder of its own, with a few problems in it."""
    monkeypatch.chdir(tmp_path)
    for name in ("examples/M.csv", "examples/q.csv", "tests/files/ranges.mps"):
        shutil.copy(ROOT / name, tmp_path)
    np.savez("infeasible.npz", M=[[0.0]], q=[-1.0])
    np.savez("nan.npz", M=[[np.nan]], q=[-1.0])
