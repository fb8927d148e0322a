"""Slow, obvious statements of the mathematics, to test the kernels against."""

import numpy as np
import scipy.linalg

from conelcp import PSD, Albert, HermitianPSD, Nonneg, QuaternionPSD, SecondOrder
from conelcp._cones.hypercomplex import multiply

EVERY_CONE = [Nonneg(4), SecondOrder(2), SecondOrder(3), SecondOrder(12), PSD(2), PSD(5)]
EVERY_CONE += [HermitianPSD(3), QuaternionPSD(2), QuaternionPSD(3), Albert()]


def block_product(cone, x, y):
    if isinstance(cone, Nonneg):
        return x * y
    if isinstance(cone, SecondOrder):
        return np.append(x @ y, x[0] * y[1:] + y[0] * x[1:]) / np.sqrt(2)
    X, Y = cone.unpack(x), cone.unpack(y)
    if X.ndim == 2:
        return cone.pack((X @ Y + Y @ X) / 2)
    both = multiply(X[:, :, None], Y[None]) + multiply(Y[:, :, None], X[None])
    return cone.pack(both.sum(axis=1) / 2)


class Algebra:
    """A product of Jordan algebras, with every operator as a dense matrix."""

    def __init__(self, cones):
        self.n, start = sum(cone.size for cone in cones), 0
        self.table = np.zeros((self.n,) * 3)
        for cone in cones:
            block, units = slice(start, start + cone.size), np.eye(cone.size)
            self.table[block, block, block] = [
                [block_product(cone, a, b) for b in units] for a in units
            ]
            start += cone.size
        self.e = np.linalg.lstsq(self.table.reshape(self.n, -1).T, np.eye(self.n).ravel())[0]
        self.rank = round(self.e @ self.e)

    def L(self, x):
        return np.tensordot(x, self.table, 1)

    def Q(self, x):
        return 2 * self.L(x) @ self.L(x) - self.L(self.L(x) @ x)

    def function(self, f, x):
        values, vectors = scipy.linalg.eigh(self.L(x))
        return vectors @ (f(values) * (vectors.T @ self.e))

    def power(self, x, p):
        return self.function(lambda values: values**p, x)

    def plus(self, x):
        return self.function(lambda values: values.clip(0), x)

    def in_neighbourhood(self, x, s, tau, beta):
        """(7)."""
        if min(np.linalg.eigvalsh(self.L(v))[0] for v in (x, s)) <= 0:
            return False
        mu, w = x @ s / self.rank, self.Q(self.power(x, 0.5)) @ s
        return np.linalg.norm(self.plus(tau * mu * self.e - w)) <= beta * tau * mu


def paper_arc(algebra, M, q, x, s, direction, kappa, tau, beta):
    """(8) to (13) as printed: δ, and the function from α to the unscaled x(α), s(α)."""
    L, Q, power, r, n = algebra.L, algebra.Q, algebra.power, algebra.rank, algebra.n
    if direction == "nt":
        root = Q(power(x, 0.5))
        u = power(root @ power(root @ s, -0.5), -0.5)
    else:
        u = power(s, 0.5) if direction == "xs" else power(x, -0.5)
    forward, back, mu = Q(u), Q(power(u, -1)), x @ s / r
    A, xt, st, rho = back @ M @ back, forward @ x, back @ s, back @ (s - M @ x - q)
    system = np.block([[A, -np.eye(n)], [L(st), L(xt)]])

    def solve(first, second):
        return np.linalg.solve(system, np.append(first, second)).reshape(2, n)

    gap = tau * mu * algebra.e - L(xt) @ st
    right = gap - algebra.plus(gap) + np.sqrt(r) * algebra.plus(gap)
    one, two = solve(rho, right), solve(0 * rho, right)

    def holds(delta):
        dx, ds = delta * one + (1 - delta) * two
        return dx @ ds >= -3 / 5 * (1 + 2 * kappa) * (1 + beta * tau) * r * mu

    delta = next(d for d in np.linspace(1, 0, 1001) if holds(d))
    for k in range(1, 45):
        if delta < 1 and holds(delta + 1e-3 / 2**k):
            delta += 1e-3 / 2**k
    three = delta * one + (1 - delta) * two
    corrector = solve(0 * rho, -L(three[0]) @ three[1])

    def arc(alpha):
        moved = np.array([xt, st]) + alpha * three + alpha**2 * corrector
        return back @ moved[0], forward @ moved[1]

    return delta, arc
