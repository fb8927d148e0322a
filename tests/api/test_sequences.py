"""Warm starts."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import conelcp
from conelcp import PSD, InputError, Nonneg, SecondOrder, Solver, Zero
from testbed.problems.generators import solvable


def test_drifting_q_takes_few_steps(random):
    M, q, cones, *_ = solvable(random, [Nonneg(30), SecondOrder(4), PSD(3)])
    solver = Solver(M, q, cones)
    solver.solve()
    for _ in range(10):
        q = q * (1 + 1e-3 * random.standard_normal(q.size))
        solver.update(q=q)
        warm, cold = solver.solve(), conelcp.solve(M, q, cones)
        assert_allclose(warm.x, cold.x, atol=1e-7)
        assert warm.iterations <= 3 < cold.iterations


@pytest.mark.parametrize("seed", range(6))
def test_any_update_gives_the_cold_answer(seed):
    random, n = np.random.default_rng(seed), 40
    data = {
        "M": sp.eye_array(n),
        "q": np.ones(n),
        "lower": np.zeros(n),
        "upper": np.full(n, np.inf),
    }
    solver, mask = Solver(data["M"], data["q"]), np.eye(n)
    for _ in range(25):
        if random.random() < 0.2:
            mask = np.triu(random.random((n, n)) < 0.05, 1)
        part = mask * random.uniform(-1, 1, (n, n))
        choices = {
            "M": sp.csr_array(5 * np.eye(n) + part + random.choice([1, -1, 0.5]) * part.T),
            "q": random.standard_normal(n) * 10.0 ** random.integers(-2, 4),
            "lower": random.choice([-np.inf, -1, 0], n),
            "upper": random.choice([np.inf, 1, 0], n),
        }
        name = random.choice(["M", "M", "q", "q", "lower", "upper"])
        data[name] = choices[name]
        solver.update(**{name: data[name]})
        assert_allclose(solver.solve().x, conelcp.solve(**data).x, rtol=1e-7, atol=1e-9)


def test_through_infeasibility_and_refused_updates():
    solver = Solver([[1, -1], [-1, 1]], q := np.array([-1.0, 2]))
    q[:] = np.nan  # the solver has its own copy
    assert_allclose(solver.solve().x, [1, 0])
    with pytest.raises(InputError, match="q has length"):
        solver.update(M=np.eye(2), q=[1])
    solver.update(q=[-1, -1])
    assert solver.solve().status == "infeasible"
    solver.update(q=[3, -2])
    assert_allclose(solver.solve().x, [0, 2])


def test_programs(random):
    cones = [Zero(2), Nonneg(8), PSD(3)]
    data = {"P": np.eye(6), "c": random.standard_normal(6), "A": random.standard_normal((16, 6))}
    data["b"] = np.concatenate([[0, 0], np.ones(8), PSD(3).pack(np.eye(3))])
    solver = conelcp.ConicSolver(**data, cones=cones)
    solver.solve()
    for name in "cbAPcb":
        data[name] = 1.001 * data[name]
        solver.update(**{name: data[name]})
        warm, cold = solver.solve(), conelcp.solve_conic(**data, cones=cones)
        assert warm.objective == pytest.approx(cold.objective, abs=1e-7)
        assert warm.iterations <= 3
