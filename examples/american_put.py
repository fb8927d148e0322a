"""Prices an American put by finite differences, and checks it against a binomial tree.

At each time step the value V solves a box problem: V ≥ payoff, and the Black–Scholes equation
holds wherever V is above it.
"""

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

import conelcp

Array = NDArray[np.float64]
STRIKE, RATE, VOLATILITY, YEARS = 100.0, 0.05, 0.2, 1.0


def discretise(points: int, steps: int) -> tuple[Array, scipy.sparse.csr_array]:
    """Share prices up to four times the strike, and the matrix of an implicit step."""
    i = np.arange(points)
    diffusion, drift = (VOLATILITY * i) ** 2 / 2, RATE * i / 2
    bands = [(drift - diffusion)[1:], 2 * diffusion + RATE, -(drift + diffusion)[:-1]]
    operator = scipy.sparse.diags_array(bands, offsets=[-1, 0, 1], format="csr")
    return 4 * STRIKE * i / points, scipy.sparse.eye_array(points) + YEARS / steps * operator


def time_steps(points: int, steps: int) -> tuple[scipy.sparse.csr_array, Array, list[Array]]:
    """M, the payoff, and −V at each step back from expiry, which is the next step's q."""
    prices, M = discretise(points, steps)
    payoff = np.maximum(STRIKE - prices, 0)
    sides = [-payoff]
    solver = conelcp.Solver(M, sides[0], lower=payoff)
    for _ in range(steps):
        solver.update(q=sides[-1])
        sides.append(-solver.solve().x)
    return M, payoff, sides


def finite_difference_price(points: int = 800, steps: int = 800) -> float:
    """For a share price equal to the strike."""
    return float(-time_steps(points, steps)[2][-1][points // 4])


def tree_price(steps: int = 4000) -> float:
    """Cox, Ross and Rubinstein's tree."""
    up, growth = np.exp(VOLATILITY * np.sqrt(YEARS / steps)), np.exp(RATE * YEARS / steps)
    rise = (growth - 1 / up) / (up - 1 / up)
    value = np.zeros(steps + 2)
    for level in range(steps, -1, -1):
        held = (rise * value[1:] + (1 - rise) * value[:-1]) / growth
        value = np.maximum(held, STRIKE - STRIKE * up ** np.arange(-level, level + 1, 2))
    return float(value[0])


if __name__ == "__main__":
    print(f"finite differences  {finite_difference_price():.3f}")
    print(f"binomial tree       {tree_price():.3f}")
