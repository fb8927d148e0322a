"""Reading `.nl` files: their operators, their segments, and what is refused."""

import gzip
import math
import pickle

import numpy as np
import pytest
from nl_writer import EVERY_SEGMENT, expression, nl_bytes, paired, read_records
from numpy.testing import assert_allclose
from scipy.optimize import linear_sum_assignment

import conelcp
from conelcp._linalg.csr import from_dense
from conelcp._models.graph import MAX_NESTING
from conelcp._models.matching import matched_rows
from conelcp._models.operators import OPERATORS

UNARY = {
    15: abs,
    16: lambda a: -a,
    37: math.tanh,
    38: math.tan,
    39: math.sqrt,
    40: math.sinh,
    41: math.sin,
    42: math.log10,
    43: math.log,
    44: math.exp,
    45: math.cosh,
    46: math.cos,
    47: math.atanh,
    49: math.atan,
    50: math.asinh,
    51: math.asin,
    53: math.acos,
    77: lambda a: a * a,
    79: lambda a: 1 / (1 + math.exp(-a)),
}
TESTS = {
    "o22 v0 v1": lambda a, b: a < b,
    "o23 v0 v0": lambda a, b: True,
    "o24 v0 n0.3": lambda a, b: a == 0.3,
    "o28 v0 v1": lambda a, b: a >= b,
    "o29 v0 v0": lambda a, b: False,
    "o30 v0 v1": lambda a, b: True,
    "o34 o22 v0 v1": lambda a, b: a >= b,
    "o20 o22 v0 v1 o22 v0 n0": lambda a, b: a < b,
    "o21 o22 v0 v1 o29 v0 n0": lambda a, b: a < b,
    "o70 3 n1 n1 o22 v0 v1": lambda a, b: a < b,
    "o71 3 n0 n0 o22 v0 v1": lambda a, b: a < b,
    "o72 o22 v0 v1 n0 n1": lambda a, b: a >= b,
    "o73 o22 v0 v1 n0": lambda a, b: a >= b,
}
EXPRESSIONS = {
    **{f"o{code} o2 v0 v1": lambda a, b, f=f: f(a * b) for code, f in UNARY.items()},
    **{
        f"o35 {test} v0 o44 v1": lambda a, b, f=f: a if f(a, b) else math.exp(b)
        for test, f in TESTS.items()
    },
    "o0 v0 v1": lambda a, b: a + b,
    "o1 v0 v1": lambda a, b: a - b,
    "o3 v0 v1": lambda a, b: a / b,
    "o5 v0 v1": lambda a, b: a**b,
    "o5 o16 v0 n3": lambda a, b: -(a**3),
    "o6 v0 v1": lambda a, b: max(a - b, 0),
    "o11 3 n0.5 v0 v1": lambda a, b: min(0.5, a, b),
    "o12 5 n0 v0 n0.1 n0.2 v1": max,
    "o15 o1 v0 v1": lambda a, b: abs(a - b),
    "o48 v0 o16 v1": lambda a, b: math.atan2(a, -b),
    "o52 o3 n1 v0": lambda a, b: math.acosh(1 / a),
    "o54 3 v0 o54 3 v0 v1 n1 o2 v1 v1": lambda a, b: 2 * a + b + 1 + b * b,
    "o76 v0 n2.5": lambda a, b: a**2.5,
    "o78 n2 v1": lambda a, b: 2**b,
    "o80 o1 v0 n0.5 v1": lambda a, b: math.copysign(abs(a - 0.5) ** b, a - 0.5),
    # The branch that is not taken is undefined.
    "o35 o29 v0 n0 v1 o39 o16 v0": lambda a, b: b,
}


def differences(problem, x, step=1e-6):
    columns = [problem.F(x + step * e) - problem.F(x - step * e) for e in np.eye(len(x))]
    return np.transpose(columns) / (2 * step)


def test_every_operator_has_a_case():
    used = {int(word[1:]) for text in EXPRESSIONS for word in text.split() if word[0] == "o"}
    assert used == set(OPERATORS)


@pytest.mark.parametrize("text", EXPRESSIONS)
def test_value_and_derivative(text, tmp_path):
    problem = read_records(tmp_path, paired(text, "v1"), 2, 2)
    for x in ([0.35, 0.8], [0.9, 0.4]):
        assert problem.F(x)[0] == pytest.approx(EXPRESSIONS[text](*x), rel=1e-14)
        assert_allclose(problem.jacobian(x).toarray(), differences(problem, x), 1e-7, 1e-9)


def test_an_undefined_test_leaves_the_row_undefined(tmp_path):
    problem = read_records(tmp_path, paired("o35 o22 o43 v0 n0 n1 n2"), 1, 1)
    assert np.isnan(problem.F([-1])[0])


