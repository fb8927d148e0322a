"""`check`, `solve_matrix`, the pictures, and how results print."""

import dataclasses
import io

import numpy as np
import pytest
from numpy.testing import assert_allclose

import conelcp
from conelcp import PSD, Albert, InputError, Nonneg, QuaternionPSD, SecondOrder, check, plot
from testbed.problems.generators import csizmadia, rescaled, solvable


def test_a_monotone_matrix(random):
    problem = solvable(random, [Nonneg(3), PSD(2)])
    report = check(*problem[:3], x=problem.x)
    assert (report.size, report.monotone, report.symmetric, report.witness) == (
        6,
        True,
        False,
        None,
    )
    assert max(report.residuals.values()) < 1e-13
    assert min(check(*problem[:3], x=problem.x + 0.1).residuals.values()) > 1e-3


def test_the_bound_on_kappa_is_proved_and_never_too_large(random):
    # The handicap of [1 a; 0 1] is a²/16 − 1/4, and Csizmadia's is at least 2^(2n − 8) − 1/4.
    assert check([[1, 6], [0, 1]]).kappa_lower_bound == pytest.approx(2, rel=1e-4)
    M = csizmadia(8).M
    report = check(M)
    products = report.witness * (M @ report.witness)
    assert 100 < report.kappa_lower_bound <= -products.sum() / (4 * products.clip(0).sum())
    assert "lower bound" in repr(report)
    problem = rescaled(solvable(random, [SecondOrder(3), PSD(2)]), np.array([1, 401]))
    assert 0 < check(*problem[:3]).kappa_lower_bound <= 100


@pytest.mark.parametrize("M", [[[1, 3], [3, 1]], [[-1, 0], [0, 1]], [[0, 1], [0, 0]]])
def test_a_proof_that_no_kappa_will_do(M):
    report = check(M)
    products = report.witness * (M @ report.witness)
    assert report.kappa_lower_bound == np.inf and products.max() <= 0 > products.min()


def test_answers_to_other_kinds_of_problem():
    program = conelcp.ConicProgram(None, [1], [[-1]], [-2], [Nonneg(1)])
    assert max(check(program, x=[2], y=[1]).residuals.values()) == 0
    assert check(program, x=[1], y=[1]).residuals["primal"] == 0.5
    friction = conelcp.contact.FrictionProblem(np.eye(3), [-1, 2, 0], [0.5])
    errors = check(friction, x=[1, -0.5, 0]).residuals
    assert errors["coulomb error"] < 1e-15 < 0.1 < errors["convex error"]
    assert check([[1]], [1], [conelcp.Zero(1)], x=[3]).residuals["residual"] == 3


@pytest.mark.parametrize("imaginary", [0, 1j])
def test_a_lyapunov_problem(imaginary, random):
    A, Q = random.standard_normal((2, 4, 4)) + imaginary * random.standard_normal((2, 4, 4))
    A, Q = A + 4 * np.eye(4), Q + Q.conj().T
    result = conelcp.solve_matrix(lambda X: A @ X + X @ A.conj().T, Q)
    X, S = result.x, result.s
    assert_allclose(S, A @ X + X @ A.conj().T + Q, atol=1e-12)
    assert_allclose(X @ S, 0, atol=1e-8)
    assert min(np.linalg.eigvalsh(X)[0], np.linalg.eigvalsh(S)[0]) > -1e-9


@pytest.mark.parametrize("cone", [QuaternionPSD(2), Albert()], ids=str)
def test_hypercomplex_matrices(cone, random):
    q = random.standard_normal(cone.size)
    result = conelcp.solve_matrix(lambda X: X, cone.unpack(q))
    assert_allclose(cone.pack(result.x), cone.project(-q), atol=1e-8)


@pytest.mark.parametrize(
    ("operator", "words"),
    [(lambda X: X @ X, "not linear"), (np.triu, "not symmetric"), (lambda X: X[:1], "shape")],
)
def test_bad_operators(operator, words):
    with pytest.raises(InputError, match=words):
        conelcp.solve_matrix(operator, -np.eye(2))


def test_pictures_show_the_history(random):
    problem = solvable(random, [Nonneg(4), PSD(3)])
    spectra = plot.Spectra(problem.cones)
    result = conelcp.solve(*problem[:3], method="wide", callback=spectra)
    figure = plot.overview(result, spectra, title=r"$\notmaths{$")
    assert figure.axes[0].lines[0].get_ydata().tolist() == [record.mu for record in result.history]
    assert len(spectra.eigenvalues) == result.iterations
    assert min(values.min() for values in spectra.eigenvalues.values()) > 0.1249
    figure.savefig(io.BytesIO())
    plot.overview(conelcp.solve([[1]], [1])).savefig(io.BytesIO())


def test_results_print_briefly_and_text_stays_text():
    result = conelcp.solve(np.eye(300), -np.ones(300))
    assert "solved" in repr(result) and len(repr(result)) < 400
    assert "<script>" not in dataclasses.replace(result, message="<script>")._repr_html_()
