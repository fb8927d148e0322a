import os
from pathlib import Path

import numpy as np
import pytest

DATA = Path(os.environ.get("CONELCP_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))


@pytest.fixture
def data():
    if not DATA.is_dir():
        pytest.skip("the public problem sets are absent; set CONELCP_DATA to their folder")
    return DATA


@pytest.fixture
def random():
    return np.random.default_rng(20261220)
