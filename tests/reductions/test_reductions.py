"""One suite for every reduction: a solution or a ray of the reduced problem maps back to one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import conelcp
from conelcp import PSD, Free, HermitianPSD, Nonneg, SecondOrder
from conelcp._api.lcp import as_complementarity
from conelcp._driver.execution import execute
from conelcp._driver.strategies.complementarity import complementarity_strategy
from conelcp._driver.workspace import Workspace
from conelcp._posing.posed import pose_standard
from conelcp._problems.complementarity import Point
from conelcp._reductions.automorphism import Automorphism, is_lopsided
from conelcp._reductions.base import Chain
from conelcp._reductions.box import BoxToCones
from conelcp._reductions.presolve import Presolve
from conelcp._reductions.restriction import Restriction
from conelcp._reductions.scaling import Scaling, balanced_units
from conelcp._reductions.shifting import Shift
from conelcp._state.budget import Settings
from conelcp._state.state import SolveState
from testbed.problems.generators import solvable

CONES = [Nonneg(3), SecondOrder(4), Free(1), PSD(3), HermitianPSD(2)]


def solution(problem):
    state = SolveState(Settings(tol=1e-11))
    execute(complementarity_strategy, Workspace(pose_standard(problem)), state)
    assert state.solved
    return Point(state.best.fields["x"], state.best.fields["s"])


def uneven_point(problem):
    x = problem.cones.identity * 4.0 ** (np.arange(problem.q.size) % 5)
    return Point(x, np.divide(1, x, out=0 * x, where=x > 0))


def shifted(problem, known):
    settled = Point(known.x / 2, known.s / 2)
    return Shift(problem, settled, problem.slack(settled.x) - settled.s)


def restricted(problem, known):
    held = known.x * (np.arange(known.x.size) >= 7)
    return Restriction(problem, np.arange(7), Point(held, known.s))


def chained(problem, known):
    first = Scaling.two_sided(problem)
    return Chain(first, shifted(first.reduced, first.reduce_point(known)))


REDUCTIONS = {
    "symmetric scaling": lambda p, _: Scaling.symmetric(p, balanced_units(p)),
    "two-sided scaling": lambda p, _: Scaling.two_sided(p),
    "automorphism": lambda p, _: Automorphism(p, uneven_point(p)),
    "shift": shifted,
    "restriction": restricted,
    "chain": chained,
}


@pytest.mark.parametrize("name", REDUCTIONS)
def test_a_solution_maps_back_and_forth(name, random):
    planted = solvable(random, CONES)
    problem = as_complementarity(1e3 * planted.M, 1e3 * planted.q, CONES, None, None)
    known = Point(planted.x, problem.slack(planted.x))
    reduction = REDUCTIONS[name](problem, known)
    found = solution(reduction.reduced)
    for restored, expected in zip(reduction.restore_point(found), known, strict=True):
        assert_allclose(restored, expected, atol=1e-7 * np.abs(expected).max())
    assert_allclose(reduction.reduce_point(known).x, found.x, atol=1e-7 * np.abs(found.x).max())


def test_a_box_maps_back_and_forth(random):
    planted, lower = (
        solvable(random, [Nonneg(8)]),
        np.array([-np.inf, -np.inf, -1, -1, 0, 1, 2, -3]),
    )
    upper = np.array([np.inf, -0.5, np.inf, 0.1, 0, 4, np.inf, -2])
    box = as_complementarity(planted.M, planted.q, None, lower, upper)
    reduction = BoxToCones(box)
    found = solution(reduction.reduced)
    x, s = reduction.restore_point(found)
    assert_allclose(x, np.clip(x - box.slack(x), lower, upper), atol=1e-10)
    assert_allclose(reduction.reduce_point(Point(x, s)).x, found.x, atol=1e-9)


def test_only_a_rotated_cone_counts_as_lopsided():
    point = Point(np.array([1e8 + 1, 1e8 - 1, 0]), np.array([1e8 + 1, 1 - 1e8, 0]))
    for M, expected in (([[1, 1, 0], [1, 1, 0], [0, 0, 1]], True), (np.eye(3), False)):
        problem = as_complementarity(M, np.ones(3), [SecondOrder(3)], None, None)
        assert is_lopsided(problem, point) == expected


def optimality_conditions(A, b, c, equalities):
    """Of min cᵀx with x ≥ 0 and Ax ≥ b, whose first rows are equalities."""
    m, n = np.shape(A)
    M = np.block([[np.zeros((n, n)), -np.transpose(A)], [np.array(A), np.zeros((m, m))]])
    cones = [Nonneg(n), Free(equalities), Nonneg(m - equalities)]
    return as_complementarity(M, np.append(c, np.negative(b)), cones, None, None)


def test_presolve_removes_forced_variables_and_recovers_their_multipliers():
    # 2x₀ = 4, which leaves x₁ = 1 of the next row; x₂ + x₃ ≤ 0 forces both to zero.
    A = [[2, 0, 0, 0, 0, 0], [1, 1, 0, 0, 0, 0], [0, 0, -1, -1, 0, 0], [0, 1, 1, 0, 1, 2]]
    problem = optimality_conditions(A, [4, 3, 0, 5], [1, -1, -3, 1, 1, 3], 2)
    presolve = Presolve(problem)
    assert presolve.kept.tolist() == [4, 5, 9]
    point = presolve.restore_point(solution(presolve.reduced))
    assert_allclose(point.x[:6], [2, 1, 0, 0, 4, 0])
    assert pose_standard(problem).verify(point, 1e-8).residual <= 1e-12


def test_presolve_maps_a_certificate_back():
    problem = optimality_conditions([[1, 0, 0], [1, 1, 1]], [2, 1], [0, 0, 0], 2)
    presolve = Presolve(problem)
    ray = -1.0 * (presolve.kept == 4)
    assert_allclose(
        pose_standard(problem).certify(presolve.restore_ray(ray), 1e-8).vector, [0, 0, 0, 1, -1]
    )


def test_a_part_that_zero_solves_is_exactly_zero(random):
    planted = solvable(random, [PSD(2)])
    M = np.block([[planted.M, np.zeros((3, 2))], [np.zeros((2, 3)), np.array([[1, -1], [-1, 1]])]])
    result = conelcp.solve(M, np.append(planted.q, [0, 0]), [PSD(2), Nonneg(2)])
    assert result.status == "solved" and result.x[3:].tolist() == [0, 0]
