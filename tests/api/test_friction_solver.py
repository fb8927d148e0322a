"""`FrictionSolver`, limits, and scenes that our forces move."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sphere_pile import stacked_pile, time_step_problem

from conelcp import InputError
from conelcp.contact import FrictionProblem, FrictionSolver, GlobalFrictionProblem
from testbed.problems.contacts import local_form, mechanism
from testbed.recheck import friction_error

LAWS = ["coulomb", "convex"]
DUPLICATES = [copy.copy, copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))]


def chosen(problem, rows, contacts):
    """Some rows and contacts of a mechanism with six rows, and their places among its forces."""
    places = np.append(rows, 6 + 3 * np.array(contacts)[:, None] + np.arange(3))
    bounds = {"lower": problem.lower[rows], "upper": problem.upper[rows]}
    parts = {"H": problem.H[:, places], "w": problem.w[places], "mu": problem.mu[contacts]}
    return replace(problem, **parts, **bounds), places


@pytest.mark.parametrize("law", LAWS)
def test_ids_carry_forces_to_their_new_places(law):
    problem, solver = mechanism(2, contacts=5, bodies=25), FrictionSolver(law)
    first = solver.solve(problem, [*"abcdef", *((0, c) for c in range(5))])
    shuffled, places = chosen(problem, [5, 4, 3, 2, 1, 0], [3, 0, 4, 1, 2])
    again = solver.solve(shuffled, [*"fedcba", *((0, c) for c in (3, 0, 4, 1, 2))])
    assert again.status == "solved" and again.iterations == 0
    assert_allclose(again.r, first.r[places], atol=1e-14)
    fewer, places = chosen(problem, [0, 3], [4, 2])
    start = solver.solve(fewer, ["a", "new", (0, 4), "new"], max_iter=0).r
    assert_allclose(start, first.r[places] * [1, 0, 1, 1, 1, 0, 0, 0], atol=1e-14)


def test_equal_ids_are_matched_in_order():
    solver, q = FrictionSolver(), np.array([-1.0, 0, -2, 0, -3, 0])
    solver.solve(FrictionProblem(np.eye(6), q, [1, 1, 1]), np.array([[7, 1], [8, 1], [7, 1]]))
    start = solver.solve(FrictionProblem(np.eye(6), q, [1, 1, 1]), [(7, 1)] * 3, max_iter=0).r
    assert_allclose(start[::2], [1, 3, 0], atol=1e-7)


@pytest.mark.parametrize("law", LAWS)
def test_one_solver_takes_any_problem_next(law, random):
    solver = FrictionSolver(law)
    for seed in range(40):
        sizes = random.integers([2, 0, 0, 1], [7, 12, 9, 70])
        problem = mechanism(seed, *sizes, compliance=random.choice([0, 0.01]))
        problem = local_form(problem) if seed % 3 == 0 else problem
        result = solver.solve(problem)
        assert result.status == "solved" and friction_error(problem, result.r, law) <= 1e-8


@pytest.mark.parametrize(("law", "compliance"), [("coulomb", 0), ("convex", 0), ("convex", 0.01)])
def test_a_small_change_takes_few_steps(law, compliance):
    problem, solver = (
        mechanism(4, contacts=8, bodies=40, compliance=compliance),
        FrictionSolver(law),
    )
    cold = solver.solve(problem)
    warm = solver.solve(replace(problem, f=1.001 * problem.f))
    assert warm.status == "solved" and warm.iterations <= cold.iterations / 2


def test_results_and_inputs_are_the_users_own():
    problem, solver = mechanism(0), FrictionSolver()
    before, first = copy.deepcopy(problem), solver.solve(problem)
    forces, first.r[:] = first.r.copy(), np.nan
    second = solver.solve(problem)
    solver.solve(mechanism(1))
    assert_allclose(second.r, forces, atol=1e-14)
    for name, value in vars(before).items():
        assert_array_equal(getattr(problem, name), value)


@pytest.mark.parametrize("duplicate", DUPLICATES, ids=["copy", "deepcopy", "pickle"])
def test_a_copy_goes_on_alone(duplicate):
    problem, solver = mechanism(0), FrictionSolver("convex", tol=1e-10)
    first, twin = solver.solve(problem, range(10)), duplicate(solver)
    solver.solve(mechanism(1, contacts=2))
    again = twin.solve(problem, range(10))
    assert again.iterations == 0 and again.residual <= 1e-10
    assert_allclose(again.v, first.v, atol=1e-13)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("compliance", [0, 1e-4])
def test_a_limit_returns_the_best_allowed_forces(law, compliance, random):
    problem = mechanism(5, d=4, contacts=10, bodies=30, compliance=compliance)
    start, errors = random.standard_normal(problem.w.size), []
    for limits in [{"time_limit": 0.0}, *({"max_iter": count} for count in range(4))]:
        result = problem.solve(law=law, r0=start, **limits)
        assert result.status == next(iter(limits))
        assert result.iterations == limits.get("max_iter", 0)
        rows, contacts = result.r[:6], result.r[6:].reshape(-1, 4)
        assert (problem.lower <= rows).all() and (rows <= problem.upper).all()
        sizes = np.linalg.norm(contacts[:, 1:] / problem.mu, axis=1)
        assert (sizes <= (1 + 1e-14) * contacts[:, 0]).all()
        assert result.residual == pytest.approx(friction_error(problem, result.r, law))
        errors.append(result.residual)
    assert errors == sorted(errors, reverse=True) and errors[-1] < errors[0]


@pytest.mark.parametrize("seed", range(40))
def test_paths_with_folds(seed):
    """High friction on redundant contacts. The path's own method must get through alone."""
    problem = mechanism(seed, contacts=25, rows=0, bodies=45)
    problem = replace(problem, w=0 * problem.w, mu=2.5 * problem.mu)
    result = problem.solve()
    assert result.method == "interior" and friction_error(problem, result.r, "coulomb") <= 1e-8


