"""`solve_nonlinear`: its answers, its verdicts, and how it treats a user's functions."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import conelcp
from conelcp import PSD, Free, Nonneg, SecondOrder, solve_nonlinear
from conelcp._driver import workspace
from testbed.problems.nonlinear import planted

CONES = {
    "orthant": [Nonneg(20)],
    "second-order": [SecondOrder(4)] * 5,
    "psd": [PSD(6)],
    "mixed": [Free(2), PSD(3), conelcp.Zero(2), SecondOrder(3), Nonneg(4)],
    "exotic": [conelcp.HermitianPSD(2), conelcp.QuaternionPSD(2), conelcp.Albert()],
}


@pytest.mark.parametrize("cones", CONES)
@pytest.mark.parametrize("kind", ["sparse", "dense", "operator", "differences"])
def test_planted_solutions(cones, kind):
    problem = planted(CONES[cones])
    jacobian = {
        "sparse": problem.jacobian,
        "dense": lambda x: problem.jacobian(x).toarray(),
        "operator": problem.operator,
        "differences": None,
    }[kind]
    result = solve_nonlinear(problem.F, 0 * problem.solution, CONES[cones], jacobian)
    assert result.status == "solved"
    assert result.iterations <= 30
    assert_allclose(result.x, problem.solution, atol=1e-7)
    assert_allclose(result.s, problem.F(result.x))


@pytest.mark.parametrize("wrap", [None, np.asarray, aslinearoperator])
def test_a_box_is_never_left(wrap):
    lower, upper = np.array([0, 0, 0, -np.inf, 4, -np.inf]), np.array([1, 1, 1, np.inf, 4, -1])

    def F(x):
        assert (lower <= x).all() and (x <= upper).all()
        return np.exp(x) - [0.5, 2, 9, 3, 1, 1]

    jacobian = wrap and (lambda x: wrap(np.diag(np.exp(x))))
    result = solve_nonlinear(F, np.full(6, 2), None, jacobian, lower, upper)
    assert_allclose(result.x, [0, math.log(2), 1, math.log(3), 4, -1], atol=1e-8)


@pytest.mark.parametrize("wrap", [np.asarray, scipy.sparse.lil_array, aslinearoperator])
def test_a_constant_jacobian_needs_no_function(wrap):
    M = np.array([[2.0, 1], [-1, 2]])
    result = solve_nonlinear(lambda x: M @ x - [3, 1], [0, 0], jacobian=wrap(M))
    assert_allclose(result.x, [1, 1])


@pytest.mark.parametrize(
    "F",
    [
        np.log,
        lambda x: [math.log(x[0])],
        lambda x: [float(x[0]) ** 0.5 - 1 / float(x[0])],
        lambda x: [1 - 1 / float(x[0])],
    ],
    ids=["NaN", "domain error", "complex", "division by zero"],
)
@pytest.mark.parametrize("start", [50, 0])
def test_steps_outside_the_domain_are_shortened(F, start):
    assert solve_nonlinear(F, [start], Free(1)).x == pytest.approx(1)


def test_a_matrix_function_that_is_undefined_on_the_boundary():
    cone, logs = PSD(3), np.array([-3.0, 0, 2])

    def F(x):
        values, vectors = np.linalg.eigh(cone.unpack(x))
        logarithm = (vectors * np.log(values)) @ vectors.T
        return cone.pack((logarithm + logarithm.T) / 2 - np.diag(logs))

    result = solve_nonlinear(F, np.zeros(6), cone)
    assert_allclose(cone.unpack(result.x), np.diag(np.exp(logs)), atol=1e-7)


def test_an_infinite_derivative_on_the_bound():
    result = solve_nonlinear(
        lambda x: np.sqrt(x) - [-1, 2], [0, 0], jacobian=lambda x: np.diag(0.5 / np.sqrt(x))
    )
    assert_allclose(result.x, [0, 4])


@pytest.mark.parametrize(
    "error", [KeyError(1), ValueError("mine"), StopIteration(), RuntimeError()]
)
@pytest.mark.parametrize("place", ["F", "jacobian", "callback"])
def test_other_exceptions_arrive_intact(error, place):
    def guarded(name, function):
        def call(x, *rest):
            if name == place and (rest or x[0] != 5):
                raise error
            return function(x)

        return call

    with pytest.raises(type(error)) as caught:
        solve_nonlinear(
            guarded("F", lambda x: x**3 - 1),
            [5],
            jacobian=guarded("jacobian", lambda x: 3 * x**2),
            callback=guarded("callback", id),
        )
    assert caught.value is error


def test_functions_may_overwrite_their_argument_and_reuse_their_result():
    start, buffer = np.array([3.0, 3]), np.zeros(2)

    def F(x):
        buffer[:] = x**2 - [4, 1]
        x[:] = np.nan
        return buffer

    assert_allclose(solve_nonlinear(F, start).x, [2, 1])
    assert (start == 3).all()


@pytest.mark.parametrize(
    ("F", "start", "solution"),
    [
        (lambda x: (x - 1) ** 2 - 1.01, [0], [1 + math.sqrt(1.01)]),
        (lambda x: np.arctan(x - 10), [100], [10]),
        (lambda x: 1e-12 * (x - 5), [0], [5]),
        (lambda x: 1e10 * x - 1, [5e-9], [1e-10]),
        (lambda x: x**2 - 2e20, [1], [math.sqrt(2e20)]),
        (lambda x: np.log(x) + 15, [1], [math.exp(-15)]),
        (
            lambda x: [1e12 * (x[0] - math.pi * x[1]), x[0] * x[1] - 1],
            [1, 1],
            np.pi ** np.array([0.5, -0.5]),
        ),
    ],
    ids=["local minimum", "flat", "tiny F", "tiny x", "huge", "steep", "one huge row"],
)
def test_awkward_problems(F, start, solution):
    result = solve_nonlinear(F, start)
    assert result.status == "solved"
    assert_allclose(result.x, solution, rtol=1e-6)


@pytest.mark.parametrize(
    ("F", "start", "cones"),
    [
        (lambda x: -1 / x, [1e9], None),
        (lambda x: -np.exp(-x), [30], None),
        (lambda x: -np.exp(-x), [740], None),
        (lambda x: -np.exp(2e5 - x), [2e5], None),
        (lambda x: [x[0] - x[1] - 1e-3, x[1] - x[0] - 1e-3], [1e12, 1e12], None),
        (lambda x: [x[0] ** 2 - x[1] + 1, x[1] - x[0] ** 2 + 1], [1e8, 1e16], Free(2)),
        (lambda x: [x[0] - 1e12, x[1] ** 2 + 1e-6], [1, 1], Free(2)),
        (lambda x: [-1, 0, 0], [1e20, 0, 0], SecondOrder(3)),
    ],
    ids=["fading", "exp", "underflow", "far exp", "diverging", "curved", "one large row", "cone"],
)
def test_what_has_no_solution_is_not_solved(F, start, cones):
    result = solve_nonlinear(F, start, cones, max_iter=150)
    assert result.status != "solved"
    assert result.residual > 1e-8


@pytest.mark.parametrize("tol", [1e-8, 1e-6, 1e-4])
@pytest.mark.parametrize(
    ("F", "start", "lower"),
    [
        (lambda x: -np.exp(2e3 - x), 2e3, 0),
        (lambda x: np.exp(-x), 1, -np.inf),
        (lambda x: 1 / x, 1, 0),
    ],
    ids=["far from the origin", "free", "pole at the bound"],
)
def test_a_higher_tol_gives_no_root_to_what_has_none(F, start, lower, tol):
    result = solve_nonlinear(F, [start], lower=lower, tol=tol)
    assert result.status in ("stalled", "inaccurate")
    if result.status == "inaccurate":  # its advice is to raise tol
        assert solve_nonlinear(F, result.x, lower=lower, tol=result.residual).status == "solved"


def test_a_row_that_underflows_far_from_the_start_is_not_solved():
    assert solve_nonlinear(lambda x: -np.exp(-((x / 1e8) ** 2)), [1]).status != "solved"


def test_a_root_too_near_its_bound_for_double_precision_is_nearly_solved():
    with np.errstate(divide="ignore"):
        result = solve_nonlinear(lambda x: np.log(x - 1) + 25, [2], lower=1)
    assert result.status in ("solved", "inaccurate")
    assert result.x - 1 == pytest.approx(math.exp(-25), rel=1e-4)


def test_a_step_does_not_overshoot_into_huge_values():
    """At x = 50 the natural residual is only 50, but Newton's method returns by 1 a step."""
    result = solve_nonlinear(lambda x: np.exp(x) - 51, [0])
    assert result.x == pytest.approx(math.log(51))
    assert result.iterations < 12


