"""The default method, and what `solve` accepts and refuses."""

import inspect
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from reference import EVERY_CONE

import conelcp
from conelcp import PSD, Free, InputError, Nonneg, SecondOrder, TooLargeError, Zero, solve
from testbed.campaigns.judges import planted, tally
from testbed.problems.generators import csizmadia, monotone_matrix, rescaled, solvable

M4 = np.array([[0, 0, -1, -1], [0, 0, 1, -2], [1, -1, 2, -2], [1, 2, -2, 4]])
Q4, X4 = np.array([2, 2, -2, -6]), [2.8, 0, 0.8, 1.2]


@pytest.mark.parametrize("method", ["auto", "wide"])
def test_known_answers(method):
    assert_allclose(solve(M4, Q4, method=method).x, X4, atol=1e-6)
    assert_allclose(solve([[1]], [-9.8], method=method).x, [9.8])


@pytest.mark.parametrize("cone", EVERY_CONE, ids=str)
def test_exact_finish_on_every_cone(cone, random):
    problem = solvable(random, [cone, Free(2), Zero(1), cone])
    result = solve(*problem[:3], tol=1e-12)
    assert result.status == "solved" and result.residual <= 1e-12
    assert_allclose(result.x, problem.x, atol=1e-10)
    assert_allclose(result.s, problem.M @ result.x + problem.q, atol=1e-13)


def test_exact_zeros(random):
    problem = solvable(random, [Nonneg(60)])
    assert_array_equal(solve(problem.M, problem.q).x == 0, problem.x == 0)


@pytest.mark.parametrize("of_M", [1e-9, 1, 1e9])
@pytest.mark.parametrize("of_q", [1e-9, 1, 1e9])
@pytest.mark.parametrize("sides", [(0, 0), (1, 1), (0, 1), (1, 0)], ids=str)
def test_units_do_not_matter(of_M, of_q, sides, random):
    for M, q, x in ((M4, Q4, X4), (lambda p: (p.M, p.q, p.x))(solvable(random, [Nonneg(20)]))):
        units = 10 ** random.uniform(-4, 4, len(q))
        rows, columns = (units**side for side in sides)
        result = solve(of_M * rows[:, None] * M * columns, of_q * rows * q)
        assert result.status == "solved"
        assert_allclose(result.x * columns * of_M / of_q, x, atol=1e-7)


def test_a_large_entry_of_q_hides_no_other():
    assert_allclose(solve([[2, 1], [1, 2]], [1e18, -1]).x, [0, 0.5])


@pytest.mark.parametrize("seed", range(25))
def test_boxes(seed):
    random, n = np.random.default_rng(seed), 15
    lower = random.choice([-np.inf, -1e20, -1e12, -2, 0, 1], n)
    upper = np.maximum(lower, random.choice([np.inf, 1e20, 1e12, 2, 1, 0, -1], n))
    z = 3 * random.standard_normal(n)
    x, M = z.clip(lower, upper), monotone_matrix(random, n) + 0.1 * np.eye(n)
    result = solve(M, x - z - M @ x, lower=lower, upper=upper)
    assert result.status == "solved"
    assert_allclose(result.x, x, atol=1e-9)
    assert_array_equal(result.x[x != z], x[x != z])


def test_a_bound_left_out_is_infinite():
    assert_allclose(solve(np.eye(2), [3, -3], upper=1).x, [-3, 1])
    assert_allclose(solve(np.eye(2), [3, -3], lower=-1).x, [-1, 3])


@pytest.mark.parametrize(
    ("M", "q"),
    [
        ([[0]], [-1]),
        ([[1, -1], [-1, 1]], [-1, -1]),
        ([[0, 1], [-1, 0]], [1, -1e-6]),
        ([[-1]], [-1]),
        ([[-1, 2], [0.1, -1]], [-1, -1]),
    ],
)
def test_certificates(M, q):
    result = solve(M, q)
    y = result.certificate
    assert result.status == "infeasible"
    assert y.min() >= 0 and (np.transpose(M) @ y).max() <= 1e-12 and y @ q < 0


def test_infeasible_box_and_equation():
    result = solve([[0, 1], [-1, 0]], [-5, 0], lower=[1, -1], upper=[np.inf, 2])
    assert result.status == "infeasible"
    assert_allclose(result.certificate, [1, 0], atol=1e-9)
    assert solve(np.ones((2, 2)), [1, 2], [Free(2)]).status == "infeasible"


