import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from conelcp import (
    PSD,
    ConicProgram,
    Free,
    HermitianPSD,
    InputError,
    Nonneg,
    SecondOrder,
    Zero,
    solve_conic,
)
from testbed.peers import conic as peers
from testbed.problems.generators import complementary_pair
from testbed.recheck import certificate_error, program_error

EYE = np.eye(2)


def test_small_programs_with_known_answers():
    A, b = -np.vstack([[[0.8, 0], [0.4, 0.3], [0.5, 2]], EYE]), [-50, -105, -85, 0, 0]
    assert solve_conic(None, [1, 0.25], A, b, [Nonneg(5)]).objective == pytest.approx(129.1666667)
    assert_allclose(
        solve_conic([[2, 1], [1, 2]], [-2, -3], [[1, 2]], [2], [Zero(1)]).x, [1 / 3, 5 / 6]
    )
    flat = solve_conic(None, [0], [[1], [-1]], [1, 0], [Nonneg(2)])
    assert (flat.status, flat.objective) == ("solved", 0)


def planted(random, cones, quadratic):
    s, y = complementary_pair(random, cones)
    n = max(s.size // 2, 1)
    A, x = random.standard_normal((s.size, n)), random.standard_normal(n)
    root = random.standard_normal((n, n // 2))
    P = root @ root.T * quadratic
    return ConicProgram(P, -P @ x - A.T @ y, A, A @ x + s, cones), -x @ P @ x / 2 - (A @ x) @ y


@pytest.mark.parametrize("quadratic", [0, 1])
@pytest.mark.parametrize("seed", range(8))
def test_planted_programs_agree_with_clarabel(seed, quadratic):
    cones = [Zero(2), Nonneg(6), SecondOrder(3), SecondOrder(15), PSD(2 + seed)]
    program, value = planted(np.random.default_rng(seed), cones, quadratic)
    result = program.solve()
    assert result.status == "solved"
    assert program_error(program, result.x, result.y) < 1e-7
    assert result.objective == pytest.approx(value, rel=1e-6)
    peer = peers.clarabel(program, 1)[0]()
    if str(peer.status) == "Solved":
        assert result.objective == pytest.approx(peer.obj_val, rel=1e-6)


@pytest.mark.parametrize("cone", [PSD(150), HermitianPSD(130)], ids=str)
def test_a_matrix_variable_uses_the_schur_form(cone, random):
    C = random.standard_normal(cone.size)  # min ⟨C, X⟩ with trace 1 is the least eigenvalue
    A = sp.vstack([sp.csr_array(cone.pack(np.eye(cone.order))[None]), -2 * sp.eye_array(cone.size)])
    result = solve_conic(None, C, A, np.eye(1, cone.size + 1)[0], [Zero(1), cone])
    assert result.objective == pytest.approx(np.linalg.eigvalsh(cone.unpack(C))[0])
    assert_allclose(A.T @ result.y, -C, atol=1e-7)


@pytest.mark.parametrize(
    ("P", "c", "A", "b", "cones", "status"),
    [
        (
            None,
            [-1, -1],
            -np.array([[2, 1], [1, 3], *EYE]),
            [-1, -1, 0, 0],
            [Nonneg(4)],
            "unbounded",
        ),
        (np.diag([1, 0]), [1, 1], np.zeros((0, 2)), [], [], "unbounded"),
        (None, [1], [[1], [-1]], [-1, 0], [Nonneg(2)], "infeasible"),
        (None, [0, -1], [[1, 0], [-1, 0]], [-1, -1], [Nonneg(2)], "infeasible"),  # both sides are
        (None, [-1, -1], [[1, -1], [-1, 1], *-EYE], [-1, -1, 0, 0], [Nonneg(4)], "infeasible"),
        (EYE, [0, 0], [[1, 1], [1, 1]], [1, 2], [Zero(2)], "infeasible"),
        (None, [1], [[0], [-1], [0]], [1, 0, 2], [SecondOrder(3)], "infeasible"),
        (None, [1], [[-1], [0], [1]], [-1, 0, -1], [PSD(2)], "infeasible"),
    ],
)
def test_certificates(P, c, A, b, cones, status):
    program = ConicProgram(P, np.array(c), np.array(A), np.array(b), cones)
    result = program.solve()
    assert result.status == status
    assert certificate_error(program, status, result.certificate) < 1e-8
    assert result.objective == (np.inf if status == "infeasible" else -np.inf)


def test_missing_and_redundant_parts():
    assert_allclose(solve_conic(EYE, [1, 2], None, None, None).x, [-1, -2])
    assert solve_conic(None, None, [[1, 1]], [2], [Zero(1)]).x.sum() == pytest.approx(2)
    assert_allclose(solve_conic(EYE, [0, 0], np.ones((3, 2)), [2, 2, 2], [Zero(3)]).x, [1, 1])
    result = solve_conic(EYE, [-2, -2], [*EYE, [1, 1]], [np.inf, 1, 0], [Nonneg(2), Free(1)])
    assert_allclose([*result.x, *result.y, *result.s], [2, 1, 0, 1, 0, np.inf, 0, -3], atol=1e-7)


@pytest.mark.parametrize(("of_c", "of_b"), [(1e-9, 1), (1, 1e-9), (1e9, 1e-9), (1e9, 1e9)])
def test_units_do_not_matter(of_c, of_b):
    A, b = np.vstack([[[1, 2], [3, 1]], -EYE]), np.array([4, 6, 0, 0])
    result = solve_conic(None, [-of_c, -of_c], A, of_b * b, [Nonneg(4)])
    assert_allclose(result.x / of_b, [1.6, 1.2], rtol=1e-6)


@pytest.mark.parametrize(
    ("P", "b", "words"),
    [
        ([[2, 1], [0, 2]], [1], "P is not symmetric"),
        ([[1, 2], [2, 1]], [1], "not convex"),
        (np.eye(3), [1], "P has shape"),
        (None, [1, 1], "A has shape"),
        (None, [-np.inf], "b is -inf"),
    ],
)
def test_bad_input(P, b, words):
    with pytest.raises(InputError, match=words):
        solve_conic(P, [1, 1], [[1, 1]], b, [Nonneg(len(b))])
