"""Derivatives of contact forces, exact and smoothed."""

import copy
from dataclasses import replace
from pickle import dumps, loads

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from conelcp import InputError, NotDifferentiableError
from conelcp.contact import FrictionProblem, GlobalFrictionProblem
from testbed.problems.contacts import local_form, mechanism

LAWS = ["coulomb", "convex"]


@pytest.mark.parametrize("smoothing", [0, 1e-3])
@pytest.mark.parametrize("dimension", [2, 3, 5])
@pytest.mark.parametrize("law", LAWS)
def test_against_differences(law, dimension, smoothing, random):
    n, h = 9 * dimension, 1e-6
    root, q = random.standard_normal((n, n)), 0.5 * random.standard_normal((9, dimension))
    q[:, 0] = np.tile([3, -0.3, -6], 3)
    q[1::3, 1] += 2
    data = [root @ root.T / (4 * n) + np.eye(n), q.ravel()]
    data += list(random.uniform(0.2, 0.6, (1 + (dimension == 5), 9)))
    changes = [random.standard_normal(part.shape) for part in data]

    def at(t):
        moved = FrictionProblem(*(a + t * b for a, b in zip(data, changes, strict=True)))
        if smoothing or not t:
            return moved.derivative(law=law, smoothing=smoothing)
        return moved.solve(law=law, tol=1e-13)

    assert set(FrictionProblem(*data).solve(law=law).states) == {"open", "sticking", "sliding"}
    here, gradient = at(0), random.standard_normal(n)
    dr = here.forward(**dict(zip(("dW", "dq", "dmu", "dmu_r"), changes, strict=False)))
    assert_allclose(dr, (at(h).r - at(-h).r) / (2 * h), atol=1e-5)
    total = sum((a * b).sum() for a, b in zip(here.reverse(gradient), changes, strict=True))
    assert total == pytest.approx(gradient @ dr)


@pytest.mark.parametrize("mu", [0, 1e-3, 0.5])
def test_a_sliding_contact_in_closed_form(mu):
    problem, slip = FrictionProblem(sp.eye_array(3), [-2, 3, 4], mu), np.array([0.6, 0.8])
    assert_allclose(problem.derivative().forward(dmu=1), [0, *(-2 * slip)], atol=1e-7)
    normal = (2 + 5 * mu) / (1 + mu**2)
    rate = (5 - 2 * mu * normal) / (1 + mu**2)
    dr = problem.derivative(law="convex").forward(dmu=1)
    assert_allclose(dr, [rate, *(-(normal + mu * rate) * slip)], atol=1e-7)
    in_W = problem.derivative().reverse([1, 0, 0])[0]
    assert_allclose(in_W.toarray(), np.diag([-2, 0, 0]), atol=1e-7)


def test_the_onset_of_sliding():
    problem, mu = FrictionProblem(np.eye(2), [-2, 1], [0.5]), 1e-6
    with pytest.raises(NotDifferentiableError, match="smoothing="):
        problem.derivative()
    derivative = problem.derivative(smoothing=mu)
    r, u = derivative.r, derivative.r + problem.q
    assert r @ u + r[0] * 0.5 * abs(u[1]) == pytest.approx(2 * mu)
    # Halfway between sticking, where r_T = −q_T, and sliding, where q_T has no effect.
    assert derivative.forward(dq=[0, 1])[1] == pytest.approx(-0.5, abs=1e-2)


@pytest.mark.parametrize("law", LAWS)
def test_smoothing_shares_a_load_between_redundant_contacts(law):
    problem = FrictionProblem(np.tile(np.eye(3), (2, 2)), [-1, 0.1, 0] * 2, 0.5)
    with pytest.raises(NotDifferentiableError, match="not unique"):
        problem.derivative(law=law).forward(dq=[1, 0, 0] * 2)
    total = problem.derivative(law=law).reverse([1, 0, 0] * 2)[1]
    assert total @ np.tile([1, 0, 0], 2) == pytest.approx(-1)
    dr = problem.derivative(law=law, smoothing=1e-6).forward(dq=[1, 0, 0] * 2)
    assert_allclose(dr, [-0.5, 0, 0] * 2, atol=1e-4)


def test_errors():
    problem = FrictionProblem(np.eye(3), [-1, 2, 0], 0.5)
    with pytest.raises(InputError, match="dmu_r needs"):
        problem.derivative().forward(dmu_r=1)
    with pytest.raises(InputError, match="dmu has length"):
        problem.derivative().forward(dmu=[1, 2])
    with pytest.raises(NotDifferentiableError, match="no solution"):
        FrictionProblem(np.zeros((3, 3)), [-1, 0, 0], 0.5).derivative(law="convex")