@pytest.mark.parametrize(
    "M", [[[1, -1], [-1, 1 + 1e-10]], csizmadia(30).M, csizmadia(80).M], ids=["near", "30", "80"]
)
def test_a_huge_solution_is_not_called_infeasible(M):
    result = solve(M, -np.ones(len(M)))
    assert result.status != "infeasible" and np.isfinite(result.x).all()


def test_planted_verdicts():
    counts, _ = tally(planted, range(600))
    assert counts["false"] == 0 and counts["right"] >= 0.995 * 600


def test_csizmadia_in_any_order(random):
    problem, order = csizmadia(500), random.permutation(500)
    result = solve(problem.M[np.ix_(order, order)], problem.q[order])
    assert (result.status, result.method) == ("solved", "split")
    assert_allclose(result.x, problem.x[order], atol=1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_beyond_monotone(seed):
    random = np.random.default_rng(seed)
    problem = solvable(random, [SecondOrder(3), PSD(3), Nonneg(4)])
    problem = rescaled(problem, 10 ** random.uniform(-3, 3, 6))
    assert_allclose(solve(*problem[:3]).x, problem.x, atol=1e-6)
    A, B = random.uniform(1, 9, (2, 6, 6))  # a bimatrix game, and a strictly copositive matrix
    for M in (np.block([[0 * A, A], [B, 0 * A]]), random.random((40, 40))):
        result = solve(M, -np.ones(len(M)))
        assert result.status == "solved"
        assert np.abs(np.minimum(result.x, M @ result.x - 1)).max() < 1e-8


def test_failure_is_graceful(random, capfd):
    problem = solvable(random, [Nonneg(30), PSD(4)])
    limited = [solve(*problem[:3], max_iter=2), solve(*problem[:3], time_limit=0)]
    feasible_without_solution = solve([[0, 1], [0, 1]], [-1, 1])
    assert [r.status for r in limited] == ["max_iter", "time_limit"]
    assert limited[0].iterations == 2 and "Raise max_iter" in limited[0].message
    assert feasible_without_solution.status == "stalled"
    assert np.isfinite(feasible_without_solution.x).all()
    for result in limited:
        assert result.residual == conelcp.check(*problem[:3], x=result.x).residuals["residual"]
    assert capfd.readouterr() == ("", "")


def test_callbacks_logs_and_interrupts(capsys):
    records = []
    result = solve(M4, Q4, callback=records.append, verbose=True)
    assert [record.mu for record in records] == [record.mu for record in result.history]
    assert_allclose(records[-1].x, X4)
    assert len(capsys.readouterr().out.splitlines()) == result.iterations + 2

    def interrupt(record, x, s):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve(M4, Q4, callback=interrupt)


def test_threads_do_not_disturb_each_other(random):
    problems = [solvable(random, [Nonneg(40), SecondOrder(5), PSD(6)]) for _ in range(16)]
    with ThreadPoolExecutor(4) as pool:
        for problem, result in zip(
            problems, pool.map(lambda p: solve(*p[:3]), problems), strict=True
        ):
            assert_array_equal(result.x, solve(*problem[:3]).x)


def scrambled(M):
    rows, columns = np.nonzero(M)
    counts, order = np.bincount(rows), np.lexsort((-columns, rows))
    data, indices = np.repeat(M[rows, columns][order] / 2, 2), np.repeat(columns[order], 2)
    return sp.csr_array((data, indices, 2 * np.append(0, counts.cumsum())))


def read_only(array):
    array = array.astype(float)
    array.flags.writeable = False
    return array


FORMS = [np.ndarray.tolist, np.float32, np.asfortranarray, read_only, scrambled]
FORMS += [lambda M: np.repeat(M, 2, axis=1)[:, ::2], lambda M: M.astype(">f8"), sp.csc_matrix]
FORMS += [getattr(sp, f"{name}_array") for name in ("csr", "coo", "lil", "dok", "bsr", "dia")]


@pytest.mark.parametrize("form", FORMS)
def test_ordinary_input_works_and_is_left_alone(form):
    M, q = form(M4), read_only(Q4)[:, None]
    entries = M.data.copy() if isinstance(M, sp.csr_array) else None
    assert_allclose(solve(M, q).x, X4, atol=1e-12)
    assert entries is None or np.array_equal(M.data, entries)


@pytest.mark.parametrize("method", ["auto", "wide"])
def test_edge_cases(method):
    assert solve(np.zeros((0, 0)), [], method=method).status == "solved"
    assert solve(np.zeros((2, 2)), [0, 1], method=method).status == "solved"
    assert solve(np.eye(2), [0, 0], method=method).status == "solved"
    assert solve(np.ones((3, 3)), [-1, -1, -1], method=method).x.sum() == pytest.approx(1)
    cones = [Nonneg(0), PSD(1), SecondOrder(1), PSD(0), Zero(1)]
    assert_allclose(solve(np.eye(3), [-1, 2, -3], cones, method=method).x, [1, 0, 0], atol=1e-7)


@pytest.mark.parametrize("seed", range(40))
def test_extreme_numbers_give_a_result(seed):
    random = np.random.default_rng(seed)
    cones = [Free(1), Nonneg(2), SecondOrder(3), PSD(2)] if seed % 2 else [Nonneg(9)]
    sizes = [0, 1e-310, 1e-200, 1, 1e150, 1e308]
    M, q = (random.choice(sizes, shape) * random.choice([-1, 1], shape) for shape in ((9, 9), 9))
    for method in ("auto", "wide"):
        assert np.isfinite(solve(M, q, cones, method=method, max_iter=300).x).all()
    assert np.isfinite(conelcp.solve_conic(None, q[:4], M[:, :4], q, cones, max_iter=300).x).all()
    assert np.isfinite(conelcp.contact.solve_friction(M, q, 0.5, max_iter=300).r).all()


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        (([[np.nan]], [1]), {}, r"M has NaN at index \(0, 0\)"),
        ((np.eye(2), [1, np.inf]), {}, "q has an infinite value at index 1"),
        ((np.ones((2, 3)), [1, 1]), {}, "M must be square"),
        ((np.eye(2), [1, 1, 1]), {}, "q has length 3"),
        (([[1, 2], [3]], [1, 1]), {}, "rows differ"),
        (([[1j]], [1]), {}, "M is complex"),
        (([["1"]], [1]), {}, "M must hold numbers"),
        ((np.eye(2), [1, 1], [PSD(2)]), {}, "cones add up to size 3"),
        ((np.eye(2), [1, 1], [2]), {}, "cones must be"),
        ((np.eye(2), [1, 1]), {"lower": 1, "upper": 0}, "lower and upper"),
        ((np.eye(2), [1, 1]), {"lower": [0, np.nan]}, "lower has NaN"),
        ((np.eye(2), [1, 1], [Nonneg(2)]), {"lower": 0}, "not both"),
        ((np.eye(2), [1, 1]), {"tol": 0}, "tol"),
        ((np.eye(2), [1, 1]), {"max_iter": 1.5}, "max_iter"),
        ((np.eye(2), [1, 1]), {"method": "lemke"}, "method"),
        ((np.eye(2), [1, 1]), {"kappa": 1}, "options of"),
    ],
)
def test_bad_input_names_its_cause(arguments, options, words):
    with pytest.raises(InputError, match=words):
        solve(*arguments, **options)


