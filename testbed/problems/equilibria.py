"""Small equilibrium models in NumPy, and the larger families that lie beside the problem sets."""

import runpy
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

import conelcp

# For each family, the changes to its default that are tried besides that.
VARIANTS: dict[str, list[dict[str, Any]]] = {
    "cge": [{"unit": 1e4}, {"shock": 3}, {"shock": 5}, {"numeraire": False}],
    "armington": [{"unit": 1e4}, {"shock": 3}, {"numeraire": False}],
    "ramsey": [{"unit": 1e4}, {"shock": 2.5}],
    "traffic": [{"load": 0.3}, {"load": 4}],
    "trajectory": [{"players": 3}],
    "chemistry": [{"decades": 30}],
}


class Equilibrium(NamedTuple):
    F: Any
    jacobian: Any
    x0: Any
    lower: Any
    upper: Any

    def solve(self, **options: Any) -> conelcp.Result:
        bounds = self.lower, self.upper
        return conelcp.solve_nonlinear(self.F, self.x0, None, self.jacobian, *bounds, **options)

    def residual(self, x: Any) -> float:
        return float(np.abs(np.clip(self.F(x), x - self.upper, x - self.lower)).max())


def families(data: Path) -> Iterator[tuple[Callable[..., Any], dict[str, Any]]]:
    """Each family with each of its variants, the default first. They need CasADi."""
    for make in runpy.run_path(str(data.parent / "cases" / "equilibria.py"))["FAMILIES"]:
        yield from ((make, variant) for variant in ({}, *VARIANTS.get(make.__name__, ())))


def exchange(goods: int, seed: int, numeraire: bool = True, lost: float = 0.0) -> Equilibrium:
    """Three CES consumers; the prices, then the incomes, of which the share `lost` vanishes."""
    random = np.random.default_rng(seed)
    owned, tastes = random.lognormal(0, 1.5, (3, goods)), random.dirichlet(np.ones(goods), 3)
    elasticities = random.uniform(0.6, 2.5, (3, 1))

    def F(x: Any) -> Any:
        prices, incomes = x[:goods], x[goods:]
        wanted = tastes * prices**-elasticities
        bought = wanted * (incomes / (wanted @ prices))[:, None]
        return np.r_[(owned - bought).sum(axis=0), incomes - (1 - lost) * owned @ prices]

    lower, upper = np.r_[np.zeros(goods), np.full(3, -np.inf)], np.full(goods + 3, np.inf)
    if numeraire:
        lower[0] = upper[0] = 1
    return Equilibrium(F, None, np.r_[np.ones(goods), owned.sum(axis=1)], lower, upper)


def crowd(count: int, seed: int) -> Equilibrium:
    """The optimality conditions of points that want to be near targets, but must keep 1 apart."""
    random, (first, second) = np.random.default_rng(seed), np.triu_indices(count, 1)
    targets, identity = random.normal(0, 0.3, 2 * count), np.eye(count)
    gaps = np.kron(identity[first] - identity[second], np.eye(2))
    pairs = np.kron(np.eye(first.size), np.ones(2))

    def parts(z: Any) -> tuple[Any, Any, Any]:
        apart = gaps @ z[: 2 * count]
        return apart, z[2 * count :], 2 * (pairs * apart) @ gaps

    def F(z: Any) -> Any:
        apart, multipliers, A = parts(z)
        return np.r_[z[: 2 * count] - targets - A.T @ multipliers, pairs @ apart**2 - 1]

    def jacobian(z: Any) -> Any:
        _, multipliers, A = parts(z)
        H = np.eye(2 * count) - 2 * (gaps.T * multipliers.repeat(2)) @ gaps
        return np.block([[H, -A.T], [A, np.zeros((first.size, first.size))]])

    angles = 2 * np.pi * random.permutation(count) / count
    x0 = np.r_[count / 4 * np.c_[np.cos(angles), np.sin(angles)].ravel(), np.zeros(first.size)]
    lower = np.r_[np.full(2 * count, -np.inf), np.zeros(first.size)]
    return Equilibrium(F, jacobian, x0, lower, np.inf)


def membrane(side: int) -> Equilibrium:
    """A loaded membrane on a grid, with a cubic restoring force, under a ceiling."""
    line = scipy.sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(side, side))
    laplacian = scipy.sparse.csr_array(scipy.sparse.kronsum(line, line)) * (side + 1) ** 2
    return Equilibrium(
        lambda x, load=20: laplacian @ x + x**3 - load,
        lambda x, load=20: laplacian + scipy.sparse.diags_array(3 * x**2),
        np.zeros(side * side),
        0,
        1,
    )
