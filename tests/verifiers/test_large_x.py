"""Verdicts that a large x, or a rounding error in the data, could fake."""

import itertools

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.optimize import linprog

from conelcp import (
    PSD,
    ConicProgram,
    Free,
    Nonneg,
    SecondOrder,
    Zero,
    check,
    solve,
    solve_conic,
    solve_nonlinear,
    solve_stacked,
)
from conelcp._problems.conditions import Conditions
from conelcp._verifiers.program import ProgramVerifier
from testbed.campaigns import judges
from testbed.problems.generators import csizmadia

SPRING = [[1, -1], [-1, 1]]


@pytest.mark.parametrize("form", [{"cones": [Free(2)]}, {"lower": -np.inf}, {}], ids=str)
def test_inconsistent_equations(form):
    result = solve(SPRING, [1, -1.01], **form)
    assert result.status == "infeasible"
    assert_allclose(result.certificate, [1, 1])
    assert solve_stacked(SPRING, [[1, -1.01]], **form).status[0] == "infeasible"


def test_a_far_start():
    assert solve(SPRING, [1, -1.001], x0=[1e11, 1e11 + 1]).status == "infeasible"


def test_the_papers_method_on_an_infeasible_ring():
    M = [[2, -1, -1], [-1, 2, -1], [-1, -1, 2]]
    assert solve(M, [1, 1, -2 - 1e-5], method="wide").status != "solved"


