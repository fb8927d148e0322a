"""Seeded models from engineering, in their own units and with their own redundancy.

Each takes (size, seed). PROGRAMS return a CVXPY problem; LCPS return (M, q) or (M, q, cones). Both
tables map a name to (generator, (small size, larger size)).
"""

import itertools

import cvxpy as cp
import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.optimize import linprog

from conelcp import PSD, Free, HermitianPSD, Nonneg, SecondOrder

PROGRAMS, LCPS = {}, {}


def family(table, *sizes):
    def register(f):
        table[f.__name__] = f, sizes
        return f

    return register


def incidence(n, rng, extra=0.5):
    """Edge-node incidence of a connected, mostly local graph."""
    edges = {(int(rng.integers(max(0, i - 6), i)), i) for i in range(1, n)}
    while len(edges) < min(int(n * (1 + extra)), n * (n - 1) // 2):
        i = int(rng.integers(n))
        j = (i + int(rng.integers(1, min(n, 15)))) % n
        edges.add((min(i, j), max(i, j)))
    e = np.array(sorted(edges))
    k = np.arange(len(e))
    return sp.csr_array(
        (np.r_[np.ones(len(e)), -np.ones(len(e))], (np.r_[k, k], e.T.ravel())), (len(e), n)
    )


def stable(n, rng, margin=0.3):
    A = rng.normal(size=(n, n)) / n**0.5
    return A - (la.eigvals(A).real.max() + margin) * np.eye(n)


@family(PROGRAMS, 30, 1500)
def dc_opf(n, seed=0, quadratic=True):
    r = np.random.default_rng(seed)
    E = incidence(n, r)
    flow = sp.diags_array(100 / 10 ** r.uniform(-3, -0.5, E.shape[0])) @ E
    g = n // 3
    at = sp.csr_array((np.ones(g), (r.choice(n, g, replace=False), np.arange(g))), (n, g))
    load = r.uniform(0, 100, n) * (r.random(n) < 0.7)
    p, angle, shed = cp.Variable(g), cp.Variable(n), cp.Variable(n)
    cost = r.uniform(10, 60, g) @ p + 1e4 * cp.sum(shed)
    if quadratic:
        cost += r.uniform(0.001, 0.05, g) @ cp.square(p)
    limit = r.uniform(80, 300, E.shape[0])
    return cp.Problem(
        cp.Minimize(cost),
        [
            at @ p + shed - load == (E.T @ flow) @ angle,
            flow @ angle <= limit,
            flow @ angle >= -limit,
            p >= 0,
            p <= r.uniform(100, 400, g),
            shed >= 0,
            shed <= load,
            angle[0] == 0,
        ],
    )


@family(PROGRAMS, 30, 1500)
def dc_opf_lp(n, seed=0):
    return dc_opf(n, seed, False)


@family(PROGRAMS, 5, 50)
def production(k, seed=0):
    r = np.random.default_rng(seed)
    T = k + 3
    d = r.integers(0, 2000, (k, T)).astype(float)
    use = r.uniform(0.1, 2, (4, k)).round(1)
    x, stock, late = (cp.Variable((k, T), nonneg=True) for _ in range(3))
    net, cap = stock - late, (use @ d).mean(1, keepdims=True) * 1.05
    return cp.Problem(
        cp.Minimize(
            cp.sum(
                r.integers(5, 50, k) @ x + 0.1 * cp.sum(stock, axis=0) + 20 * cp.sum(late, axis=0)
            )
        ),
        [
            net[:, 0] == x[:, 0] - d[:, 0],
            net[:, 1:] == net[:, :-1] + x[:, 1:] - d[:, 1:],
            late[:, -1] == 0,
            cp.sum(x, axis=1) == d.sum(1) + stock[:, -1],
            use @ x <= cap,
            cp.sum(use @ x, axis=0) <= cap.sum(),
        ],
    )


@family(PROGRAMS, 10, 120)
def assignment(n, seed=0):
    cost = np.random.default_rng(seed).integers(1, 30, (n, n))
    X = cp.Variable((n, n), nonneg=True)
    return cp.Problem(
        cp.Minimize(cp.sum(cp.multiply(cost, X))), [cp.sum(X, axis=0) == 1, cp.sum(X, axis=1) == 1]
    )


def returns(T, n, r):
    return (
        4e-4
        + 0.01 * r.standard_t(5, (T, 3)) @ r.normal(0.5, 0.4, (3, n))
        + 0.01 * r.normal(size=(T, n))
    )


@family(PROGRAMS, 30, 300)
def dollar_portfolio(n, seed=0, wealth=1e7):
    """With a 3/2-power market impact. The value is proportional to `wealth`."""
    r = np.random.default_rng(seed)
    R, held = returns(250, n, r), wealth * r.dirichlet(np.ones(n))
    w = cp.Variable(n, nonneg=True)
    return cp.Problem(
        cp.Maximize(
            R.mean(0) @ w
            - 5e-4 * cp.norm1(w - held)
            - 1e-7 * (1e7 / wealth) ** 0.5 * cp.sum(cp.power(cp.abs(w - held), 1.5))
        ),
        [cp.sum(w) == wealth, cp.norm((R - R.mean(0)) @ w) / 250**0.5 <= 0.9 * np.std(R @ held)],
    )


@family(PROGRAMS, 60, 10000)
def isotonic(n, seed=0):
    y = np.log1p(np.arange(n)) + np.random.default_rng(seed).normal(size=n)
    x = cp.Variable(n)
    return cp.Problem(cp.Minimize(cp.sum_squares(x) - 2 * y @ x), [cp.diff(x) >= 0])


@family(PROGRAMS, 18, 60)
def whole_body(n, seed=0):
    """Two flat feet with four contact points each: 24 contact equations of rank 12."""
    r = np.random.default_rng(seed)
    L = r.normal(size=(n, n)) * np.r_[np.full(6, 3), 10 ** r.uniform(-2, 0, n - 6)][:, None]
    H, J = L @ L.T / n + 1e-4 * np.eye(n), []
    for side in (-1, 1):
        foot = np.c_[np.eye(6), 0.4 * r.normal(size=(6, n - 6))]
        for a, b in itertools.product((-0.1, 0.1), (-0.05, 0.05)):
            J.append(np.c_[np.eye(3), -np.cross(np.eye(3), [a, b + 0.15 * side, -0.8])] @ foot)
    J = np.vstack(J)
    acc, f, tau = cp.Variable(n), cp.Variable(24), cp.Variable(n - 6)
    h, task = np.r_[0, 0, 400, 0, 0, 0, 10 * r.normal(size=n - 6)], r.normal(size=(6, n))
    cost = (
        1e3 * cp.sum_squares(task @ acc - r.normal(size=6))
        + 1e-2 * cp.sum_squares(acc)
        + 1e-5 * cp.sum_squares(f)
    )
    return cp.Problem(
        cp.Minimize(cost),
        [
            H @ acc + h == cp.hstack([np.zeros(6), tau]) + J.T @ f,
            J @ acc == J @ (0.1 * r.normal(size=n)),
            tau <= 150,
            tau >= -150,
            *(s * f[i::3] <= 0.5 * f[2::3] for i in (0, 1) for s in (1, -1)),
            f[2::3] >= 0,
        ],
    )


def ground_structure(k):
    nodes = np.array(list(itertools.product(range(2 * k), range(k))), float)
    bars = [
        (i, j)
        for i, j in itertools.combinations(range(len(nodes)), 2)
        if np.abs(nodes[i] - nodes[j]).max() <= 2
        and np.gcd(*(nodes[i] - nodes[j]).astype(int)) == 1
        and j >= k
    ]
    B, length = sp.lil_array((2 * len(nodes), len(bars))), np.zeros(len(bars))
    for b, (i, j) in enumerate(bars):
        d = nodes[j] - nodes[i]
        length[b] = np.hypot(*d)
        B[[2 * i, 2 * i + 1, 2 * j, 2 * j + 1], [b] * 4] = np.r_[-d, d] / length[b]
    return B.tocsr()[2 * k :], length


@family(PROGRAMS, 3, 10)
def truss(k, seed=0, si=True):
    """Least compliance under two loads: in SI units, or in units of 1 with twice the value."""
    r = np.random.default_rng(seed)
    B, length = ground_structure(k)
    volume, t = cp.Variable(len(length)), cp.Variable()
    most, weight, modulus = (0.1, 1e5, 2e11) if si else (1, 1, 1)
    rows = [cp.sum(volume) <= most]
    for _ in range(2):
        load = np.zeros(B.shape[0])
        load[-1 - r.integers(2 * k)] = weight
        force, energy = cp.Variable(len(length)), cp.Variable(len(length))
        rows += [
            B @ force == load,
            cp.sum(energy) <= t,
            cp.SOC(
                volume + energy,
                cp.vstack([2 * cp.multiply(length / modulus**0.5, force), volume - energy]),
            ),
        ]
    return cp.Problem(cp.Minimize(t), rows)


@family(PROGRAMS, 5, 60)
def grasp(k, seed=0):
    r = np.random.default_rng(seed)
    f, top, wrench = cp.Variable((3, k)), cp.Variable(), 0
    for i in range(k):
        z = 1 - (2 * i + 1) / k
        n = np.r_[
            np.sqrt(1 - z * z) * np.array([np.cos(2.4 * i), np.sin(2.4 * i)]), z
        ] + 0.05 * r.normal(size=3)
        frame = np.c_[-n / la.norm(n), la.null_space(n[None])]
        wrench += np.r_[frame, np.cross(np.eye(3), 0.04 * n) @ frame] @ f[:, i]
    return cp.Problem(
        cp.Minimize(top),
        [
            wrench == np.r_[0, 0, 9.81, 0.05 * r.normal(size=3)],
            cp.SOC(0.6 * f[0], f[1:]),
            cp.norm(f, axis=0) <= top,
        ],
    )


@family(PROGRAMS, 8, 50)
def limit_analysis(k, seed=0):
    """Antiplane shear of a plastic plate with a random yield stress."""
    r = np.random.default_rng(seed)
    D = sp.eye_array(k, k - 1) - sp.eye_array(k, k - 1, k=-1)
    E = sp.eye_array(k, k - 1)
    stress, factor = cp.Variable((2, k * k)), cp.Variable()
    return cp.Problem(
        cp.Maximize(factor),
        [
            k * (sp.kron(D, E).T @ stress[0] + sp.kron(E, D).T @ stress[1]) == 1e6 * factor,
            cp.norm(stress, axis=0) <= 2.5e8 * r.uniform(0.8, 1.2, k * k),
        ],
    )


@family(PROGRAMS, 12, 45)
def theta(n, seed=0):
    i, j = np.nonzero(np.triu(np.random.default_rng(seed).random((n, n)) < 0.3, 1))
    X = cp.Variable((n, n), PSD=True)
    return cp.Problem(cp.Maximize(cp.sum(X)), [cp.trace(X) == 1, X[i, j] == 0])


@family(PROGRAMS, 4, 18)
def hinf_observer(n, seed=0):
    r = np.random.default_rng(seed)
    A, B, C = (
        stable(n, r, -0.2),
        np.c_[r.normal(size=(n, 2)), np.zeros((n, 2))],
        r.normal(size=(2, n)),
    )
    P, Y, g = cp.Variable((n, n), symmetric=True), cp.Variable((n, 2)), cp.Variable()
    F, G = P @ A - Y @ C, P @ B - Y @ np.c_[np.zeros((2, 2)), 0.1 * np.eye(2)]
    return cp.Problem(
        cp.Minimize(g),
        [P >> 1e-6 * np.eye(n), cp.bmat([[F + F.T + np.eye(n), G], [G.T, -g * np.eye(4)]]) << 0],
    )


def word_matrix(words, entry):
    """A symmetric matrix whose (u, v) entry is the variable named entry(u, v), and the names."""
    names = {}
    index = [names.setdefault(entry(u, v), len(names)) for u in words for v in words]
    y = cp.Variable(len(names))
    return cp.reshape(y[index], (len(words),) * 2, order="F"), y, names


@family(PROGRAMS, 3, 7)
def moments(n, seed=0):
    """Lasserre's second relaxation of a random quartic on the unit sphere."""
    words = [w for d in range(3) for w in itertools.combinations_with_replacement(range(n), d)]
    G, y, at = word_matrix(words, lambda u, v: tuple(sorted(u + v)))
    sphere = [sum(y[at[tuple(sorted((*w, i, i)))]] for i in range(n)) == y[at[w]] for w in words]
    return cp.Problem(
        cp.Minimize(np.random.default_rng(seed).normal(size=y.size) @ y),
        [G >> 0, y[0] == 1, *sphere],
    )


@family(LCPS, 2, 6)
def elastoplastic(k, seed=0, hardening=0.0, factor=0.97):
    """Maier's LCP for a truss at `factor` times its collapse load; singular without hardening."""
    r = np.random.default_rng(seed)
    B, length = ground_structure(k)
    B, S = B.toarray(), 2e8 / length
    load = np.eye(len(B))[-1]
    BS = B * S
    F = la.solve(BS @ B.T, BS, assume_a="pos")
    elastic, Z, strength = F.T @ load, np.diag(S) - BS.T @ F, 2.5e5 * r.uniform(0.8, 1.2, len(S))
    collapse = linprog(
        np.r_[0 * S, -1],
        A_eq=np.c_[B, -load],
        b_eq=0 * load,
        bounds=[*zip(-strength, strength, strict=True), (0, None)],
    ).x[-1]
    elastic *= factor * collapse
    return np.block([[Z, -Z], [-Z, Z]]) + hardening * np.diag(np.r_[S, S]), np.r_[
        strength - elastic, strength + elastic
    ]


@family(LCPS, 40, 700)
def stochastic_game(n, seed=0):
    """A discounted turn-based game with two actions a state: a P-matrix, not monotone."""
    r = np.random.default_rng(seed)

    def moves():
        P = np.zeros((n, n))
        for i in range(n):
            P[i, r.choice(n, 2, replace=False)] = r.dirichlet([1, 1])
        return np.eye(n) - 0.99 * P

    A, B, sign, a, b = moves(), moves(), r.choice([-1, 1], n), r.normal(size=n), r.normal(size=n)
    T = la.solve(B.T, A.T).T
    return sign[:, None] * T * sign, sign * (T @ b - a)


def planted(cones, r, rank):
    n = sum(c.size for c in cones)
    A, B = r.normal(size=(n, int(rank * n))) / n**0.5, r.normal(size=(n, n // 4)) / n**0.5
    J = r.normal(size=(n // 4,) * 2) / n**0.5
    M, z = A @ A.T + 3 * B @ (J - J.T) @ B.T, r.normal(size=n)
    parts = np.split(z, np.cumsum([c.size for c in cones])[:-1])
    x = np.concatenate([c.project(p) for c, p in zip(cones, parts, strict=True)])
    return M, x - z - M @ x, cones


@family(LCPS, 6, 80)
def singular_soc(k, seed=0):
    r = np.random.default_rng(seed)
    return planted(
        [Free(2), Nonneg(k), *(SecondOrder(int(d)) for d in r.integers(3, 9, k))], r, 0.25
    )


@family(LCPS, 5, 22)
def singular_psd(k, seed=0):
    return planted([PSD(k), HermitianPSD(k // 2)], np.random.default_rng(seed), 0.25)
