"""A verdict holds row by row, whatever the units of the other rows."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from numpy.testing import assert_allclose

import conelcp
from conelcp import PSD, ConicProgram, Free, Nonneg, SecondOrder, Zero, check, solve, solve_conic
from testbed.campaigns import oracle
from testbed.campaigns.judges import exact, singular, tally
from testbed.problems import families
from testbed.problems.generators import solvable
from testbed.recheck import certificate_error

CONFLICT = np.array([[1.0, -1], [-1, 1]])  # with q = (1, −2) the rows add up to −1 ≥ 0


@pytest.mark.parametrize("large", [1e6, 1e9, 1e12, 1e15])
@pytest.mark.parametrize("form", [{}, {"lower": 0}])
def test_a_large_row_excuses_no_other(large, form):
    result = solve(scipy.linalg.block_diag(1, CONFLICT), [-large, 1, -2], **form)
    assert result.status == "infeasible"
    assert_allclose(result.certificate, [0, 1, 1], atol=1e-13)


def test_programs_with_one_large_number():
    A, b = np.array([[-1.0, 0], [0, -1], [0, 1]]), np.array([-1e6, -1e-3, 0])
    infeasible = ConicProgram(None, np.ones(2), A, b, [Nonneg(3)])
    unbounded = ConicProgram(None, np.array([1e8, -1]), -np.eye(2), np.zeros(2), [Nonneg(2)])
    for program, status in ((infeasible, "infeasible"), (unbounded, "unbounded")):
        result = program.solve()
        assert result.status == status
        assert certificate_error(program, status, result.certificate) <= 1e-13


@pytest.mark.parametrize(("ratio", "steps"), [(100, 5), (10, 12), (0.01, 5)])
def test_a_chain_has_a_solution_however_large(ratio, steps):
    A = np.eye(steps + 1) - ratio * np.eye(steps + 1, k=-1)
    result = solve_conic(np.eye(steps + 1), None, A, np.eye(steps + 1)[0], [Zero(steps + 1)])
    assert result.status == "solved"
    assert_allclose(result.x, float(ratio) ** np.arange(steps + 1), rtol=1e-8)


def test_a_row_without_a_constant_borrows_a_size():
    # y ≥ 1 and y ≤ 1e9 z need z ≥ 1e-9, which z ≤ 0 forbids.
    A, b = np.array([[-1, 0], [1, -1e9], [0, 1], [0, 1]]), np.array([-1.0, 0, 0, 1])
    program = ConicProgram(None, np.zeros(2), A, b, [Nonneg(4)])
    assert check(program, x=[1, 1e-9], y=np.zeros(4)).residuals["primal"] > 1e-4
    assert program.solve().status == "infeasible"


@pytest.mark.parametrize("size", [1e9, 1e14, 1e20])
def test_a_diverging_point_is_not_excused_by_its_terms(size):
    assert check(CONFLICT, [1, -2], x=[size, size + 1.5]).residuals["residual"] > 0.1


def test_each_diagonal_entry_of_a_matrix_has_its_own_size():
    b = PSD(2).pack(np.diag([1e12, -1]))
    program = ConicProgram(None, np.zeros(1), np.zeros((3, 1)), b, [PSD(2)])
    assert check(program, x=[0], y=np.zeros(3)).residuals["primal"] > 0.5
    assert program.solve().status == "infeasible"


def test_a_rotated_cone_is_measured_without_cancellation():
    # (t + 1, t − 1, 2x) with x² above t by a thousandth, which is rounding in the first two rows.
    A, b = np.array([[-1.0, 0], [-1, 0], [0, -2]]), np.array([1.0, -1, 0])
    program = ConicProgram(None, np.zeros(2), A, b, [SecondOrder(3)])
    errors = [check(program, x=[t, 1e6], y=np.zeros(3)).residuals for t in (0.999e12, 1e12)]
    assert errors[0]["primal"] > 1e-4 and errors[1]["primal"] < 1e-12


@pytest.mark.parametrize(("w", "most"), [(1e-2, 1e6), (1, 1e6), (1, 1e8), (1, 1e9)])
def test_a_duality_gap_is_not_lost_in_the_rounding_of_its_terms(w, most):
    # Minimise a multiple of t with t·x ≥ w² and x ≤ most. The least value is 100.
    c, b = np.array([100 * most / w**2, 0]), np.array([most, 0, 0, 2 * w])
    A = [[0, 1], [-1, -1], [-1, 1], [0, 0]]
    result = solve_conic(None, c, A, b, [Nonneg(1), SecondOrder(3)])
    assert result.status in ("solved", "inaccurate", "stalled")
    assert result.status != "solved" or result.objective == pytest.approx(100, rel=1e-3)


@pytest.mark.parametrize("cone", [Nonneg(150), SecondOrder(5), PSD(3)], ids=str)
@pytest.mark.parametrize("units", [1e12, 1e-12])
@pytest.mark.parametrize("coupled", [False, True])
def test_each_part_keeps_its_own_digits(cone, units, coupled, random):
    small, other = (solvable(random, [cone, Free(1)]) for _ in range(2))
    n, M = small.x.size, scipy.linalg.block_diag(small.M, other.M)
    if coupled:  # the smaller part feeds the larger
        block = (slice(n, None), slice(n)) if units > 1 else (slice(n), slice(n, None))
        M[block] = random.standard_normal((n, n))
    x = np.append(small.x, units * other.x)
    s = np.append(small.M @ small.x + small.q, units * (other.M @ other.x + other.q))
    result = solve(M, s - M @ x, [cone, Free(1)] * 2)
    assert result.status == "solved"
    assert_allclose(result.x[:n], small.x, atol=1e-6)
    assert_allclose(result.x[n:] / units, other.x, atol=1e-6)


def test_rounding_on_a_fine_grid_is_no_error():
    n = 200_000
    M = sp.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n)) * (n + 1.0) ** 2
    result, t = solve(M, -np.ones(n)), np.arange(1, n + 1) / (n + 1)
    assert result.status == "solved"
    assert_allclose(result.x, t * (1 - t) / 2, atol=1e-7)
    assert solve(*families.optimal_stopping(30_000)).status == "solved"


def test_a_residue_in_the_data_is_taken_for_zero():
    A, b = np.array([[1.0, 1], [1, 0], [-1, 0], [0, -1]]), np.array([5, -1e-16, 0, 0])
    assert solve_conic(None, [1, -1], A, b, [Nonneg(4)]).objective == pytest.approx(-5)
    # Alone, the same number is all the data there is.
    assert solve_conic(None, [1], A[1:3, :1], b[1:3], [Nonneg(2)]).status == "infeasible"


def test_the_oracle_agrees_with_highs(random):
    from scipy.optimize import linprog

    seen = set()
    for _ in range(150):
        A, b, c = (random.integers(-3, 4, shape).astype(float) for shape in ((3, 3), 3, 3))
        found, exact_value = linprog(c, A, b), oracle.minimum(c, A, b, [False] * 3, [False] * 3)
        assert exact_value == pytest.approx({0: found.fun, 2: np.inf, 3: -np.inf}[found.status])
        seen.add(found.status)
    assert len(seen) == 3


def test_a_sample_of_the_exact_campaign():
    counts, seeds = tally(exact, range(1000))
    assert counts["false"] == 0 and counts["right"] >= 990, seeds


def test_a_sample_of_the_singular_campaign():
    counts, seeds = tally(singular, range(610))
    assert counts["false"] == 0 and counts["right"] >= 580, seeds


def test_a_certificate_is_exact_in_every_row(random):
    # Its violation is 1e-10 of the largest entry, but the whole of the second column.
    result = conelcp.solve([[1, -1], [-1, 1 + 1e-10]], [-1, -1])
    assert result.status == "solved"
    assert_allclose(result.x, 2e10, rtol=1e-4)


def test_rows_in_tiny_units_do_not_hide_a_diverged_point():
    rows = 2.0 ** np.array([-2, -29, -26])
    M, q = rows[:, None] * [[4, -2, 3], [-2, 1, -1], [1, -1, 1]], rows * [-3, 1, -2]
    for size in (3e14, 5e16):
        assert check(M, q, x=[0, size, size]).residuals["residual"] > 1e-4
    assert solve(M, q).status == "infeasible"


@pytest.mark.parametrize("seed", range(5))
def test_a_ray_along_the_axis_of_a_cylinder(seed):
    random = np.random.default_rng(seed)
    A, b = np.vstack([np.zeros(12), random.standard_normal((5, 12))]), np.eye(6)[0]
    program = ConicProgram(None, random.standard_normal(12), A, b, [SecondOrder(6)])
    result = program.solve()
    assert result.status == "unbounded"
    assert certificate_error(program, "unbounded", result.certificate) <= 1e-12


@pytest.mark.parametrize(
    ("cone", "mixing"),
    [(PSD(2), [[1.0, 0], [0, 0], [0, 1]]), (SecondOrder(3), [[1.0, 1], [1, -1], [0, 0]])],
)
def test_a_huge_diagonal_entry_hides_no_gap_on_another(cone, mixing):
    """Minimise x₂ with x₁ = 1e9, where the cone says only that x ≥ (−1, 1)."""
    mixing = np.array(mixing)
    A, b = np.vstack([[1, 0], -mixing]), np.append(1e9, mixing @ [1, -1])
    program = ConicProgram(None, [0, 1], A, b, [Zero(1), cone], offset=1e6)
    y = np.append(0, np.linalg.pinv(mixing.T) @ [0, 1]).round(9)
    assert check(program, x=[1e9, 1.0], y=y).residuals["gap"] <= 1e-12
    assert check(program, x=[1e9, 1.001], y=y).residuals["gap"] >= 1e-5


@pytest.mark.parametrize("seed", [5069, 5827, 7939, 13705])
def test_rows_in_different_units_that_share_a_cone(seed):
    assert exact(seed) != "false"
