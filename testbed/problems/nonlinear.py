"""Nonlinear problems with a planted solution, for the benchmarks and the tests."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

import conelcp
from testbed.problems.generators import project


class Planted(NamedTuple):
    """A strongly monotone F, so `solution` is the only one."""

    F: Callable[[Any], Any]
    jacobian: Callable[[Any], Any]
    solution: Any

    def operator(self, x: Any) -> LinearOperator:
        matrix = self.jacobian(x)
        return LinearOperator(matrix.shape, lambda v: matrix @ v, dtype=float)


def planted(cones: Sequence[conelcp.Cone], seed: int = 0) -> Planted:
    """F(x) = Mx + sinh(x) + q, with M sparse, monotone and unsymmetric."""
    random, n = np.random.default_rng(seed), sum(cone.size for cone in cones)
    places = random.integers(n, size=(2, 3 * n))
    A = scipy.sparse.csr_array((random.standard_normal(3 * n), places), (n, n))
    M = A - A.T + 0.1 * A.T @ A
    z = 2 * random.standard_normal(n)
    x = project(list(cones), z)
    q = x - z - M @ x - np.sinh(x)
    return Planted(
        lambda y: M @ y + np.sinh(y) + q, lambda y: M + scipy.sparse.diags_array(np.cosh(y)), x
    )
