import numpy as np
import scipy.sparse
from numpy.testing import assert_allclose
from scipy.sparse.linalg import aslinearoperator

from conelcp import solve


def test_the_edge_of_a_contact_set_is_not_moved_cell_by_cell():
    n = 400
    M = scipy.sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n)) * n**2
    q = 1 - 4 * np.exp(-200 * np.linspace(-0.5, 0.5, n) ** 2)
    result = solve(aslinearoperator(M), q, preconditioner=np.linalg.inv(M.toarray()))
    assert (result.status, result.method) == ("solved", "krylov")
    assert_allclose(result.x, solve(M, q).x, atol=1e-10)
    cells_crossed = (np.count_nonzero(result.x) - np.count_nonzero(q < 0)) / 2
    assert result.iterations < cells_crossed / 4
