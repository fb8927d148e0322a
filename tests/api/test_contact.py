import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sphere_pile import stacked_pile, time_step_problem

from conelcp import InputError
from conelcp.contact import FrictionProblem, solve_friction, solve_global_friction
from testbed.recheck import friction_error


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("mu", [0, 0.3, 0.8])
@pytest.mark.parametrize("degrees", [10, 30, 50])
def test_block_on_a_slope(d, mu, degrees):
    mass, impulse, angle = 2.0, 9.81 * 0.01, np.radians(degrees)
    q = impulse * np.array([-np.cos(angle), np.sin(angle), 0])[:d]
    speed = max(impulse * (np.sin(angle) - mu * np.cos(angle)), 0)
    local = solve_friction(np.eye(d) / mass, q, [mu])
    whole = solve_global_friction(mass * np.eye(d), np.eye(d), mass * q, np.zeros(d), [mu])
    for result in (local, whole):
        assert_allclose(result.u, np.array([0, speed, 0])[:d], atol=1e-8)
        assert result.r[0] == pytest.approx(mass * impulse * np.cos(angle))
        assert result.states.tolist() == ["sliding" if speed else "sticking"]
    assert_allclose(whole.v, whole.u)


def test_the_convex_law_lifts_a_sliding_contact():
    result = solve_friction(np.eye(3), [-1, 2, 0], 0.5, law="convex")
    assert_allclose(result.u, [0.6, 1.2, 0], atol=1e-7)


def test_open_and_absent_contacts():
    assert solve_friction(np.eye(3), [1, 5, 0], 0.5).states.tolist() == ["open"]
    assert solve_friction(np.zeros((0, 0)), [], []).status == "solved"
    assert_allclose(
        solve_global_friction(2 * np.eye(2), np.zeros((2, 0)), [2, 4], [], []).v, [1, 2]
    )


@pytest.mark.parametrize("law", ["coulomb", "convex"])
@pytest.mark.parametrize("d", [2, 3, 5])
@pytest.mark.parametrize("seed", range(5))
def test_random_singular_problems(law, d, seed):
    random, contacts = np.random.default_rng(seed), 8
    H = random.standard_normal((d * contacts * 2 // 3, d * contacts))
    mu, mu_r = random.choice([0, 0.2, 0.7], (2, contacts))
    q = H.T @ random.standard_normal(len(H))
    problem = FrictionProblem(H.T @ H, q, mu, mu_r if d == 5 else None)
    result = problem.solve(law=law)
    assert result.status == "solved"
    assert friction_error(problem, result.r, law) <= 1e-8
    assert problem.solve(law=law, r0=result.r).iterations <= 2


def test_a_pile_and_a_warm_start():
    problem = time_step_problem(stacked_pile(3, 3))[0]
    cold = problem.solve()
    assert friction_error(problem, cold.r, "coulomb") <= 1e-8
    assert_allclose(problem.M @ cold.v, problem.H @ cold.r + problem.f, atol=1e-12)
    warm = dataclasses.replace(problem, f=1.001 * problem.f).solve(r0=cold.r)
    assert warm.status == "solved" and warm.iterations < cold.iterations


def test_a_wedged_body_has_a_certificate():
    H, q = np.hstack([np.eye(3), -np.eye(3)]), np.array([-1.0, 0, 0, -1, 0, 0])
    result = solve_friction(H.T @ H, q, [0.3, 0.3], law="convex")
    assert result.status == "infeasible"
    assert np.abs(H @ result.certificate).max() < 1e-9 and q @ result.certificate < 0
    assert solve_friction(H.T @ H, q, [0.3, 0.3], max_iter=200).status != "solved"


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: solve_friction(np.eye(3), np.ones(3), [-1]), "mu is negative"),
        (lambda: solve_friction(np.eye(3), np.ones(3), [1, 1]), "mu has 2 entries"),
        (lambda: solve_friction(np.eye(3), np.ones(3), 1, law="tresca"), "law"),
        (
            lambda: solve_global_friction(np.ones((2, 2)), np.eye(2), [1, 1], [0, 0], [1]),
            "singular",
        ),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(InputError, match=words):
        call()
