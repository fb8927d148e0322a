"""Operators, dense matrices and sparse SDPs, at any size."""

from typing import Any

import numpy as np
import scipy.sparse

from testbed.problems.generators import Array, grid_operator


def lyapunov_problem(order: int, kind: str = "real", seed: int = 0) -> tuple[Any, Array]:
    """A solvable problem for X ↦ AX + XAᴴ: real, complex, singular or ill-conditioned."""
    random = np.random.default_rng(seed)
    G, H, Q = random.standard_normal((3, order, order))
    if kind == "complex":
        G, H, Q = (part + 1j * random.standard_normal(part.shape) for part in (G, H, Q))
    A = G @ G.conj().T / order + (H - H.conj().T) / order**0.5 + 0.1 * np.eye(order)
    Q = (Q + Q.conj().T) / 2
    if kind == "ill-conditioned":
        U = np.linalg.qr(G)[0]
        A = U * np.geomspace(1, 1e-4, order) @ U.T
    if kind == "singular":
        A = G[:, : order // 2] @ G[:, : order // 2].T / order
        X = project(Q)
        Q = X - Q - A @ X - X @ A
    adjoint = A.conj().T
    return (lambda X: A @ X + X @ adjoint), Q


def project(Z: Array) -> Array:
    values, vectors = np.linalg.eigh(Z)
    return vectors * values.clip(0) @ vectors.conj().T


def dense_half_space(side: int) -> Array:
    x, y = (grid.ravel() for grid in np.meshgrid(*[np.linspace(-1, 1, side)] * 2))
    h, distances = 2 / (side - 1), np.hypot(x[:, None] - x, y[:, None] - y)
    np.fill_diagonal(distances, h / 3.5255)
    return h * h / np.pi / distances


def obstacle_in_space(side: int) -> tuple[scipy.sparse.csr_matrix, Array]:
    """A membrane in the unit cube, pressed up in the middle and down elsewhere."""
    t = np.linspace(0, 1, side + 2)[1:-1] - 0.5
    squares = (t[:, None, None] ** 2 + t[:, None] ** 2 + t**2).ravel()
    M = scipy.sparse.csr_matrix(grid_operator(side, 3))
    M.indices, M.indptr = M.indices.astype(np.int32), M.indptr.astype(np.int32)
    return M * (6 * (side + 1) ** 2 / M[0, 0]), 1 - 8 * np.exp(-20 * squares)


def string_on_obstacle(n: int) -> tuple[scipy.sparse.dia_array, Array]:
    """The same in one dimension, where the edge of the contact set has many cells to cross."""
    M = scipy.sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n)) * n**2
    return M, 1 - 4 * np.exp(-200 * np.linspace(-0.5, 0.5, n) ** 2)


def maxcut(pattern: str, order: int, form: str = "dual") -> Any:
    """The max-cut relaxation of a banded graph, a grid or a tree with a few hubs, for CVXPY."""
    import cvxpy

    random = np.random.default_rng(0)
    if pattern == "hubs":
        nodes = np.arange(3, order)
        ends = np.r_[random.integers(nodes), np.arange(3).repeat(nodes.size)], np.tile(nodes, 4)
        W = scipy.sparse.coo_array((random.random(4 * nodes.size), ends), (order, order))
    else:
        offsets = range(1, 6) if pattern == "banded" else (1, 10)
        W = scipy.sparse.diags_array([random.random(order - k) for k in offsets], offsets=offsets)
    L = (scipy.sparse.diags_array((W + W.T).sum(1)) - W - W.T).tocsc() / 4
    if form == "primal":
        X = cvxpy.Variable((order, order), PSD=True)
        return cvxpy.Problem(cvxpy.Maximize(cvxpy.sum(cvxpy.multiply(L, X))), [cvxpy.diag(X) == 1])
    y = cvxpy.Variable(order)
    return cvxpy.Problem(cvxpy.Minimize(cvxpy.sum(y)), [cvxpy.diag(y) - L >> 0])


def nearest_correlation(form: str, order: int) -> Any:
    import cvxpy

    G = np.random.default_rng(0).uniform(-1, 1, (order, order))
    X = cvxpy.Variable((order, order), symmetric=True)
    gap = X - (G + G.T) / 2
    distance = cvxpy.norm(gap, "fro") if form == "norm" else cvxpy.sum_squares(gap)
    return cvxpy.Problem(cvxpy.Minimize(distance), [X >> 0, cvxpy.diag(X) == 1])
