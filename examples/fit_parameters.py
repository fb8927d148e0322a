"""Recovers producers' costs and the slope of demand from the outputs seen in several markets."""

import numpy as np
import scipy.optimize
from numpy.typing import NDArray

import conelcp

Array = NDArray[np.float64]
TRUTH = np.array([10.0, 20, 35, 1.5])  # three marginal costs, then the slope
HIGHEST_PRICES, CAPACITY = [47.0, 62, 83, 101, 148], 22.0
RIVALRY = np.eye(3) + 1


def market(parameters: Array, highest_price: float) -> conelcp.Solver:
    M, q = parameters[3] * RIVALRY, parameters[:3] - highest_price
    return conelcp.Solver(M, q, lower=0, upper=CAPACITY)


def misfit(parameters: Array, observed: list[Array]) -> tuple[float, Array]:
    value, gradient = 0.0, np.zeros(4)
    for highest_price, seen in zip(HIGHEST_PRICES, observed, strict=True):
        solver = market(parameters, highest_price)
        error = solver.solve().x - seen
        in_M, in_q = solver.derivative().reverse(error)
        value += error @ error / 2
        gradient += np.append(in_q, np.sum(in_M * RIVALRY))
    return value, gradient


def fit() -> Array:
    observed = [market(TRUTH, price).solve().x for price in HIGHEST_PRICES]
    bounds = [(0, None)] * 3 + [(0.1, None)]
    return scipy.optimize.minimize(
        misfit, [24.1, 25.3, 26.7, 2.1], (observed,), jac=True, bounds=bounds
    ).x


if __name__ == "__main__":
    print(f"fitted {fit().round(3)}, true {TRUTH}")
