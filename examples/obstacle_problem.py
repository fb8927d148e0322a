"""A string, fixed at height 0 at both ends of [−1, 1], stretched over the obstacle 1/2 − 2t²."""

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

import conelcp


def string(points: int = 1999) -> tuple[NDArray[np.float64], NDArray[np.float64], float]:
    """Positions, heights, and the half-width of the stretch that touches the obstacle."""
    t = np.linspace(-1, 1, points + 2)[1:-1]
    obstacle = 0.5 - 2 * t**2
    curvature = scipy.sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(points, points))
    height = conelcp.solve(curvature, np.zeros(points), lower=obstacle).x
    return t, height, float(t[height == obstacle].max())


if __name__ == "__main__":
    print(f"contact ends at t = {string()[2]:.4f}; exactly, at {1 - 0.75**0.5:.4f}")