def plastic_truss(seed, factor):
    """Maier's LCP for a cantilever in SI units, at `factor` times its collapse load."""
    nodes = np.array(list(itertools.product(range(4), range(2))), float)
    bars = [(i, j) for i, j in itertools.combinations(range(8), 2) if j > 1 and j // 2 - i // 2 < 2]
    B, stiffness = np.zeros((8, 2, len(bars))), np.zeros(len(bars))
    for k, (i, j) in enumerate(bars):
        length = np.linalg.norm(nodes[j] - nodes[i])
        B[j, :, k] = (nodes[j] - nodes[i]) / length
        B[i, :, k], stiffness[k] = -B[j, :, k], 2e8 / length
    B, load = B[2:].reshape(12, -1), np.eye(12)[-1]
    strength = 2.5e5 * np.random.default_rng(seed).uniform(0.8, 1.2, len(bars))
    limits = [*zip(-strength, strength, strict=True), (0, None)]
    collapse = -linprog(
        -np.eye(len(bars) + 1)[-1], None, None, np.c_[B, -load], 0 * load, limits
    ).fun
    influence = scipy.linalg.solve((B * stiffness) @ B.T, B * stiffness, assume_a="pos")
    Z, forces = np.diag(stiffness) - (B * stiffness).T @ influence, influence.T @ load
    forces *= factor * collapse
    return np.block([[Z, -Z], [-Z, Z]]), np.r_[strength - forces, strength + forces]


@pytest.mark.parametrize("seed", range(12))
def test_a_truss_stands_up_to_its_collapse_load_and_no_further(seed):
    assert solve(*plastic_truss(seed, 0.99)).status == "solved"
    assert solve(*plastic_truss(seed, 1.01)).status != "solved"


def test_a_matrix_that_only_its_last_digits_make_regular_determines_no_x(random):
    """At the huge x that solves it, the rows err by about 1e-3 of their constants."""
    for _ in range(1000):
        basis = np.linalg.qr(random.uniform(1, 2, (3, 3)))[0]
        M, q = basis * [5e-15, 1, 0.3] @ basis.T, basis @ [1, 1, 1]
        report = check(M, q, [Free(3)], x=np.linalg.solve(M, -q))
        assert report.residuals["residual"] > 1e-8


def test_huge_multipliers_of_a_rounded_row_do_not_pass_for_determined():
    """The rounded row holds to tol but not exactly, and that alone would move them sevenfold."""
    assert judges.singular(11572) != "false"


def test_an_empty_row_with_a_residue():
    result = solve_conic([[1]], [-1], [[0], [1]], [0.3 - (0.1 + 0.2), 100], [Nonneg(2)])
    assert result.status == "solved"
    assert_allclose(result.x, 1)


def test_an_equation_repeated_in_ten_digits():
    A = np.vstack([[[1, 3], [0.3333333333, 1]], -np.eye(2)])
    result = solve_conic(np.eye(2), [0, 0], A, [2, 0.6666666667, 0, 0], [Zero(2), Nonneg(2)])
    assert result.status == "solved"
    assert_allclose(result.x, [0.2, 0.6], atol=1e-5)


@pytest.mark.parametrize("shift", [1e2, 1e4, 1e6])
def test_projection_on_a_distant_box(shift, random):
    y, unit = shift + random.normal(size=300), sp.eye_array(300)
    limits = np.repeat([shift + 1, 1 - shift], 300)
    result = solve_conic(unit, -y, sp.vstack([unit, -unit]), limits, [Nonneg(600)])
    assert result.status == "solved"
    assert_allclose(result.x, y.clip(shift - 1, shift + 1), rtol=0, atol=1e-7 * shift)


def test_projection_on_distant_discs(random):
    y = 1e4 + 2 * random.normal(size=(100, 2))
    A = sp.kron(sp.eye_array(100), [[0, 0], [-1, 0], [0, -1]])
    b = np.tile([1, -1e4, -1e4], 100)
    result = solve_conic(sp.eye_array(200), -y.ravel(), A, b, [SecondOrder(3)] * 100)
    nearest = 1e4 + (y - 1e4) / np.linalg.norm(y - 1e4, axis=1, keepdims=True).clip(1)
    assert result.status == "solved"
    assert_allclose(result.x, nearest.ravel(), rtol=0, atol=1e-3)


@pytest.mark.parametrize("n", [40, 100, 180])
def test_a_triangular_matrix_with_a_binary_solution(n, random):
    problem, order = csizmadia(n), random.permutation(n)
    result = solve(problem.M[order][:, order], problem.q[order])
    assert_allclose(result.x, problem.x[order], atol=1e-8)


@pytest.mark.parametrize("level", [1e-130, 1e-200, 1e-310])
def test_prices_that_have_shrunk_to_nothing_are_no_equilibrium(level):
    """Excess supply depends on relative prices alone, so its Jacobian grows as they shrink."""

    def excess_supply(p):
        return np.ones(3) - np.array([0.1, 0.2, 0.2]) * p.sum() / p

    start = level * np.array([1.0, 2, 2])
    assert solve_nonlinear(excess_supply, start, max_iter=0).status != "solved"


def test_a_tiny_positive_solution():
    F, jacobian = lambda x: np.log(x / 1e-20) + 1e-14, lambda x: np.diag(1 / x)
    assert solve_nonlinear(F, [1e-20], jacobian=jacobian, max_iter=0).status == "solved"


@pytest.mark.parametrize("size", [1e7, 1e9, 1e11])
@pytest.mark.parametrize("other", [-1, 1])
def test_a_large_diagonal_entry_excuses_no_other(size, other):
    result = solve(np.eye(3), [-size, 0, other], [PSD(2)])
    assert result.status == "solved"
    assert_allclose(result.x, [size, 0, max(-other, 0)], rtol=1e-8, atol=1e-6)


@pytest.mark.parametrize(
    ("q", "cone", "x"),
    [
        ([0, 0, 1], PSD(2), [1e10, 0, 1]),
        ([0, 0, 1], PSD(2), [1e10, 0, -1]),
        ([1, -1, 0], SecondOrder(3), [1e10 + 1, 1e10, 0]),
    ],
)
def test_a_far_point_of_a_curved_cone_hides_no_gap(q, cone, x):
    assert check(np.zeros((3, 3)), q, [cone], x=x).residuals["residual"] > 1e-4


@pytest.mark.parametrize("n", [3000, 5000, 20_000])
def test_a_balanced_load_on_a_fine_free_grid_is_not_infeasible(n):
    differences = sp.eye_array(n - 1, n) - sp.eye_array(n - 1, n, k=1)
    load = np.cos(np.pi * (np.arange(n) + 0.5) / n)
    assert solve(n * n * differences.T @ differences, load).status != "infeasible"


@pytest.mark.parametrize("drift", [1e12, 1e16, 5e20])
def test_a_split_variable_that_has_drifted_is_not_excused(drift):
    """Minimise u − v subject to u − v = w ≥ 1. The first row has no constant to size it."""
    A = np.vstack([[1, -1, -1], [0, 0, -1], -np.eye(3)[:2]])
    program = ConicProgram(None, [1, -1, 0], A, [0, -1, 0, 0], [Zero(1), Nonneg(3)])
    verifier = ProgramVerifier(Conditions(program._checked()))
    y = np.array([-1.0, 1, 0, 0])
    assert verifier.verify((np.array([1.0, 0, 1]), y), 1e-8).residual == 0
    assert verifier.verify((np.array([drift, drift, 1]), y), 1e-8).residual > 1e-8
