"""Derivatives of conic programs, exact and smoothed."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from reference import EVERY_CONE

import conelcp
from conelcp import PSD, ConicSolver, Free, InputError, Nonneg, NotDifferentiableError, Zero
from testbed.campaigns import derivatives as campaign
from testbed.problems.generators import complementary_pair


def planted(random, cones, n, P):
    y, s = complementary_pair(random, cones)
    s, y = y, s  # the slack lies in the cones, and the multiplier in their duals
    x, A = random.standard_normal(n), random.standard_normal((y.size, n))
    return [P, -P @ x - A.T @ y, A, A @ x + s]


def assert_matches_differences(data, cones, random, smoothing=0, moves_P=True):
    changes, h = [random.standard_normal(np.shape(part)) for part in data], 1e-6
    changes[0] = moves_P * (changes[0] + changes[0].T)

    def at(t):
        moved = (part + t * change for part, change in zip(data, changes, strict=True))
        solver = ConicSolver(*moved, cones)
        # On a curved cone a solve's x errs by the root of the gap, too much to be differenced.
        derivative = solver.derivative(smoothing=smoothing)
        assert smoothing or np.allclose(derivative.x, solver.solve().x, atol=1e-3)
        return derivative

    here, ahead, behind = at(0), at(h), at(-h)
    moves = here.forward(**dict(zip(("dP", "dc", "dA", "db"), changes, strict=True)))
    for name, move in zip("xys", moves, strict=True):
        difference = (getattr(ahead, name) - getattr(behind, name)) / (2 * h)
        assert_allclose(move, difference, atol=1e-6 * max(1, np.abs(difference).max()))
    gradients = [random.standard_normal(move.size) for move in moves]
    total = sum((a * b).sum() for a, b in zip(here.reverse(*gradients), changes, strict=True))
    assert total == pytest.approx(sum(map(np.dot, gradients, moves)))


@pytest.mark.parametrize("smoothing", [0, 1e-2])
@pytest.mark.parametrize("cone", EVERY_CONE, ids=str)
def test_every_cone(cone, smoothing, random):
    cones, n = [Zero(2), cone, Free(1), Nonneg(3)], cone.size + 6
    root = random.standard_normal((n, n))
    data = planted(random, cones, n, root @ root.T / n + np.eye(n))
    assert_matches_differences(data, cones, random, smoothing)


@pytest.mark.parametrize("smoothing", [0, 1e-2])
@pytest.mark.parametrize("cone", [Nonneg(8), PSD(4)], ids=str)
def test_linear_objective_over_variables_in_a_cone(cone, smoothing, random):
    """The solver folds these rows into the variables, yet they have derivatives in A and b."""
    n = cone.size
    inside = np.ones(n) if isinstance(cone, Nonneg) else cone.pack(np.eye(4))
    rows = np.vstack([inside, random.standard_normal((2, n))])
    A, b = np.vstack([rows, -np.eye(n)]), np.append(rows @ inside, np.zeros(n))
    data = [np.zeros((n, n)), random.standard_normal(n), A, b]
    assert_matches_differences(data, [Zero(3), cone], random, smoothing, moves_P=False)


@pytest.mark.parametrize("P", [None, sp.eye_array(2)])
def test_sparse_gradients_and_rows_without_a_limit(P):
    A = sp.csr_array([[-1.0, 0], [-1, -2], [1, 0]])
    derivative = ConicSolver(P, [3, 1], A, [-1, -5, np.inf], [Nonneg(3)]).derivative()
    assert_allclose(derivative.x, [1, 2])
    dense, sparse = (derivative.reverse([1, 2], [3, 4, 5], sparse=s) for s in (False, True))
    assert_allclose(sparse[0].toarray(), dense[0] * np.eye(2) * (P is not None))
    assert_allclose(sparse[2].toarray(), dense[2] * (A.toarray() != 0))
    assert dense[3][2] == 0 and derivative.s[2] == np.inf


def test_no_constraints_and_an_update():
    solver = ConicSolver([[2]], [-4], None, None, None)
    solver.solve()
    solver.update(c=[-6])
    assert solver.derivative().forward(dP=[[1]])[0] == pytest.approx(-3 / 2)


@pytest.mark.parametrize("padding", [0, 300], ids=["small", "large"])
def test_a_kink_is_refused_or_smoothed(padding):
    n = 1 + padding
    c = np.append(0, -np.ones(padding))
    solver = ConicSolver(sp.eye_array(n), c, -sp.eye_array(n), np.zeros(n), [Nonneg(n)])
    with pytest.raises(NotDifferentiableError, match="smoothing="):
        solver.derivative()
    derivative = solver.derivative(smoothing=1e-4)
    assert_allclose(derivative.y * derivative.s, 1e-4)
    assert derivative.forward(dc=np.ones(n))[0][0] == pytest.approx(-0.5)


def test_a_linear_program_with_a_nearly_active_row():
    random = np.random.default_rng(32)
    n = int(random.integers(5, 300))
    rows = sp.random_array((2 * n, n), density=4 / n, random_state=random)
    A = sp.vstack([rows, sp.eye_array(n), -sp.eye_array(n)])
    b = np.concatenate([random.uniform(0.5, 1, 2 * n), np.ones(n), np.zeros(n)])
    c = random.standard_normal(n)
    derivative = ConicSolver(None, c, A, b, [Nonneg(4 * n)]).derivative()
    assert_allclose(derivative.forward(db=b)[0], derivative.x, atol=1e-9)  # x is homogeneous in b
    assert_allclose(derivative.reverse(c, sparse=True)[3], -derivative.y, atol=1e-9)


def test_smoothing_gives_a_linear_program_a_gradient_in_its_cost():
    solver = ConicSolver(None, [0], [[1], [-1]], [1, 1], [Nonneg(2)])
    # c + μ/(1 − x) − μ/(1 + x) = 0
    assert solver.derivative(smoothing=0.1).reverse([1])[1] == pytest.approx(-1 / 0.2)


def test_errors():
    with pytest.raises(NotDifferentiableError, match="no solution"):
        ConicSolver(None, [1], [[1]], [1], [Nonneg(1)]).derivative()
    solver = ConicSolver([[1]], [1], [[1]], [1], [Nonneg(1)])
    with pytest.raises(InputError, match="smoothing must be"):
        solver.derivative(smoothing=-1)
    with pytest.raises(InputError, match="dA has shape"):
        solver.derivative().forward(dA=np.eye(2))
    with pytest.raises(InputError, match="in_y has length"):
        solver.derivative().reverse(in_y=[1, 2])


def test_a_solution_that_jumps_has_no_derivative():
    """min ⟨C, X⟩ with trace 1, where C has a double least eigenvalue that any change splits."""
    cone = conelcp.PSD(3)
    A, b = np.vstack([cone.pack(np.eye(3)), -np.eye(6)]), np.eye(7)[0]
    solver = ConicSolver(None, cone.pack(np.diag([1.0, 1, 2])), A, b, [conelcp.Zero(1), cone])
    with pytest.raises(conelcp.NotDifferentiableError):
        solver.derivative().forward(dc=cone.pack(np.diag([1.0, 0, 0])))


def twice_the_same_equation():
    """Projects (1, 2, 3) on x₁ + x₂ + x₃ = 3."""
    return ConicSolver(np.eye(3), [-1, -2, -3], [[1, 1, 1], [2, 2, 2]], [3, 6], [Zero(2)])


@pytest.mark.parametrize("smoothing", [0, 1e-3])
def test_redundant_equations_leave_x_a_derivative(smoothing):
    derivative = twice_the_same_equation().derivative(smoothing=smoothing)
    dx, dy, ds = derivative.forward(dc=[-3, 0, 0], db=[3, 6])
    assert_allclose(dx, [3, 0, 0], atol=1e-12)
    assert np.isnan(dy).all() and np.abs(ds).max() < 1e-12
    assert_allclose(derivative.reverse([3, 0, 0])[1], [-2, 1, 1])
    with pytest.raises(NotDifferentiableError, match="not unique"):
        derivative.reverse(in_y=[1, 0])


@pytest.mark.parametrize("change", [{"db": [1, 0]}, {"dA": [[1, 0, 0], [0, 0, 0]]}], ids=str)
def test_a_change_that_parts_redundant_equations_is_refused(change):
    with pytest.raises(NotDifferentiableError, match="not unique"):
        twice_the_same_equation().derivative().forward(**change)


def test_an_idle_auxiliary_variable_is_nan():
    """Minimises (x − 1)²/2 with |x| ≤ t ≤ 5, where any t from 1 to 5 will do."""
    A = [[1, -1], [-1, -1], [0, 1]]
    derivative = ConicSolver(np.diag([1, 0]), [-1, 0], A, [0, 0, 5], [Nonneg(3)]).derivative()
    assert_allclose(derivative.forward(dc=[1, 0])[0], [-1, np.nan])
    assert derivative.reverse([1, 0])[1][0] == pytest.approx(-1)
    with pytest.raises(NotDifferentiableError, match="not unique"):
        derivative.reverse([0, 1])


@pytest.mark.parametrize("kind", campaign.KINDS)
def test_a_sample_of_the_campaign(kind):
    outcomes = [campaign.judge(kind, seed) for seed in range(20)]
    assert set(outcomes) <= {"right", "none", "refused"}
    assert outcomes.count("refused") <= 1 and outcomes.count("right") >= 10


@pytest.mark.parametrize("angle", [1e-5, 1e-7, 1e-8])
@pytest.mark.parametrize("seed", range(10))
def test_nearly_dependent_equations_are_not_taken_for_dependent_ones(angle, seed):
    random = np.random.default_rng(seed)
    E, (x, c, g) = random.standard_normal((3, 6)), random.standard_normal((3, 6))
    A = np.vstack([E[:2], E[0] + angle * E[2]])
    try:
        derivative = ConicSolver(np.eye(6), c, A, A @ x, [Zero(3)]).derivative()
        in_c = derivative.reverse(g)[1]
    except NotDifferentiableError:
        assert angle < 1e-6
    else:
        assert_allclose(in_c, np.linalg.pinv(E) @ E @ g - g, atol=1e-4)


def test_a_repeated_ball_shares_its_gradient():
    """Projects (3, 4) on the unit ball, so x₁ grows by 0.6 if both radii grow by 1."""
    A, cones = np.tile([[0, 0], [-1, 0], [0, -1]], (2, 1)), [conelcp.SecondOrder(3)] * 2
    in_b = ConicSolver(np.eye(2), [-3, -4], A, [1, 0, 0] * 2, cones).derivative().reverse([1, 0])[3]
    assert in_b[0] + in_b[3] == pytest.approx(0.6)
