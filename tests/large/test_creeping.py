import numpy as np
from numpy.testing import assert_allclose
from scipy.sparse.linalg import aslinearoperator

from conelcp import solve
from testbed.problems.large import string_on_obstacle


def test_the_edge_of_a_contact_set_is_not_moved_cell_by_cell():
    M, q = string_on_obstacle(400)
    result = solve(aslinearoperator(M), q, preconditioner=np.linalg.inv(M.toarray()))
    assert (result.status, result.method) == ("solved", "krylov")
    assert_allclose(result.x, solve(M, q).x, atol=1e-10)
    cells_crossed = (np.count_nonzero(result.x) - np.count_nonzero(q < 0)) / 2
    assert result.iterations < cells_crossed / 4