def test_definitions_are_chained_in_any_order(tmp_path):
    outer = [("V", 3, 1, 0), ("", 1, 2.0), *expression("o2 v2 v2")]
    inner = [("V", 2, 0, 0), *expression("o41 o2 v0 v1")]
    problem = read_records(tmp_path, [*paired("o2 v3 v2", "v3"), *outer, *inner], 2, 2)
    x, sine = [0.7, 1.3], math.sin(0.91)
    assert_allclose(problem.F(x), np.array([sine, 1]) * (2.6 + sine**2))
    assert_allclose(problem.jacobian(x).toarray(), differences(problem, x), 1e-7)


@pytest.mark.parametrize("order", [None, "<", ">"])
def test_every_segment_as_text_and_binary(order, tmp_path):
    problem = read_records(tmp_path, EVERY_SEGMENT, 2, 2, objectives=1, order=order)
    assert_allclose(
        [problem.x0, problem.lower, problem.upper], [[1.5, 0], [0, -np.inf], [10, np.inf]]
    )
    assert_allclose(problem.solve().x, [2, 7])


@pytest.mark.parametrize("order", [None, "<"])
def test_a_damaged_file_is_read_or_refused(order, tmp_path, random):
    data, path = nl_bytes(EVERY_SEGMENT, 2, 2, 1, order), tmp_path / "model.nl"
    for length in range(len(data) - 4):
        path.write_bytes(data[:length])
        with pytest.raises(conelcp.InputError, match=r"model\.nl"):
            conelcp.read(path)
    for _ in range(300):
        damaged = bytearray(data)
        damaged[random.integers(len(data))] = random.choice(list(b"\0\1\xff019-nov\n"))
        try:
            problem = conelcp.NLProblem(damaged.decode("latin-1"))
        except conelcp.InputError:
            continue
        assert problem.F(problem.x0).shape == problem.x0.shape


def test_compressed_and_windows_files_with_names(tmp_path):
    data = nl_bytes(paired("o0 o2 v0 v0 n1"), 1, 1).replace(b"\n", b"\r\n")
    (tmp_path / "m.nl.gz").write_bytes(gzip.compress(b"\xef\xbb\xbf" + data))
    (tmp_path / "m.col").write_text("price[é]\n", "utf-8")
    (tmp_path / "m.row").write_text("market\nobjective\n")
    problem = conelcp.read(tmp_path / "m.nl.gz")
    assert problem.names == ["price[é]"]
    assert "market (for price[é]) = 1" in problem.solve(max_iter=0).message


def test_a_long_sum_is_not_deep_but_nesting_is_limited(tmp_path):
    terms = 2 * MAX_NESTING
    problem = read_records(tmp_path, paired("o0 " * terms + "v0 " * terms + "n1"), 1, 1)
    assert problem.F([2]) == 2 * terms + 1
    deepest = read_records(tmp_path, paired("o16 " * MAX_NESTING + "v0"), 1, 1)
    assert deepest.jacobian([2]).toarray() == 1
    with pytest.raises(conelcp.InputError, match="nested more than 10,000"):
        read_records(tmp_path, paired("o16 " * (MAX_NESTING + 1) + "v0"), 1, 1)


FREE = [("b",), ("3",), ("C", 0), ("v", 0)]


@pytest.mark.parametrize(
    ("records", "sizes", "cause"),
    [
        ([*paired("v0"), ("O", 0, 0), ("v", 0)], (1, 1, 1), "objective"),
        ([*paired("v0"), ("G", 0, 1), ("", 0, 1.0)], (1, 1, 1), "objective"),
        (paired("v0"), (1, 1, 0, None, "0", 1), "integer"),
        ([*FREE, ("r",), ("2", 0.0)], (1, 1), "not square: row 0 is an inequality"),
        ([*FREE, ("r",), ("4", 0.0), ("4", 2.0)], (1, 2), "row 1 cannot hold.*misses by 2"),
        (
            [("b",), ("3",), ("3",), ("C", 0), ("v", 1), ("r",), ("5", 0, 1)],
            (2, 1),
            r"0 equations for 1 unpaired variable \(variable 1\)",
        ),
        ([*FREE, ("r",), ("5", 1, 1), ("5", 1, 1)], (1, 2), "complementary to several rows"),
        ([*FREE, ("r",), ("5", 1, 0)], (1, 1), "partner must be from 1 to 1"),
        (paired("o13 v0"), (1, 1), r"line 16: the operator o13 \(floor\)"),
        (paired("v1"), (1, 1), "never defined"),
        ([*paired("v1"), ("V", 1, 0, 0), ("v", 1)], (1, 1), "in terms of itself"),
        (paired("v0", bounds=("0", 2.0, 1.0)), (1, 1), "no room"),
        (paired("v0"), (10**12, 1), "too large"),
    ],
)
def test_refusals_name_their_cause(records, sizes, cause, tmp_path):
    with pytest.raises(conelcp.InputError, match=cause):
        read_records(tmp_path, records, *sizes)