def test_a_large_operator_is_not_written_out():
    problem, products = planted([Nonneg(3000)]), []

    def operator(x):
        matrix = problem.jacobian(x)
        return LinearOperator(matrix.shape, lambda v: products.append(1) or matrix @ v, dtype=float)

    result = solve_nonlinear(problem.F, np.zeros(3000), jacobian=operator)
    assert_allclose(result.x, problem.solution, atol=1e-7)
    assert len(products) < 3000


def test_a_small_operator_gets_every_method():
    result = solve_nonlinear(
        lambda x: (x - 1) ** 2 - 1.01, [0], jacobian=lambda x: aslinearoperator(np.diag(2 * x - 2))
    )
    assert result.status == "solved"
    assert result.method != "smoothing"


def test_rounding_alone_may_exceed_the_tolerance():
    """No x near 1e10 brings these rows below 1e-8, and the second has no constant of its own."""
    result = solve_nonlinear(lambda x: [x[0] ** 2 - 2e20, x[1] ** 2 - 3 * x[0] ** 2], [1e10, 1e10])
    assert result.status == "solved"
    assert np.abs(result.s).max() > 1
    assert_allclose(result.x, np.sqrt([2e20, 6e20]), rtol=1e-14)


def test_a_row_may_vanish_on_a_whole_interval():
    assert solve_nonlinear(lambda x: -np.maximum(2 - x**0.5, 0), [1]).status == "solved"
    assert solve_nonlinear(lambda x: np.maximum(x**0.5 - 2, 0), [9]).status == "solved"


