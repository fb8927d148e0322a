"""Each of the driver's rules, on made-up steps."""

from conelcp._driver.rules import Rules, may_be_ray
from conelcp._state.state import ranking
from conelcp._verifiers.base import Answer


def aimed():
    rules = Rules()
    rules.aim_at(1e-8)
    return rules


def test_verification_waits_until_it_could_succeed():
    rules = aimed()
    assert not rules.is_due(1.0)
    rules.learn(1e-4, residual=1e-2)
    assert not rules.is_due(1e-8) and rules.is_due(1e-10)


def test_a_stall_is_a_residual_that_stays_while_mu_falls():
    falling, held = aimed(), aimed()
    levels = [10.0**-k for k in range(6, 12)]
    assert not any(falling.has_stalled(mu, mu, False) for mu in levels)
    assert [held.has_stalled(mu, 1e-7, False) for mu in levels[::2]] == [False, False, True]


def test_divergence_is_growth_without_progress():
    growing, converging, stuck = Rules(), Rules(), Rules()
    assert [growing.has_diverged(1, 0.9, x, 1) for x in (1, 100, 1e4)] == [False, False, True]
    assert not any(converging.has_diverged(10.0**-k, 0.9, 100.0**k, 10.0**-k) for k in range(6))
    assert [stuck.has_diverged(mu, 0.1, 1, 1) for mu in range(1, 6)] == [False] * 4 + [True]


def test_accuracy_is_lost_when_a_long_step_leaves_the_infeasibility():
    for alpha, second, expected in ((0.9, 1e-6, True), (0.9, 1e-7, False), (0.1, 1e-6, False)):
        rules = Rules()
        assert not rules.has_lost_accuracy(1e-7, 0.9, 1e-6)
        assert rules.has_lost_accuracy(1e-8, alpha, second) == expected


def test_a_feasible_iterate_is_no_ray_however_large():
    assert may_be_ray(size=1e9, infeasibility=1)
    assert not may_be_ray(size=1, infeasibility=1) and not may_be_ray(size=1e9, infeasibility=1e-7)


def test_answers_rank_by_error_then_residual_then_distance():
    answers = [(1e-9, 1e-9, 1), (1e-12, 1e-6, 1), (1e-5, 1e-5, 1), (1, 1, 1e-9), (0.5, 1, 0.1)]
    ranks = [ranking(Answer(r, e, {}), distance, 1e-8) for r, e, distance in answers]
    assert ranks == sorted(set(ranks))