def test_unused_variables_keep_their_start_and_constant_rows_are_checked(tmp_path):
    records = [("C", 0), *expression("o1 v0 n1"), ("C", 1), ("v", 2), ("x", 1), ("", 1, 7.0)]
    records += [("r",), ("5", 1, 1), ("1", 5.0), ("b",), ("2", 0.0), ("3",), ("4", 3.0)]
    assert_allclose(read_records(tmp_path, records, 3, 2).solve().x, [1, 7, 3])


def test_a_bound_that_its_row_does_not_declare_is_warned_of(tmp_path):
    with pytest.warns(UserWarning, match=r"opposite sign: row 0 \(for variable 0\)"):
        problem = read_records(tmp_path, paired("o1 v0 n9", bounds=("0", 0.0, 4.0)), 1, 1)
    assert problem.solve().x == 4


def test_an_equation_in_a_bounded_variable_must_hold(tmp_path):
    def equation(value):
        records = [("C", 0), *expression("o44 v0"), ("r",), ("4", value), ("b",), ("2", 0.0)]
        return read_records(tmp_path, records, 1, 1).solve(max_iter=50)

    assert equation(math.e).x == pytest.approx(1)
    unreachable = equation(0.5)
    assert unreachable.status != "solved"
    assert unreachable.x == 0


def test_a_fixed_variables_row_and_derivative_may_be_undefined(tmp_path):
    records = paired("o3 n1 v0", "o54 3 o39 v0 o44 v1 n-2")
    records[4] = ("4", 0.0)
    result = read_records(tmp_path, records, 2, 2).solve()
    assert result.status == "solved"
    assert_allclose(result.x, [0, math.log(2)])


def test_a_linear_model_can_be_proved_infeasible(tmp_path):
    rows = paired("o1 o1 v0 v1 n1", "o1 o1 v1 v0 n1", bounds=("2", 0.0))
    result = read_records(tmp_path, rows, 2, 2).solve()
    assert result.status == "infeasible"
    assert_allclose(result.certificate, [1, 1])


def test_shuffled_and_negated_equations_regain_their_monotone_order(tmp_path, random):
    """The optimality conditions of x ≥ 0 with Ax = b, whose multipliers are the free variables."""
    n, m = 12, 5
    A = random.standard_normal((m, n))
    K = np.block([[np.eye(n), -A.T], [A, np.zeros((m, m))]])
    rows = np.vstack([K[:n], random.permutation(K[n:] * random.choice([-1, 1], (m, 1)))])
    records = [("r",), *(("5", 1, i + 1) for i in range(n)), *[("4", 0.0)] * m]
    records += [("b",), *[("2", 0.0)] * n, *[("3",)] * m]
    for index, row in enumerate(rows.tolist()):
        records += [("J", index, n + m), *(("", *entry) for entry in enumerate(row))]
    problem = read_records(tmp_path, records, n + m, n + m)
    assert_allclose(problem.jacobian(problem.x0).toarray(), K)


@pytest.mark.parametrize("seed", range(5))
def test_the_matching_is_nearly_the_best(seed):
    random = np.random.default_rng(seed)
    scores = random.integers(1, 4, (60, 60)) * (random.random((60, 60)) < 0.04) * 1.0
    rows = matched_rows(from_dense(scores))
    columns = np.flatnonzero(rows >= 0)
    assert np.unique(rows[columns]).size == columns.size
    best = scores[linear_sum_assignment(scores, maximize=True)].sum()
    assert scores[rows[columns], columns].sum() == best


def test_it_is_saved_copied_and_checked_like_any_problem(tmp_path):
    problem = read_records(tmp_path, EVERY_SEGMENT, 2, 2, objectives=1, order="<")
    problem.save(tmp_path / "saved.conelcp")
    for copy in (conelcp.read(tmp_path / "saved.conelcp"), pickle.loads(pickle.dumps(problem))):
        assert_allclose(copy.solve(x0=[9, 9]).x, [2, 7])
    right, wrong = (conelcp.check(problem, x=x).residuals for x in ([2, 7], [2, 8]))
    assert max(right.values()) < 1e-12 < max(wrong.values())
    with pytest.raises(conelcp.InputError, match="law is not an option"):
        problem.solve(law="coulomb")
