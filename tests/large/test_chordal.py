"""Sparse matrix blocks split into cliques, and matrix variables under a quadratic objective."""

from itertools import islice

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

import conelcp
from conelcp import PSD, HermitianPSD, Zero
from conelcp._driver import workspace
from conelcp._driver.stages import decomposition
from conelcp._linalg.cliques import clique_tree, complete
from conelcp._methods.method import Interpreted
from conelcp.cvxpy import ConeLCP
from testbed.problems.large import nearest_correlation

ORDER = 100


def edges(pattern):
    nodes, random = np.arange(1, ORDER), np.random.default_rng(0)
    if pattern == "band":
        return np.r_[nodes, nodes[1:]], np.r_[nodes - 1, nodes[1:] - 2]
    if pattern == "arrow":
        return np.r_[nodes, nodes[1:]], np.r_[0 * nodes, nodes[1:] - 1]
    if pattern == "pieces":  # with isolated vertices
        return nodes[nodes % 7 > 1], nodes[nodes % 7 > 1] - 1
    shuffled = random.permutation(ORDER)
    return np.r_[shuffled, shuffled[:10]], np.r_[np.roll(shuffled, 1), shuffled[50:60]]


def weights(pattern, cone):
    rows, columns = edges(pattern)
    real, imaginary = np.random.default_rng(1).standard_normal((2, rows.size))
    values = real + 1j * imaginary if isinstance(cone, HermitianPSD) else real
    W = scipy.sparse.coo_array((values, (rows, columns)), (ORDER, ORDER)).toarray()
    return cone.pack(W + W.conj().T)


def diagonal_of(cone):
    return scipy.sparse.eye_array(cone.size, format="csr")[cone.pack(np.eye(ORDER)).nonzero()[0]]


@pytest.fixture
def sizes(monkeypatch):
    """The size of each problem that gets a Newton system, and the flops of its factors."""
    seen, make = [], workspace.NewtonSystem

    def spy(matrix, *arguments):
        system = make(matrix, *arguments)
        seen.append((matrix.rows, system.factors.flops))
        return system

    monkeypatch.setattr(workspace, "NewtonSystem", spy)
    return seen


@pytest.mark.parametrize("form", ["inequality", "variable"])
@pytest.mark.parametrize("cone", [PSD(ORDER), HermitianPSD(ORDER)], ids=str)
@pytest.mark.parametrize("pattern", ["band", "arrow", "pieces", "cycle"])
def test_a_split_solves_the_original_program(pattern, cone, form, sizes):
    W, D, ones = weights(pattern, cone), diagonal_of(cone), np.ones(ORDER)
    if form == "inequality":
        result = conelcp.solve_conic(None, ones, -D.T, -W, [cone])
        y, X = result.x, result.y
    else:
        A = scipy.sparse.vstack([D, -scipy.sparse.eye_array(cone.size)])
        b = np.r_[ones, np.zeros(cone.size)]
        result = conelcp.solve_conic(None, -W, A, b, [Zero(ORDER), cone])
        y, X = result.y[:ORDER], result.x
    assert result.status == "solved"
    assert len(sizes) == 1 and sizes[0][0] < cone.size / 2
    assert_allclose(D @ X, 1, atol=1e-7)
    assert pytest.approx(y.sum(), rel=1e-7) == W @ X
    assert min(np.linalg.eigvalsh(cone.unpack(v))[0] for v in (X, D.T @ y - W)) > -1e-7


def test_verdicts_and_limits_of_a_split_program():
    cone = PSD(ORDER)
    W, D, ones = weights("band", cone), diagonal_of(cone), np.ones(ORDER)
    assert conelcp.solve_conic(None, -ones, -D.T, -W, [cone]).status == "unbounded"
    A, b = scipy.sparse.vstack([ones[None], -D.T]), np.r_[1, -W]
    result = conelcp.solve_conic(None, ones, A, b, [Zero(1), cone])
    assert result.status == "infeasible"
    assert b @ result.certificate < 0
    assert_allclose(A.T @ result.certificate, 0, atol=1e-12)
    assert np.linalg.eigvalsh(cone.unpack(result.certificate[1:]))[0] > -1e-12
    stopped = conelcp.solve_conic(None, ones, -D.T, -W, [cone], max_iter=9)
    assert stopped.status == "max_iter" and stopped.residual < 1e-2


