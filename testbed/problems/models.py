"""Seeded ordinary applications, as CVXPY problems."""

from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from numpy.random import default_rng


def _features(rng: Any, m: Any, n: Any, density: Any) -> Any:
    if density == 1:
        return rng.standard_normal((m, n))
    return sp.random_array(
        (m, n), density=density, random_state=rng, data_sampler=rng.standard_normal
    ).tocsr()


def lasso(m: int = 500, n: int = 2000, density: float = 1, seed: int = 0) -> cp.Problem:
    """Least squares with an l1 penalty; m samples, n features."""
    rng = default_rng(seed)
    A = _features(rng, m, n, density)
    b = A @ (rng.standard_normal(n) * (rng.random(n) < 0.05)) + 0.1 * rng.standard_normal(m)
    x = cp.Variable(n)
    weight = 0.1 * abs(A.T @ b).max()
    return cp.Problem(cp.Minimize(cp.sum_squares(A @ x - b) / 2 + weight * cp.norm1(x)))


def svm(
    m: int = 5000, n: int = 50, density: float = 1, hard: bool = False, seed: int = 0
) -> cp.Problem:
    """Soft-margin SVM on overlapping classes; `hard` asks for a hard margin and is infeasible."""
    rng = default_rng(seed)
    A = _features(rng, m, n, density)
    score = A @ rng.standard_normal(n)
    y = np.sign(score + 0.5 * score.std() * rng.standard_normal(m))
    w, b = cp.Variable(n), cp.Variable()
    margin = cp.multiply(y, A @ w + b)
    if hard:
        return cp.Problem(cp.Minimize(cp.sum_squares(w)), [margin >= 1])
    return cp.Problem(cp.Minimize(cp.sum_squares(w) / 2 + cp.sum(cp.pos(1 - margin))))


def portfolio(n: int = 3000, k: int = 50, variant: str = "qp", seed: int = 0) -> cp.Problem:
    """Factor-model portfolio with a budget row: qp, socp, dense, infeasible, unbounded or dpp."""
    rng = default_rng(seed)
    F, d = 0.03 * rng.standard_normal((n, k)), 0.1 + 0.3 * rng.random(n)
    mu = 0.05 + 0.03 * rng.standard_normal(n)
    if variant == "dpp":
        mu = cp.Parameter(n, value=mu)
    w, f = cp.Variable(n), cp.Variable(k)
    rows, own = [cp.sum(w) == 1, f == F.T @ w], cp.multiply(d, w)
    if variant == "unbounded":
        return cp.Problem(cp.Maximize(mu @ w - cp.sum_squares(f)), rows)
    if variant == "dense":
        risk = cp.quad_form(w, cp.psd_wrap(F @ F.T + np.diag(d**2)))
        return cp.Problem(cp.Maximize(mu @ w - 5 * risk), [rows[0], w >= 0])
    if variant in ("socp", "infeasible"):
        limit = 0.05 if variant == "socp" else 0.9 / np.sqrt(np.sum(d**-2.0))
        return cp.Problem(
            cp.Maximize(mu @ w), [*rows, w >= 0, cp.norm(cp.hstack([f, own])) <= limit]
        )
    return cp.Problem(
        cp.Maximize(mu @ w - 5 * (cp.sum_squares(f) + cp.sum_squares(own))), [*rows, w >= 0]
    )


def tv_denoise(n: int = 100, seed: int = 0) -> cp.Problem:
    """Isotropic total-variation denoising of an n by n image."""
    i, j = np.mgrid[:n, :n] / n
    image = ((i - 0.4) ** 2 + (j - 0.5) ** 2 < 0.07) + 0.5 * (i > 0.7)
    image = image + 0.1 * default_rng(seed).standard_normal((n, n))
    U = cp.Variable((n, n))
    return cp.Problem(cp.Minimize(cp.sum_squares(U - image) / 2 + 0.15 * cp.tv(U)))


