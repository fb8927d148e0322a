"""Seeded families of LCPs from applications. Each function returns M and q."""

from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from numpy.random import default_rng

from testbed.problems.large import dense_half_space


def bimatrix_game(n: int = 20, seed: int = 0) -> tuple[Any, Any]:
    """Nash equilibrium of a random n by n game with positive costs, in the textbook form."""
    A, B = 1 + default_rng(seed).random((2, n, n))
    return np.block([[np.zeros((n, n)), A], [B.T, np.zeros((n, n))]]), -np.ones(2 * n)


def rescaled_monotone(n: int = 50, spread: float = 3.0, seed: int = 0) -> tuple[Any, Any]:
    """A P*(kappa) matrix: a singular monotone one with its rows and columns scaled apart."""
    rng = default_rng(seed)
    B, S, z = rng.standard_normal((n, n // 2)), rng.standard_normal((n, n)), rng.standard_normal(n)
    rows, columns = 10 ** rng.uniform(-spread, spread, (2, n))
    M, x = rows[:, None] * (B @ B.T + S - S.T) * columns, z.clip(0)
    return M, x - z - M @ x


def rigid_body(
    contacts: int = 20, facets: int = 4, per_body: int = 3, mass_ratio: float = 10, seed: int = 0
) -> tuple[Any, Any]:
    """One Anitescu-Potra step of a pile of spheres with polyhedral friction (copositive)."""
    rng, bodies = default_rng(seed), max(2, contacts // per_body)
    mass = mass_ratio ** rng.random(bodies)
    inverse = (1 / (mass[:, None] * [1, 1, 1, 0.4, 0.4, 0.4])).ravel()
    N, D = np.zeros((contacts, 6 * bodies)), np.zeros((contacts, facets, 6 * bodies))
    angle = 2 * np.pi * np.arange(facets) / facets
    for c in range(contacts):
        a = c % bodies
        b = a - rng.integers(1, 6)
        normal = np.array([0, 0, 1]) + 0.5 * rng.standard_normal(3)
        normal /= np.linalg.norm(normal)
        tangents = np.c_[np.cos(angle), np.sin(angle)] @ scipy.linalg.null_space(normal[None]).T
        for body, sign in [(a, 1)] + [(b, -1)] * int(b >= 0):
            N[c, 6 * body : 6 * body + 3] = sign * normal
            D[c, :, 6 * body : 6 * body + 6] = np.c_[sign * tangents, np.cross(-normal, tangents)]
    J = np.r_[N, D.reshape(-1, 6 * bodies)]
    velocity = (0.1 * rng.standard_normal((bodies, 6)) - [0, 0, 0.0981, 0, 0, 0]).ravel()
    E = np.kron(np.eye(contacts), np.ones((facets, 1)))
    M = np.block(
        [
            [J * inverse @ J.T, np.r_[np.zeros((contacts, contacts)), E]],
            [0.5 * np.eye(contacts), -E.T, np.zeros((contacts, contacts))],
        ]
    )
    return M, np.r_[J @ velocity, np.zeros(contacts)]


def _generator(x: Any, drift: Any, variance: Any) -> Any:
    h = x[1] - x[0]
    down, up = (
        np.maximum(-drift, 0) / h + variance / (2 * h * h),
        np.maximum(drift, 0) / h + variance / (2 * h * h),
    )
    down[0] = up[-1] = 0
    return sp.diags_array([down[1:], -down - up, up[:-1]], offsets=[-1, 0, 1])


def optimal_stopping(n: int = 1000, dimensions: int = 1, seed: int = 0) -> tuple[Any, Any]:
    """Upwind HJB of a firm's exit, n points a dimension (an M-matrix); x is value less scrap."""
    x = np.linspace(0.1, 1, n)
    A, profit = _generator(x, np.full(n, -0.01), (0.1 * x) ** 2), np.sqrt(x)
    if dimensions == 2:
        A = sp.kronsum(A, _generator(x, 0.2 * (0.5 - x), np.full(n, 0.01)))
        profit = np.outer(0.5 + x, profit).ravel()
    M = (0.05 * sp.eye_array(profit.size) - A).tocsr()
    return M, 0.05 * (10 + default_rng(seed).random()) - profit


def deconvolution_data(
    n: int = 500, width: float = 5.0, noise: float = 1e-3, seed: int = 0
) -> tuple[Any, Any]:
    """The A and b behind `nnls_gram`: spikes under a Gaussian blur."""
    rng = default_rng(seed)
    A = np.exp(-(((np.arange(2 * n)[:, None] / 2 - np.arange(n)) / width) ** 2) / 2)
    return A, A @ (rng.random(n) * (rng.random(n) < 0.05)) + noise * rng.standard_normal(2 * n)


def nnls_gram(
    n: int = 500, width: float = 5.0, noise: float = 1e-3, seed: int = 0
) -> tuple[Any, Any]:
    """Nonnegative deconvolution through its numerically singular Gram matrix."""
    A, b = deconvolution_data(n, width, noise, seed)
    return A.T @ A, -A.T @ b


def tiny(n: int = 10, seed: int = 0) -> tuple[Any, Any]:
    """A small dense LCP with an unsymmetric positive definite M."""
    rng = default_rng(seed)
    G, H = rng.standard_normal((2, n, n))
    return G @ G.T + H - H.T + 0.1 * np.eye(n), rng.standard_normal(n)


def unsolvable(n: int = 100, sparse: bool = False, seed: int = 0) -> tuple[Any, Any]:
    """A feasible, irreducible, non-monotone LCP that has no solution."""
    # Row 0 forces x1 >= 1, but s1 > 0 throughout, so x1 s1 > 0.
    rng = default_rng(seed)
    if sparse:
        M = sp.diags_array([-1.2, 2.5, -0.8], offsets=[-1, 0, 1], shape=(n, n)).tolil()
    else:
        M = tiny(n, seed)[0] / n
    q = rng.standard_normal(n)
    M[0, :], M[1, :] = 0, 0
    M[0, 1], M[0, 2], M[1, 0], M[1, 2], q[0], q[1] = 1, -1, 1, 1, -1, 1
    return M.tocsr() if sparse else M, q


def rough_sphere(side: int = 32, seed: int = 0) -> tuple[Any, Any]:
    """A rough sphere pressed on an elastic half-space, on side² boundary elements."""
    x, y = np.meshgrid(*[np.linspace(-1, 1, side)] * 2)
    roughness = 0.01 * default_rng(seed).standard_normal(x.size)
    return dense_half_space(side), (x * x + y * y).ravel() / 2 - 0.4 + roughness


def journal_bearing(n: int = 100, seed: int = 0) -> tuple[Any, Any]:
    """The pressure in a bearing with cavitation, on an n by n grid."""
    eccentricity, hx, hy = default_rng(seed).uniform(0.5, 0.9), 2 * np.pi / (n + 1), 20 / (n + 1)
    angle, D = hx * np.arange(1, n + 2), sp.eye_array(n + 1, n) - sp.eye_array(n + 1, n, k=-1)
    middle, node = (
        sp.diags_array((1 + eccentricity * np.cos(at)) ** 3) for at in (angle - hx / 2, angle[:-1])
    )
    M = sp.kron(sp.eye_array(n), D.T @ middle @ D) / hx**2 + sp.kron(D.T @ D, node) / hy**2
    return M.tocsr(), np.tile(-eccentricity * np.sin(angle[:-1]), n)


def murty(n: int = 100, seed: int = 0) -> tuple[Any, Any]:
    """A triangular P-matrix on which Lemke's method takes 2ⁿ pivots; transposed for odd seeds."""
    M = np.eye(n) + 2 * np.triu(np.ones((n, n)), 1)
    return M.T if seed % 2 else M, -np.ones(n)


def fathi(n: int = 100, seed: int = 0) -> tuple[Any, Any]:
    """The positive definite counterpart of Murty's matrix."""
    M, q = murty(n, seed)
    return M.T @ M, q


def arrow(n: int = 20000, dense: int = 5, seed: int = 0) -> tuple[Any, Any]:
    """Monotone, unsymmetric and tridiagonal, with a few dense rows and columns."""
    rng = default_rng(seed)
    band = sp.diags_array([-1.2, 2.5, -0.8], offsets=[-1, 0, 1], shape=(n, n))
    U, V = rng.standard_normal((2, n, dense))
    M = sp.block_array([[band, U], [0.1 * V.T / n**0.5 - U.T, np.eye(dense)]])
    return M.tocsr(), rng.standard_normal(n + dense)