def test_a_light_contact_that_slides_fast():
    """With W = I, the normal force of a sliding contact is −q_N whatever the speed."""
    derivative = FrictionProblem(np.eye(3), [-1e-5, 10, 0], 0.5).derivative()
    assert derivative.forward(dq=[-1, 0, 0])[0] == pytest.approx(1, abs=1e-7)


def moved(problem, changes, t):
    return replace(problem, **{k: getattr(problem, k) + t * v for k, v in changes.items()})


@pytest.mark.parametrize("smoothing", [0, 1e-3])
@pytest.mark.parametrize("dimension", [2, 4])
@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("form", ["global", "local"])
def test_every_field_against_differences(form, law, dimension, smoothing, random):
    problem, h = mechanism(7, dimension, rows=5, bodies=30, compliance=0.05), 1e-6
    problem = problem if form == "global" else local_form(problem)
    changes = {
        k: random.standard_normal(v.shape) for k, v in vars(problem).items() if v is not None
    }

    def at(t):
        here = moved(problem, changes, t).derivative(law=law, smoothing=smoothing)
        return np.append(getattr(here, "v", []), here.r)

    here = problem.derivative(law=law, smoothing=smoothing)
    given = {f"d{name}": np.squeeze(change) for name, change in changes.items()}
    change = np.hstack(here.forward(**given))
    assert_allclose(change, (at(h) - at(-h)) / (2 * h), atol=1e-4)
    gradient = random.standard_normal(change.size)
    parts = np.split(gradient, [30]) if form == "global" else [gradient]
    found = [*here.reverse(*parts), *here.reverse_rows(*parts)]
    total = sum(a.ravel() @ b.ravel() for a, b in zip(found, changes.values(), strict=True))
    assert total == pytest.approx(gradient @ change)


def box_on_four_corners(push):
    """A unit mass with the inertia of a flat plate, pressed on the floor and pushed along x."""
    axes = np.eye(3)[[2, 0, 1]]
    corners = [(x, y, -0.1) for x in (-1, 1) for y in (-1, 1)]
    H = np.hstack([np.hstack([axes, np.cross(corner, axes)]).T for corner in corners])
    M, f = np.diag([1, 1, 1, 0.3, 0.3, 0.6]), np.array([push, 0, -1, 0, 0, 0.0])
    return GlobalFrictionProblem(sp.csr_array(M), sp.csr_array(H), f, np.zeros(12), np.full(4, 0.5))


@pytest.mark.parametrize(("push", "slope"), [(0.2, 0), (2, 1)], ids=["sticks", "slides"])
def test_velocities_have_a_derivative_where_forces_are_not_unique(push, slope):
    derivative = box_on_four_corners(push).derivative()
    dv, dr = derivative.forward(df=[1, 0, -1, 0, 0, 0])
    assert_allclose(dv, [slope * (1 - 0.5), 0, 0, 0, 0, 0], atol=1e-7)
    assert np.isnan(dr).any()
    in_M, _, in_f, _, in_mu = derivative.reverse(in_v=[1, 0, 0, 0, 0, 0])
    assert sp.issparse(in_M)
    assert_allclose([in_f[0], in_f[2], in_mu.sum()], slope * np.array([1, 0.5, -1]), atol=1e-7)


def test_the_steps_of_a_scene_have_derivatives(random):
    mujoco = pytest.importorskip("mujoco", reason="this needs MuJoCo, from the [mujoco] extra")
    import mujoco_slip

    model = mujoco.MjModel.from_xml_string(mujoco_slip.SCENE)
    data, h = mujoco.MjData(model), 1e-6
    model.geom_margin[:] = mujoco_slip.MARGIN
    for data.qpos[:] in mujoco_slip.moved_by_conelcp(60)[::15]:
        mujoco.mj_forward(model, data)
        problem = mujoco_slip.time_step(model, data)[0]
        df = problem.M @ random.standard_normal(model.nv)
        ahead, behind = (moved(problem, {"f": df}, t).solve(tol=1e-12).v for t in (h, -h))
        dv = problem.derivative().forward(df=df)[0]
        assert_allclose(dv, (ahead - behind) / (2 * h), atol=1e-4)


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda d: loads(dumps(d))])
@pytest.mark.parametrize("form", [lambda problem: problem, local_form])
def test_a_derivative_can_be_copied(form, duplicate):
    derivative = form(mechanism(7, bodies=30)).derivative()
    assert_allclose(
        np.hstack(duplicate(derivative).forward(dmu=1)), np.hstack(derivative.forward(dmu=1))
    )


def test_the_gradient_in_a_planar_table_has_its_shape():
    derivative = FrictionProblem(np.eye(4), [-1, 2, -3, 4], [[0.5], [0.3]]).derivative()
    assert_allclose(derivative.reverse([0, 1, 0, 1])[2], [[-1], [-3]])
    assert_allclose(derivative.forward(dmu=[[1], [0]]), [0, -1, 0, 0], atol=1e-12)