def test_the_whole_block_takes_over_from_a_split_that_fails(monkeypatch, sizes):
    monkeypatch.setattr(decomposition, "Adaptive", lambda problem: Interpreted(iter(())))
    cone = PSD(ORDER)
    A, b = -diagonal_of(cone).T, -weights("band", cone)
    assert conelcp.solve_conic(None, np.ones(ORDER), A, b, [cone]).status == "solved"
    assert sizes[-1][0] == ORDER + cone.size


@pytest.mark.parametrize("rank", [1, 2, ORDER])
@pytest.mark.parametrize("pattern", ["arrow", "pieces", "cycle"])
def test_completion_keeps_the_cliques_and_is_semidefinite(pattern, rank):
    rows, columns = edges(pattern)
    cliques, _ = clique_tree(ORDER, rows, columns, lambda vertices, own, pairs: vertices**3)
    known = np.zeros((ORDER, ORDER), bool)
    for vertices, shared, parent in cliques:
        assert set(shared) == {v for v in vertices if known[v, v]}  # the running intersection
        assert set(shared) <= set(cliques[parent].vertices)
        known[np.ix_(vertices, vertices)] = True
    assert known[rows, columns].all() and known.mean() < 0.2
    V = np.random.default_rng(0).standard_normal((ORDER, rank))
    full = np.zeros((ORDER, ORDER))
    blocks = [V[vertices] @ V[vertices].T for vertices, _, _ in cliques]
    for j, (column, raised) in enumerate(complete(blocks, cliques)):
        full[j, : j + 1] = full[: j + 1, j] = np.append(column, V[j] @ V[j])
        assert 0 <= raised <= 1e-13 * full[j, j]
    assert_allclose(full[known], (V @ V.T)[known], rtol=1e-14, atol=1e-14)
    assert np.linalg.eigvalsh(full)[0] > -1e-11


@pytest.mark.parametrize("form", ["squares", "norm"])
def test_a_distance_costs_a_factor_of_the_variable_only(form, sizes):
    model = nearest_correlation(form, 20)
    expected = model.solve(solver="CLARABEL")
    assert model.solve(solver=ConeLCP()) == pytest.approx(expected, rel=1e-6)
    assert sizes[0][1] < 2 * PSD(20).size ** 3 / 3


def test_the_whole_block_goes_on_from_where_a_split_stopped(monkeypatch):
    cone, adaptive = PSD(ORDER), decomposition.Adaptive
    program = None, np.ones(ORDER), -diagonal_of(cone).T, -weights("band", cone), [cone]
    monkeypatch.setattr(
        decomposition, "Adaptive", lambda problem: Interpreted(islice(adaptive(problem), 8))
    )
    result = conelcp.solve_conic(*program)
    assert result.status == "solved"
    assert result.history[8].mu < 10 * result.history[7].mu < result.history[0].mu


def test_a_split_that_stops_near_the_end_is_finished_on_its_cliques(monkeypatch, sizes):
    cone, adaptive = PSD(ORDER), decomposition.Adaptive
    program = None, np.ones(ORDER), -diagonal_of(cone).T, -weights("band", cone), [cone]
    early = conelcp.solve_conic(*program).iterations - 2  # the last but one may pass unverified
    monkeypatch.setattr(
        decomposition, "Adaptive", lambda problem: Interpreted(islice(adaptive(problem), early))
    )
    result = conelcp.solve_conic(*program)
    assert result.status == "solved" and result.iterations > early
    assert max(size for size, _ in sizes) < cone.size / 2