def trend_filter(n: int = 10000, order: int = 2, weight: float = 50.0, seed: int = 0) -> cp.Problem:
    """L1 trend filtering of a random walk of length n."""
    y = 7 + 0.01 * np.cumsum(default_rng(seed).standard_normal(n))
    x = cp.Variable(n)
    return cp.Problem(cp.Minimize(cp.sum_squares(x - y) / 2 + weight * cp.norm1(cp.diff(x, order))))


def optimal_transport(n: int = 200, excess: float = 0.0, seed: int = 0) -> cp.Problem:
    """Transport between two clouds of n points; a mass `excess` makes it infeasible."""
    rng = default_rng(seed)
    C = ((rng.random((n, 1, 2)) - rng.random((1, n, 2))) ** 2).sum(2)
    a, b = rng.dirichlet(np.ones(n)), rng.dirichlet(np.ones(n)) * (1 + excess)
    P = cp.Variable((n, n), nonneg=True)
    return cp.Problem(cp.Minimize(cp.sum(cp.multiply(C, P))), [P.sum(1) == a, P.sum(0) == b])


def grid_edges(n: Any) -> Any:
    index = np.arange(n * n).reshape(n, n)
    return np.r_[index[:-1].ravel(), index[:, :-1].ravel()], np.r_[
        index[1:].ravel(), index[:, 1:].ravel()
    ]


def incidence(tail: Any, head: Any, nodes: Any) -> Any:
    k = np.arange(tail.size)
    return sp.csr_array(
        (np.repeat([1.0, -1], k.size), (np.r_[tail, head], np.r_[k, k])), (nodes, k.size)
    )


