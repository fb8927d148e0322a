"""What the message says about a model that is wrong."""

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

from conelcp import Free, solve_nonlinear
from testbed.problems.equilibria import exchange, membrane

NAMES = [f"u{index}" for index in range(36)]


def test_worst_rows_and_empty_rows_and_columns_by_name():
    def F(x):
        return [x[0] - 1, -2, x[0] * x[1] + 5]

    message = solve_nonlinear(F, [0, 0, 0], names=["wage", "rent", "tax"], max_iter=20).message
    assert "worst rows are: F[rent] = -2" in message
    assert "which no variable changes: F[rent]." in message
    assert "that change no row: tax." in message


@pytest.mark.parametrize("wrap", [scipy.sparse.csr_array, aslinearoperator])
@pytest.mark.parametrize("limit", [{"max_iter": 3}, {"time_limit": 0}])
def test_a_wrong_entry_of_the_jacobian_is_found(wrap, limit):
    model = membrane(6)
    error = scipy.sparse.csr_array(([98.0], ([20], [21])), (36, 36))
    wrong = model._replace(jacobian=lambda x: wrap(model.jacobian(x) + error))
    message = wrong.solve(names=NAMES, **limit).message
    assert "derivative of F[u20] by u21 is 49 by `jacobian`, but -49 by differences" in message
    assert "Raise" not in message


def test_a_missing_entry_of_the_sparsity_is_found():
    model = membrane(6)
    pattern = model.jacobian(model.x0).toarray()
    pattern[7, 8] = 0
    message = model._replace(jacobian=None).solve(sparsity=pattern, max_iter=2).message
    assert "derivative of F[7] by" in message
    assert "Correct `sparsity` first" in message


@pytest.mark.parametrize(
    ("F", "slope", "start"),
    [
        (lambda x: np.abs(x) + 1, np.sign, 0),
        (lambda x: np.log(x) + 100, lambda x: 1 / x, 1e-30),
        (lambda x: 1e15 + x, np.ones_like, 1),
        (lambda x: np.sin(1e5 * x) + 2, lambda x: 1e5 * np.cos(1e5 * x), 1),
        (lambda x: np.float32(x) ** 2 + 1, lambda x: 2 * x, 1),
    ],
    ids=["kink", "tiny", "huge constant", "wavy", "single precision"],
)
def test_a_right_jacobian_is_not_blamed(F, slope, start):
    message = solve_nonlinear(F, [start], Free(1), slope, max_iter=0).message
    assert "Raise max_iter" in message
    assert "disagrees" not in message


def test_only_the_conditions_in_conflict_are_named():
    """The first two prices must each exceed the other, which also defeats the third's row."""
    M = np.array([[1.0, -1, 0, 0], [-1, 1, 0, 0], [1, -1, 0, 0], [0, 0, 0, 1]])
    q = np.array([-1, -1, 0.5, -1])
    result = solve_nonlinear(lambda x: M @ x + q, np.zeros(4), jacobian=M, names=list("abcd"))
    assert result.status == "infeasible"
    assert result.message.endswith(("bounds: F[a], F[b].", "bounds: F[b], F[c]."))
    assert (result.certificate @ M <= 1e-12).all() and result.certificate @ q < 0


def test_a_constant_jacobian_that_is_only_approximate_proves_nothing():
    def F(x):
        return np.maximum(x - 1e5, 0) - 1

    assert solve_nonlinear(F, [0], jacobian=[[0.0]], max_iter=30).status != "infeasible"


def test_a_leak_shows_in_the_row_of_the_numeraire():
    names = ["labour", *"abcdefg"]
    assert "Note" not in exchange(5, 0).solve(names=names).message
    result = exchange(5, 0, lost=0.01).solve(names=names)
    assert result.status == "solved"
    assert f"Note: labour is fixed, and its row is {result.s[0]:.3g}" in result.message


def test_other_fixed_variables_get_no_note():
    model = membrane(6)
    for level, count in ((0, 1), (0.5, 6)):
        lower, upper = np.zeros(36), np.ones(36)
        lower[:count] = upper[:count] = level
        assert "Note" not in model._replace(lower=lower, upper=upper).solve().message
