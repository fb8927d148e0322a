"""`method="wide"` is Algorithm 1."""

from itertools import pairwise

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose
from reference import EVERY_CONE, Algebra, paper_arc

import conelcp
from conelcp import PSD, Albert, HermitianPSD, InputError, Nonneg, SecondOrder
from conelcp._cones.pair import Pair
from conelcp._methods.wide import largest_delta
from testbed.bounds import DIRECTIONS, least_alpha, least_delta
from testbed.problems.generators import csizmadia, rescaled, solvable

MIXED = [Nonneg(3), SecondOrder(4), PSD(3), SecondOrder(10), HermitianPSD(2)]
TAU, BETA = 0.25, 0.5


def traced(problem, start, **options):
    iterates = [(start, start)]
    result = conelcp.solve(
        *problem[:3],
        method="wide",
        x0=start,
        s0=start,
        callback=lambda record, x, s: iterates.append((x, s)),
        **options,
    )
    return result, iterates


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("size", [0.05, 5.0])
@pytest.mark.parametrize("cones", [MIXED, [Albert()]], ids=["mixed", "albert"])
def test_steps_are_those_printed(cones, size, direction, random):
    problem, algebra = solvable(random, cones), Algebra(cones)
    result, iterates = traced(problem, size * algebra.e, direction=direction, kappa=0, max_iter=6)
    assert result.iterations == 6
    assert (result.history[0].delta < 1) == (size < 1)
    for record, (old, new) in zip(result.history, pairwise(iterates), strict=True):
        delta, arc = paper_arc(algebra, problem.M, problem.q, *old, direction, 0, TAU, BETA)
        assert record.delta == pytest.approx(delta, rel=1e-6)
        assert_allclose(new, arc(record.alpha), rtol=1e-6, atol=1e-8)
        assert record.mu == pytest.approx(new[0] @ new[1] / algebra.rank)
        # Steps 5 and 6: the arc stays inside so far, and a longer step breaks one of the rules.
        inside = np.linspace(0, record.alpha, 12)
        assert all(algebra.in_neighbourhood(*arc(a), TAU, BETA + 1e-6) for a in inside)
        assert all(np.dot(*arc(a)) >= np.dot(*new) * (1 - 1e-6) for a in inside)
        beyond = arc(record.alpha * 1.001)
        leaves = not algebra.in_neighbourhood(*beyond, TAU, BETA)
        assert record.alpha == 1 or leaves or np.dot(*beyond) > np.dot(*new)


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("kappa", [0, 5])
def test_lemmas_hold_from_a_dominating_start(direction, kappa, random):
    problem = rescaled(solvable(random, MIXED), np.where(np.arange(7) % 2, 1, 1 + 4 * kappa))
    algebra, (M, q) = Algebra(MIXED), problem[:2]
    size = 2 * max(np.linalg.norm(problem.x), np.linalg.norm(M @ problem.x + q))
    result, iterates = traced(problem, size * algebra.e, direction=direction, kappa=kappa)
    assert result.status == "solved"
    residuals = [s - M @ x - q for x, s in iterates]
    for k, record in enumerate(result.history):
        assert algebra.in_neighbourhood(*iterates[k + 1], TAU, BETA + 1e-4)
        shrunk = (1 - record.delta * record.alpha) * residuals[k]
        assert_allclose(residuals[k + 1], shrunk, atol=1e-10 * size)
        assert record.residual == pytest.approx(np.linalg.norm(shrunk), abs=1e-9 * size)
        assert record.delta >= least_delta(algebra.rank, kappa)
        assert record.alpha >= least_alpha(algebra.rank, kappa, direction)


