"""Semidefinite programs whose matrices have rows in different units, or entries left unused."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from conelcp import PSD, ConicProgram, Nonneg, Zero, check, solve_conic
from testbed.problems.hard import matrix_in_mixed_units


@pytest.mark.parametrize("digits", [0, 2, 4, 6])
def test_the_units_of_a_matrixs_rows_change_no_verdict(digits):
    solved = 0
    for seed in range(40):
        program, minimum = matrix_in_mixed_units(seed, digits)
        result = program.solve()
        assert result.certificate is None, seed
        if result.status == "solved":
            solved += 1
            assert_allclose(result.objective, minimum, rtol=1e-6, atol=1e-6, err_msg=str(seed))
    assert solved >= 38


def test_a_variable_that_has_drifted_does_not_excuse_a_gap():
    """The objective is −9(4u − 2v), and the constraint says that 4u − 2v ≤ −10."""
    A, b = [[4.0, -2], [0, 0], [0, 0]], PSD(2).pack([[-9.0, -3], [-3, 9]])
    program = ConicProgram(None, [-36, 18], A, b, [PSD(2)])
    result = program.solve()
    assert_allclose(result.objective, 90, rtol=1e-8)
    assert check(program, x=[5e12, 1e13 + 5.05], y=result.y).residuals["gap"] > 1e-3


def test_a_small_row_of_a_matrix_still_blocks_a_ray():
    """The small diagonal entry says that x ≤ 1."""
    result = solve_conic(None, [-1], [[-1e20], [0], [1e-8]], [0, 0, 1e-8], [PSD(2)])
    assert result.certificate is None


@pytest.mark.parametrize("order", [3, 6, 20])
def test_a_certificate_keeps_the_zeros_of_unused_entries(order):
    """A matrix of trace 1 cannot take ⟨W, X⟩ below the least eigenvalue of W, which exceeds −2."""
    cone, W = PSD(order), np.eye(order, k=1) + np.eye(order, k=-1)
    A = np.vstack([cone.pack(np.eye(order)), cone.pack(W), -np.eye(cone.size)])
    b = np.r_[1, -3, np.zeros(cone.size)]
    result = solve_conic(None, np.zeros(cone.size), A, b, [Zero(1), Nonneg(1), cone])
    assert result.status == "infeasible"
    assert not np.triu(cone.unpack(result.certificate[2:]), 2).any()
    assert_allclose(A.T @ result.certificate, 0, atol=1e-10)


@pytest.mark.parametrize("seed", range(5))
def test_a_polynomial_that_falls_without_bound_has_no_sum_of_squares_bound(seed):
    """The coefficients of p − t are the sums along the antidiagonals of a matrix Q ⪰ 0."""
    cone, degrees = PSD(4), np.add.outer(range(4), range(4))
    sums = np.array([cone.pack(1.0 * (degrees == k)) for k in range(7)])
    A = np.block([[np.eye(7, 1), sums], [np.zeros((10, 1)), -np.eye(10)]])
    b = np.r_[np.random.default_rng(seed).standard_normal(6), -1, np.zeros(10)]
    assert solve_conic(None, -np.eye(11)[0], A, b, [Zero(7), cone]).status == "infeasible"
