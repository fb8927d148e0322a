"""Joints, limits, dry friction, compliance and elliptic cones."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

import conelcp
from conelcp import InputError
from conelcp.contact import FrictionProblem, solve_friction, solve_global_friction
from testbed.problems.contacts import local_form, mechanism
from testbed.recheck import friction_error

LAWS = ["coulomb", "convex"]
OWN_METHODS = ("gauss-seidel", "newton", "interior")


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("compliance", [0, 1e-3])
@pytest.mark.parametrize("d", range(2, 7))
def test_every_kind_of_row_and_cone(d, compliance, law):
    for seed in range(6):
        whole = mechanism(seed, d, contacts=seed, bodies=5 + 4 * seed, compliance=compliance)
        for problem in (local_form(whole), whole):
            result = problem.solve(law=law)
            assert result.status == "solved" and result.method in OWN_METHODS
            assert friction_error(problem, result.r, law) <= 1e-8
        assert_allclose(whole.M @ result.v, whole.H @ result.r + whole.f, atol=1e-9)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("compliance", [0, 1e-2])
def test_a_mass_matrix_that_needs_pivoting_goes_the_general_route(law, compliance):
    problem = mechanism(1, d=4, bodies=30, compliance=compliance)
    M = sp.block_diag([problem.M, [[0, 1], [1, 0]]])
    wider = replace(problem, M=M, H=np.pad(problem.H, [(0, 2), (0, 0)]), f=[*problem.f, 1, 2])
    result = wider.solve(law=law)
    assert result.status == "solved" and result.method != "interior"
    assert_allclose(result.v, [*problem.solve(law=law).v, 2, 1], atol=1e-6)


@pytest.mark.parametrize("compliance", [0, 1e-2])
def test_the_papers_method_agrees(compliance):
    problem = mechanism(1, d=4, bodies=30, compliance=compliance)
    general = problem.solve(law="convex", method="wide")
    assert general.status == "solved"
    assert_allclose(general.v, problem.solve(law="convex").v, atol=1e-5)


def test_single_rows_in_closed_form():
    lower, upper = [-np.inf, 0, 0, -1, -1, 2], [np.inf, np.inf, np.inf, 1, 1, 2]
    result = solve_friction(2 * np.eye(6), [4, 4, -4, 1, -6, 0], [], lower=lower, upper=upper)
    assert_allclose(result.r, [-2, 0, 2, -0.5, 1, 2], atol=1e-7)
    assert result.states.size == 0


def test_compliance_is_a_spring():
    result = solve_global_friction(np.eye(2), np.eye(2), [-3, 0], [0, 0], [1], compliance=0.5)
    assert_allclose([result.r[0], result.v[0], result.u[0]], [2, -1, 0], atol=1e-7)


@pytest.mark.parametrize("law", LAWS)
def test_redundant_joints_share_their_load(law):
    problem = mechanism(3, rows=1)
    twice = np.append([0, 0], np.arange(problem.w.size))
    free = {"lower": np.full(3, -np.inf), "upper": np.full(3, np.inf)}
    loop = replace(problem, H=problem.H[:, twice], w=problem.w[twice], **free)
    once, result = problem.solve(law=law), loop.solve(law=law)
    assert result.status == "solved"
    assert_allclose(result.v, once.v, atol=1e-6)
    assert_allclose(result.r[:3], once.r[0] / 3, rtol=1e-3)


def test_joints_that_contradict_each_other_have_a_certificate():
    free = {"lower": [-np.inf] * 2, "upper": [np.inf] * 2}
    result = solve_global_friction([[1]], [[1, 1]], [0], [1, 2], [], "convex", **free)
    assert result.status == "infeasible"
    assert_allclose(result.certificate, [1, -1], atol=1e-9)


def test_sliding_on_an_elliptic_cone_dissipates_the_most():
    mu, q = np.array([0.2, 0.7, 0.05]), np.array([-1, 3, 2, 1])
    result = solve_friction(np.eye(4), q, [mu])
    slip = result.u[1:]
    assert_allclose(result.r, [1, *(-(mu**2) * slip / np.linalg.norm(mu * slip))], atol=1e-7)


def test_an_axis_of_zero_carries_no_force():
    result = solve_friction(np.eye(3), [-1, 3, 2], [[0, 0.5]])
    assert_allclose(result.r, [1, 0, -0.5], atol=1e-7)


def test_four_rows_with_one_mu_warn():
    W, q = np.eye(4), [-1, 2, -1, 0]
    with pytest.warns(UserWarning, match="2 planar contacts") as caught:
        guessed = solve_friction(W, q, 0.5)
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        assert_array_equal(solve_friction(W, q, 0.5, dimension=2).r, guessed.r)
        assert_array_equal(solve_friction(W, q, [0.5, 0.5]).r, guessed.r)


def version(path):
    with np.load(path) as arrays:
        return json.loads(arrays["conelcp"].tobytes())["version"]


@pytest.mark.parametrize("form", [lambda problem: problem, local_form])
def test_files_keep_every_field(form, tmp_path):
    problem = form(mechanism(0, d=4, compliance=0.1))
    problem.save(path := tmp_path / "step.conelcp")
    assert version(path) == 2
    for name, value in vars(conelcp.read(path)).items():
        assert_array_equal(value, getattr(problem, name))


def test_a_problem_that_older_releases_can_hold_keeps_their_version(tmp_path):
    FrictionProblem(sp.eye_array(3), [-1, 2, 0], [0.5]).save(path := tmp_path / "old.conelcp")
    assert version(path) == 1
    with np.load(path) as arrays:
        assert b"lower" not in arrays["conelcp"].tobytes()


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"lower": [1, 0], "upper": [0, 1]}, "lower"),
        ({"lower": [0, 0], "upper": [1]}, "upper"),
        ({"lower": [np.nan, 0]}, "lower"),
        ({"lower": 0, "upper": 1}, "must be a vector"),
        ({"lower": np.zeros(9)}, "has only 8"),
        ({"compliance": -1}, "compliance is negative"),
        ({"compliance": [1, 2]}, "compliance"),
        ({"mu": np.ones((3, 2))}, "3 contacts of 3 components"),
        ({"mu": np.ones((2, 6))}, "6 columns"),
        ({"mu": [[1, 1], [1, -1]]}, "negative at contact 1"),
        ({"mu": [[1, 1], [1, np.inf]]}, "mu"),
        ({"mu_r": 0.1}, "mu_r"),
        ({"dimension": 2}, "dimension is 2"),
    ],
)
def test_bad_input(given, words):
    with pytest.raises(InputError, match=words):
        solve_friction(np.eye(8), np.ones(8), **{"mu": np.ones((2, 2)), "lower": [0, 0], **given})