def test_delta_is_the_largest_point_of_its_set(random):
    grid, found = np.linspace(0, 1, 10001), set()
    for _ in range(300):
        first, second = random.standard_normal((2, 4, 2))
        mixed = grid[:, None, None] * first + (1 - grid[:, None, None]) * second
        allowed = grid[(mixed[:, 2] * mixed[:, 3]).sum(axis=1) >= -0.1]
        expected = allowed.max() if allowed.size else np.nan
        delta = largest_delta(Pair(*first), Pair(*second), 0.1)
        assert delta == pytest.approx(expected, abs=2e-4, nan_ok=True)
        found.add(allowed.size and (allowed[0] == 0, allowed[-1] == 1))
    assert len(found) == 5  # empty, and each way of containing the two ends


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("cone", EVERY_CONE, ids=str)
def test_every_cone_and_direction(cone, direction, random):
    problem = solvable(random, [cone, cone])
    result = conelcp.solve(*problem[:3], method="wide", direction=direction)
    assert result.status == "solved"
    assert_allclose(result.x, problem.x, atol=1e-3)


@pytest.mark.parametrize("n", [5, 10, 15, 20])
def test_csizmadia_without_kappa(n):
    problem = csizmadia(n)
    result = conelcp.solve(problem.M, problem.q, method="wide")
    assert result.status == "solved"
    assert_allclose(result.x, problem.x, atol=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_rescaled_blocks_without_kappa(seed):
    random = np.random.default_rng(seed)
    problem = solvable(random, [SecondOrder(3), PSD(3), SecondOrder(5), PSD(2)])
    problem = rescaled(problem, random.permutation([1, 10, 100, 1000]))
    assert not conelcp.check(*problem[:3]).monotone
    result = conelcp.solve(*problem[:3], method="wide")
    assert result.status == "solved"
    assert_allclose(result.x, problem.x, atol=1e-3)


def test_kappa_rises_only_when_left_out():
    M, q, start = *csizmadia(12)[:2], np.ones(12)
    free = conelcp.solve(M, q, method="wide", x0=start, s0=start)
    assert free.status == "solved" and free.history[-1].kappa > 0
    fixed = conelcp.solve(M, q, method="wide", x0=start, s0=start, kappa=0)
    assert fixed.status == "stalled" and "too small" in fixed.message


def test_a_large_solution_is_reached():
    M = np.array([[1, -1], [-1, 1 + 1e-4]])
    result = conelcp.solve(M, [-1, -1], method="wide")
    assert_allclose(result.x, np.linalg.solve(M, [1, 1]), rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"x0": [1, -1], "s0": [1, 1]}, "x0 must lie strictly inside"),
        ({"x0": [1, 1], "s0": [0, 1]}, "s0 must lie strictly inside"),
        ({"x0": [1, 1e-6], "s0": [1, 1]}, "neighbourhood"),
        ({"x0": [1, 1]}, "s0"),
        ({"tau": 0.5}, "tau"),
        ({"beta": 0}, "beta"),
        ({"kappa": -1}, "kappa"),
        ({"direction": "aho"}, "direction"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(InputError, match=words):
        conelcp.solve(np.eye(2), [-1, 1], method="wide", **options)


@pytest.mark.parametrize("seed", range(3))
def test_a_split_free_variable_and_a_doubled_inequality_do_not_drift(seed):
    """Least absolute deviations with x = u − v, and a sum held by two opposite rows."""
    random = np.random.default_rng(seed)
    B, d = random.standard_normal((12, 3)), random.standard_normal(12)
    split, slack = np.hstack([B, -B]), np.eye(12)
    total = np.r_[1, 1, 1, -1, -1, -1, np.zeros(12)]
    A = np.vstack([np.c_[split, -slack], np.c_[-split, -slack], total, -total, -np.eye(18)])
    b, c = np.r_[d, -d, 1, -1, np.zeros(18)], np.r_[np.zeros(6), np.ones(12)]
    result = conelcp.solve_conic(None, c, A, b, [Nonneg(44)], method="wide")
    assert result.status == "solved"
    assert result.objective == pytest.approx(scipy.optimize.linprog(c, A, b).fun, rel=1e-7)
    assert not (result.x[:3] * result.x[3:6]).any() and result.y[24] * result.y[25] == 0
