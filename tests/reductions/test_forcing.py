import numpy as np
from numpy.testing import assert_allclose

from conelcp import ConicSolver, Nonneg, Zero


def solve_after_presolve(*program):
    """A low `max_iter` keeps the active-set method out."""
    return ConicSolver(*program).solve(max_iter=len(program[3]))


def test_rounding_in_forced_values_does_not_make_a_row_infeasible():
    """The first equations fix u and v, the inequality is then tight, and w is left to solve for."""
    A = np.vstack([[[1.0, 0, 0], [1, 1, 0], [0, 1, 0]], np.tile([0, 0, -1], (20, 1))])
    b = np.r_[100.1, 101.3, 1.2, -np.linspace(0, 1, 20)]
    assert 101.3 - 100.1 > 1.2 + 2e-15
    result = solve_after_presolve(None, [0, 0, 1], A, b, [Zero(2), Nonneg(21)])
    assert result.status == "solved"
    assert_allclose(result.x, [100.1, 1.2, 1], rtol=1e-8)


def test_redundant_equations_get_small_multipliers():
    """Each xᵢ is fixed by itself, and again by xᵢ₊₁ = 4xᵢ − 3, which would multiply y by 4."""
    n = 60
    A = np.vstack([np.eye(n - 1, n, 1) - 4 * np.eye(n - 1, n), np.eye(n)])
    for order in (slice(None), slice(None, None, -1)):
        rows = A[order]
        result = solve_after_presolve(np.eye(n), np.ones(n), rows, rows.sum(1), [Zero(len(A))])
        assert result.status == "solved"
        assert np.abs(result.y).max() <= 10
