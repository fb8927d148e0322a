"""Each of the driver's rules, on made-up steps."""

import numpy as np

from conelcp._driver.rules import (
    DivergenceAlarm,
    Ending,
    LopsidednessAlarm,
    StallDetector,
    VerificationSchedule,
    may_be_ray,
)
from conelcp._driver.state import ranking
from conelcp._methods.problem import Step
from conelcp._verifiers.base import Answer


def step(mu=1.0, size=1.0, infeasibility=1.0, alpha=0.9, **more):
    return Step(
        np.array([size], float), np.ones(1), np.array([infeasibility], float), mu, alpha, **more
    )


def test_verification_waits_until_it_could_succeed():
    schedule = VerificationSchedule(1e-8)
    assert not schedule.is_due(step(1.0))
    schedule.learn(step(1e-4), residual=1e-2)
    assert not schedule.is_due(step(1e-8)) and schedule.is_due(step(1e-10))


def test_a_stall_is_a_residual_that_stays_while_mu_falls():
    falling, held = StallDetector(), StallDetector()
    levels = 10.0 ** -np.arange(6, 12)
    assert not any(falling.has_stalled(step(mu), mu) for mu in levels)
    assert [held.has_stalled(step(mu), 1e-7) for mu in levels[::2]] == [False, False, True]


def test_divergence_is_growth_without_progress():
    growing, converging, stuck = DivergenceAlarm(), DivergenceAlarm(), DivergenceAlarm()
    assert [growing(step(size=size)) for size in (1, 100, 1e4)] == [None, None, Ending.DIVERGED]
    assert not any(converging(step(10.0**-k, 100.0**k, 10.0**-k)) for k in range(6))
    assert [stuck(step(mu, alpha=0.1)) for mu in range(1, 6)] == [None] * 4 + [Ending.DIVERGED]


def test_lopsided_cones_are_blamed_only_for_lost_accuracy():
    for is_lopsided, second, expected in (
        (True, 1e-6, Ending.LOPSIDED),
        (True, 1e-7, None),
        (False, 1e-6, None),
    ):
        alarm = LopsidednessAlarm(lambda _, answer=is_lopsided: answer)
        assert alarm(step(1e-7, infeasibility=1e-6)) is None
        assert alarm(step(1e-8, infeasibility=second)) is expected


def test_a_feasible_iterate_is_no_ray_however_large():
    assert may_be_ray(step(size=1e9)) and may_be_ray(step(points_to_ray=True))
    assert not may_be_ray(step()) and not may_be_ray(step(size=1e9, infeasibility=1e-7))


def test_answers_rank_by_error_then_residual_then_distance():
    answers = [(1e-9, 1e-9, 1), (1e-12, 1e-6, 1), (1e-5, 1e-5, 1), (1, 1, 1e-9), (0.5, 1, 0.1)]
    ranks = [ranking(Answer(r, e, {}), distance, 1e-8) for r, e, distance in answers]
    assert ranks == sorted(set(ranks))
