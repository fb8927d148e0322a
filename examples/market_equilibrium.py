"""Cournot competition between three producers with limited capacity.

The price is 100 − (total output). Each produces until its marginal profit equals the rent on its
capacity, and that rent is zero unless the capacity is used up.
"""

import numpy as np
from numpy.typing import NDArray

import conelcp

COSTS, CAPACITIES, HIGHEST_PRICE = np.array([10.0, 20, 70]), np.array([25.0, 40, 40]), 100.0


def equilibrium() -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Outputs and rents."""
    eye = np.eye(COSTS.size)
    M = np.block([[eye + 1, eye], [-eye, 0 * eye]])
    result = conelcp.solve(M, np.append(COSTS - HIGHEST_PRICE, CAPACITIES))
    return result.x[: COSTS.size], result.x[COSTS.size :]


if __name__ == "__main__":
    outputs, rents = equilibrium()
    print(f"outputs {outputs}, rents {rents}, price {HIGHEST_PRICE - outputs.sum():g}")
