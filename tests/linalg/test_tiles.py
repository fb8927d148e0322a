"""The matrices of tiles, through the one path that uses them: joints alone are a linear system."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from conelcp.contact import solve_friction, solve_global_friction


def joints(count):
    return {"lower": np.full(count, -np.inf), "upper": np.full(count, np.inf)}


def dominant(n, random):
    """Sparse, and unsymmetric in both its values and its pattern."""
    part = sp.random_array((n, n), density=min(3 / n, 1), random_state=random)
    return sp.csr_array(part + sp.diags_array(1 + part.sum(axis=0) + part.sum(axis=1)))


@pytest.mark.parametrize("n", [1, 2, 3, 7, 25, 200])
def test_the_local_form(n, random):
    W, q = dominant(n, random), random.standard_normal(n)
    W += 30 * (W - W.T)  # on which sweeps diverge
    result = solve_friction(W, q, [], **joints(n))
    assert result.method == "interior" and result.iterations <= 3
    assert_allclose(result.r, np.linalg.solve(W.toarray(), -q), atol=1e-8)


@pytest.mark.parametrize("n", [1, 5, 6, 13, 60, 300])
def test_the_global_form(n, random):
    M, rows = dominant(n, random), (n + 1) // 2
    H, f, w = dominant(n, random)[:, :rows], random.standard_normal(n), random.standard_normal(rows)
    result = solve_global_friction(M, H, f, w, [], **joints(rows))
    whole = sp.block_array([[M, -H], [H.T, None]]).toarray()
    assert result.method == "interior" and result.iterations <= 2
    assert_allclose([*result.v, *result.r], np.linalg.solve(whole, [*f, *-w]), atol=1e-7)