def test_a_stall_names_the_worst_rows():
    result = solve_nonlinear(lambda x: [x[0] - 1, x[1] ** 2 + 3], [1, 1], Free(2))
    assert result.status == "stalled"
    assert "worst rows are: F[1] = 3" in result.message


def test_limits_log_and_callback(capsys):
    problem, seen = planted([Nonneg(10)]), []
    start = np.full(10, 5.0)
    result = solve_nonlinear(problem.F, start, max_iter=2, verbose=True, callback=seen.append)
    assert (result.status, result.iterations, len(seen)) == ("max_iter", 2, 2)
    assert_allclose(seen[-1].s, problem.F(seen[-1].x))
    assert capsys.readouterr().out.count("newton") == 2
    assert solve_nonlinear(problem.F, start, time_limit=0).status == "time_limit"
    assert solve_nonlinear(problem.F, problem.solution).iterations == 0
    assert solve_nonlinear(lambda x: x, []).status == "solved"


def test_one_analysis_serves_every_linearisation(monkeypatch):
    built, original = [], workspace.NewtonSystem
    monkeypatch.setattr(workspace, "NewtonSystem", lambda *a: built.append(a) or original(*a))
    cones = [SecondOrder(3)] * 100
    problem = planted(cones)
    result = solve_nonlinear(problem.F, np.full(300, 3), cones, problem.jacobian)
    assert (result.status, len(built)) == ("solved", 1)
    assert result.iterations > 3


def test_threads_give_the_same_answers():
    def answer(seed):
        problem = planted(CONES["mixed"], seed)
        return solve_nonlinear(problem.F, 0 * problem.solution, CONES["mixed"], problem.jacobian).x

    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(answer, range(8))), list(map(answer, range(8))))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"F": [1, 2]}, "F must be a function"),
        ({"F": lambda x: x[:1]}, r"F\(x\) has shape \(1,\)"),
        ({"F": lambda x: None}, "returned None"),
        ({"F": lambda x: [1, np.nan]}, r"F\[1\] is undefined at the start"),
        ({"jacobian": lambda x: np.eye(3)}, r"jacobian\(x\) has shape \(3, 3\)"),
        ({"x0": [1, np.nan]}, "x0 has NaN"),
        ({"cones": Nonneg(3)}, "x0 has length 2"),
        ({"cones": Nonneg(2), "lower": 0}, "not both"),
        ({"F": lambda x: (x, np.eye(2))}, "returns its Jacobian too"),
        ({"F": lambda x: (x, scipy.sparse.eye_array(2), 0)}, "returns its Jacobian too"),
        ({"F": lambda x: [[1, 1], [[1, 0], [0, 1]]]}, "returns its Jacobian too"),
        ({"jacobian": True}, "jacobian must be a function, a matrix or None"),
        ({"sparsity": np.eye(3)}, r"sparsity has shape \(3, 3\)"),
        ({"names": ["one"]}, "names has length 1"),
        ({"names": "ab"}, "names must be a list"),
        ({"tol": -1}, "tol must be"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(conelcp.InputError, match=cause):
        solve_nonlinear(**{"F": lambda x: x - 3, "x0": [1, 1], **arguments})