def test_a_corrupt_sparse_matrix_is_refused():
    M = sp.eye_array(3, format="csr")
    M.indices[1] = 10**6
    with pytest.raises(InputError, match="not a valid sparse matrix"):
        solve(M, np.ones(3))


def test_too_large_is_refused_with_an_estimate():
    with pytest.raises(TooLargeError, match="GB"):
        solve(np.broadcast_to(1.0, (10**6, 10**6)), np.ones(10**6))
    cone = PSD(1000)
    with pytest.raises(TooLargeError, match="GB"):
        solve(sp.eye_array(cone.size), -np.ones(cone.size), [cone])


def test_importing_loads_no_optional_library():
    optional = "h5py", "matplotlib", "cvxpy", "click", "rich", "pymetis", "distributed", "torch"
    script = f"import conelcp, sys; print([name for name in {optional} if name in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"


def test_a_misspelt_option_is_named():
    with pytest.raises(TypeError, match=r"'maxiter' is not an option.*max_iter"):
        conelcp.solve([[1]], [-1], maxiter=5)


def test_help_needs_no_optional_package(monkeypatch):
    for name in ("cvxpy", "plot", "pyomo", "torch"):
        monkeypatch.delitem(vars(conelcp), name, raising=False)
        monkeypatch.setitem(sys.modules, f"conelcp.{name}", None)
    assert dict(inspect.getmembers(conelcp))["solve"] is conelcp.solve