def test_a_kept_analysis_is_renewed_when_bodies_meet():
    solver = FrictionSolver()
    pile = stacked_pile(3, 3)
    problem = time_step_problem(pile)[0]
    H, mu = problem.H.tocsc(), np.broadcast_to(problem.mu, problem.w.size // 3)
    for count in (mu.size // 3, mu.size, mu.size // 2):
        part = replace(problem, H=H[:, : 3 * count], w=problem.w[: 3 * count], mu=mu[:count])
        result = solver.solve(part)
        assert result.method == "interior" and friction_error(part, result.r, "coulomb") <= 1e-8


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: FrictionSolver("tresca"), "law"),
        (lambda: FrictionSolver(tol=-1), "tol"),
        (lambda: FrictionSolver().solve(np.eye(3)), "must be a FrictionProblem"),
        (lambda: FrictionSolver().solve(mechanism(0), [1, 2]), "6 bounded rows and 4 contacts"),
        (lambda: FrictionSolver().solve(mechanism(0), [[1]] * 10), "ids must be"),
        (lambda: FrictionSolver().solve(mechanism(0), 3), "ids must be"),
        (lambda: FrictionSolver().solve(mechanism(0), r0=[1.0]), "r0"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(InputError, match=words):
        call()


@pytest.fixture
def example():
    pytest.importorskip("mujoco", reason="the scenes need MuJoCo, from the [mujoco] extra")
    import mujoco_slip

    return mujoco_slip


def test_a_held_box_does_not_creep(example, tmp_path):
    ours, theirs = example.moved_by_conelcp(300), example.moved_by_mujoco(300)
    assert abs(ours[-1, 0]) < 1e-7 and theirs[-1, 0] > 1e-4
    assert ours[-1, -1] == pytest.approx(np.radians(-50), abs=1e-6)  # the lid is at its limit
    example.draw({"conelcp": ours, "MuJoCo": theirs}, tmp_path / "slip.png")
    assert (tmp_path / "slip.png").stat().st_size > 1000


def test_a_box_slides_down_a_steep_slope_as_coulomb_says(example):
    positions = example.moved_by_conelcp(300, example.SCENE.replace("3.355 0 -9.218", "6 0 -8"))
    acceleration = np.diff(positions[:, 0], 2)[-1] / 0.002**2
    assert acceleration == pytest.approx(6 - 0.6 * 8, rel=0.02)


@pytest.mark.parametrize("condim", [3, 4, 6])
def test_bodies_that_fall_on_each_other_come_to_lie_on_the_floor(example, condim, random):
    bodies = "".join(
        f'<body pos="{x} {y} {0.06 + 0.11 * i}" euler="{20 * i} 10 0"><freejoint/>'
        f'<geom type="{("box", "capsule")[i % 2]}" size="0.03 0.03 0.02"/></body>'
        for i, (x, y) in enumerate(random.uniform(-0.02, 0.02, (6, 2)))
    )
    scene = (
        '<mujoco><option timestep="0.004" cone="elliptic" jacobian="dense"/>'
        f'<default><geom condim="{condim}" friction="0.7 0.01 0.003"/></default>'
        f'<worldbody><geom type="plane" size="1 1 1"/>{bodies}</worldbody></mujoco>'
    )
    heights = example.moved_by_conelcp(200, scene)[-1, 2::7]
    assert (heights > 0.0199).all() and (heights < 0.2).all()


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("mass", [1e-12, 1e-6, 1e6])
def test_a_landing_does_not_depend_on_the_unit_of_mass(mass, law):
    corners = [(a, b, -0.5) for a in (-0.5, 0.5) for b in (-0.5, 0.5)]
    axes = np.eye(3)[[2, 0, 1]]
    H = np.array([np.r_[axis, np.cross(corner, axis)] for corner in corners for axis in axes]).T
    M, v = np.diag([6.0, 6, 6, 1, 1, 1]), np.array([0.1, 0.02, -0.1, 0, 0, 0])
    given, usual = (
        GlobalFrictionProblem(k * M, H, k * M @ v, np.zeros(12), 0.5).solve(law=law)
        for k in (mass, 1)
    )
    assert given.status == "solved"
    assert_allclose(given.v, usual.v, atol=1e-5)


@pytest.mark.parametrize("seed", range(1, 4))
def test_a_step_without_a_solution_does_not_spoil_the_next(seed):
    """A particle between two walls is told to leave both, and then only to stay between them."""
    random, solver = np.random.default_rng(seed), FrictionSolver()
    frame, f = np.linalg.qr(random.normal(size=(3, 3)))[0], 0.1 * random.normal(size=3)
    wedged, free = (
        GlobalFrictionProblem(np.eye(3), np.c_[frame, -frame], f, [w, 0, 0] * 2, [0.5, 0.5])
        for w in (-0.1, 0)
    )
    assert solver.solve(wedged).status == "stalled"
    assert solver.solve(free, max_iter=30).status == "solved"