def min_cost_flow(n: int = 70, variant: str = "plain", seed: int = 0) -> cp.Problem:
    """Min-cost flow on an n by n grid: plain, infeasible (one node starved) or unbounded."""
    rng = default_rng(seed)
    a, b = grid_edges(n)
    N = incidence(np.r_[a, b], np.r_[b, a], n * n)
    m = N.shape[1]
    cost, capacity = rng.integers(1, 100, m).astype(float), rng.integers(10, 100, m).astype(float)
    supply = N @ np.floor(capacity * rng.random(m) * 0.5)
    f = cp.Variable(m, nonneg=True)
    if variant == "infeasible":
        more = capacity[N[[0]].toarray()[0] > 0].sum() + 1 - supply[0]
        supply[0], supply[-1] = supply[0] + more, supply[-1] - more
    if variant == "unbounded":
        cost[0] = -cost[m // 2] - 1
        return cp.Problem(cp.Minimize(cost @ f), [N @ f == supply])
    return cp.Problem(cp.Minimize(cost @ f), [N @ f == supply, f <= capacity])


def powered_descent(steps: int = 100, flight: float = 80.0, seed: int = 0) -> cp.Problem:
    """Mars landing by lossless convexification, in SI units; flight=40 is infeasible."""
    dt, g, wet, dry, alpha, low, high = (
        flight / steps,
        np.array([[0], [0], [-3.71]]),
        1905,
        1505,
        4.53e-4,
        4972,
        13260,
    )
    r, v, u = cp.Variable((3, steps + 1)), cp.Variable((3, steps + 1)), cp.Variable((3, steps))
    z, s = cp.Variable(steps + 1), cp.Variable(steps)
    z0 = np.log(wet - alpha * high * dt * np.arange(steps))
    dz, start = z[:-1] - z0, np.array([2000, 0, 1500]) + 20 * default_rng(seed).standard_normal(3)
    rows = [
        r[:, 0] == start,
        v[:, 0] == [100, 0, -75],
        z[0] == np.log(wet),
        r[:, -1] == 0,
        v[:, -1] == 0,
        z[-1] >= np.log(dry),
        v[:, 1:] == v[:, :-1] + dt * (u + g),
        r[:, 1:] == r[:, :-1] + dt / 2 * (v[:, 1:] + v[:, :-1]),
        z[1:] == z[:-1] - alpha * dt * s,
        cp.norm(u, axis=0) <= s,
        s >= cp.multiply(low * np.exp(-z0), 1 - dz + cp.square(dz) / 2),
        s <= cp.multiply(high * np.exp(-z0), 1 - dz),
        np.tan(np.radians(4)) * cp.norm(r[:2], axis=0) <= r[2],
    ]
    return cp.Problem(cp.Maximize(z[-1]), rows)


def hanging_chain(links: int = 200) -> cp.Problem:
    """A chain of length 2 between (0, 1) and (1, 1); 1,000 links give 545.3959307."""
    x, y = cp.Variable(links + 1), cp.Variable(links + 1)
    rows = [x[0] == 0, x[-1] == 1, y[0] == 1, y[-1] == 1]
    return cp.Problem(
        cp.Minimize(cp.sum(y)), [*rows, cp.diff(x) ** 2 + cp.diff(y) ** 2 <= (2 / links) ** 2]
    )


def matrix_completion(n: int = 30, rank: int = 3, seen: float = 0.4, seed: int = 0) -> cp.Problem:
    """Nuclear-norm completion of an n by n matrix."""
    rng = default_rng(seed)
    T, (i, j) = (
        rng.standard_normal((n, rank)) @ rng.standard_normal((rank, n)),
        np.nonzero(rng.random((n, n)) < seen),
    )
    X = cp.Variable((n, n))
    return cp.Problem(cp.Minimize(cp.normNuc(X)), [X[i, j] == T[i, j]])


def nearest_correlation(n: int = 50, variant: str = "squares", seed: int = 0) -> cp.Problem:
    """Nearest correlation matrix: squares, fro (the norm itself) or infeasible."""
    G = default_rng(seed).uniform(-1, 1, (n, n))
    X = cp.Variable((n, n), symmetric=True)
    gap, rows = X - (G + G.T) / 2, [X >> 0, cp.diag(X) == 1]
    rows += [X[0, 1] == 0.9, X[1, 2] == 0.9, X[0, 2] == 0.5] * (variant == "infeasible")
    return cp.Problem(
        cp.Minimize(cp.norm(gap, "fro") if variant == "fro" else cp.sum_squares(gap)), rows
    )


def _stable(rng: Any, n: Any, margin: Any) -> Any:
    A = rng.standard_normal((n, n)) / np.sqrt(n)
    return A - (np.linalg.eigvals(A).real.max() + margin) * np.eye(n)


def lyapunov(n: int = 30, margin: float = 0.1, seed: int = 0) -> cp.Problem:
    """Least-trace Lyapunov matrix; a negative stability `margin` is infeasible."""
    A, P = _stable(default_rng(seed), n, margin), cp.Variable((n, n), symmetric=True)
    return cp.Problem(cp.Minimize(cp.trace(P)), [P >> np.eye(n), A.T @ P + P @ A << -np.eye(n)])


def banded_maxcut(n: int = 300, band: int = 5, form: str = "dual", seed: int = 0) -> cp.Problem:
    """Max-cut relaxation of a banded graph, as a sparse LMI (dual) or on a matrix (primal)."""
    rng = default_rng(seed)
    W = sp.diags_array([rng.random(n - k) for k in range(1, band + 1)], offsets=range(1, band + 1))
    L = (sp.diags_array((W + W.T).sum(1)) - W - W.T).tocsc() / 4
    if form == "primal":
        X = cp.Variable((n, n), PSD=True)
        return cp.Problem(cp.Maximize(cp.sum(cp.multiply(L, X))), [cp.diag(X) == 1])
    y = cp.Variable(n)
    return cp.Problem(cp.Minimize(cp.sum(y)), [cp.diag(y) - L >> 0])


def small_blocks(blocks: int = 500, order: int = 4, seed: int = 0) -> cp.Problem:
    """A chain of many small LMIs, each on five neighbouring variables."""
    rng = default_rng(seed)
    x, rows, cost = cp.Variable(blocks + 4), [], np.zeros(blocks + 4)
    for b in range(blocks):
        F = rng.standard_normal((order, order, 5))
        F = F + F.transpose(1, 0, 2)
        cost[b : b + 5] += np.einsum("iik->k", F)
        rows.append(
            cp.reshape(F.reshape(-1, 5) @ x[b : b + 5], (order, order), order="F") + np.eye(order)
            >> 0
        )
    return cp.Problem(cp.Minimize(cost @ x), rows)


def _state(rng: Any, n: Any, rank: Any) -> Any:
    G = rng.standard_normal((n, rank)) + 1j * rng.standard_normal((n, rank))
    return G @ G.conj().T / np.linalg.norm(G) ** 2


def state_discrimination(n: int = 16, states: int = 6, seed: int = 0) -> cp.Problem:
    """The best measurement to tell mixed quantum states of dimension n apart."""
    rng = default_rng(seed)
    E = [cp.Variable((n, n), hermitian=True) for _ in range(states)]
    gain = sum(cp.real(cp.sum(cp.multiply(_state(rng, n, 3).conj(), e))) for e in E) / states
    return cp.Problem(cp.Maximize(gain), [e >> 0 for e in E] + [sum(E) == np.eye(n)])


def p_norm(m: int = 2000, n: int = 30, p: float = 1.7, seed: int = 0) -> cp.Problem:
    """Regression in the p-norm, through towers of cones."""
    rng = default_rng(seed)
    return cp.Problem(
        cp.Minimize(
            cp.pnorm(rng.standard_normal((m, n)) @ cp.Variable(n) - rng.standard_t(3, m), p)
        )
    )


def model_predictive_control(
    steps: int = 50, states: int = 12, target: float = 0.0, seed: int = 0
) -> cp.Problem:
    """Steer a marginally stable system with bounded inputs; a `target` of 100 is out of reach."""
    rng = default_rng(seed)
    A = np.eye(states) + 0.1 * rng.standard_normal((states, states))
    A, B = A / np.abs(np.linalg.eigvals(A)).max(), rng.standard_normal((states, states // 3))
    x, u = cp.Variable((states, steps + 1)), cp.Variable((B.shape[1], steps))
    rows = [x[:, 1:] == A @ x[:, :-1] + B @ u, cp.abs(u) <= 1]
    rows += [x[:, 0] == 3 * rng.standard_normal(states), x[:, -1] == target]
    return cp.Problem(cp.Minimize(cp.sum_squares(x) + cp.sum_squares(u)), rows)


def unscaled_regression(m: int = 1000, n: int = 30, seed: int = 0) -> cp.Problem:
    """L1 regression on columns whose units range over eight decades."""
    rng = default_rng(seed)
    X = rng.standard_normal((m, n)) * 10 ** rng.uniform(-3, 5, n)
    return cp.Problem(cp.Minimize(cp.norm1(X @ cp.Variable(n) - 1e3 * rng.standard_t(2, m))))


def huber_regression(m: int = 3000, n: int = 40, seed: int = 0) -> cp.Problem:
    """Robust regression with heavy-tailed noise."""
    rng = default_rng(seed)
    X = rng.standard_normal((m, n))
    y = X @ rng.standard_normal(n) + rng.standard_t(2, m)
    return cp.Problem(cp.Minimize(cp.sum(cp.huber(X @ cp.Variable(n) - y))))


def enclosing_ball(points: int = 2000, dimension: int = 10, seed: int = 0) -> cp.Problem:
    """The smallest ball around a cloud of points."""
    cloud, centre = (
        default_rng(seed).standard_normal((points, dimension)),
        cp.Variable((1, dimension)),
    )
    return cp.Problem(cp.Minimize(cp.max(cp.norm(cloud - np.ones((points, 1)) @ centre, axis=1))))


def economic_dispatch(plants: int = 100, hours: int = 48, seed: int = 0) -> cp.Problem:
    """Meet an hourly demand in kilowatts at least cost, within capacities and ramp rates."""
    rng = default_rng(seed)
    capacity, price = 1e5 * rng.uniform(0.5, 8, (plants, 1)), rng.uniform(0.02, 0.2, plants)
    demand = capacity.sum() * (0.55 + 0.25 * np.sin(np.arange(hours) * np.pi / 12))
    power = cp.Variable((plants, hours), nonneg=True)
    rows = [
        power.sum(0) == demand,
        power <= capacity,
        cp.abs(cp.diff(power, axis=1)) <= capacity / 8,
    ]
    return cp.Problem(cp.Minimize(cp.sum(price @ power) + 1e-8 * cp.sum_squares(power)), rows)
