"""Searches for a vector that bounds a matrix's handicap κ from below.

M is P*(κ) if (1 + 4κ) Σ⁺ + Σ⁻ ≥ 0 for every u, where Σ⁺ and Σ⁻ add up the positive and the negative
block products ⟨uᵢ, (Mu)ᵢ⟩. Finding the least such κ is NP-hard, but any u gives a bound.
"""

import contextlib
import math
from collections.abc import Iterator

import numpy as np
import scipy.linalg
import scipy.optimize
import scipy.sparse.linalg

from conelcp._base.precision import EPSILON
from conelcp._base.types import Vector
from conelcp._cones.base import Layout
from conelcp._linalg.csr import Csr
from conelcp._linalg.matrices import to_scipy
from conelcp._methods.wide import handicap_bound
from conelcp._newton.system import NewtonSystem

# Up to this order the least eigenvector comes from LAPACK, and beyond it from Lanczos's method.
_DENSE_EIGENVECTORS = 1500
_LANCZOS_RESTARTS = 50
# How many random Newton directions are candidates.
_NEWTON_DIRECTIONS = 8
# The best few candidates are improved by this many steps of descent each.
_REFINED = 4
_DESCENT_STEPS = 200


def search(matrix: Csr, layout: Layout, units: Vector) -> tuple[float, Vector]:
    """The best bound found, infinite if M is P*(κ) for no κ, and the vector that proves it."""
    balanced = matrix.scaled(units, units)  # the same block products, better conditioned
    ranked = sorted(_candidates(balanced, layout), key=lambda u: -_bound(balanced, layout, u))
    if _bound(balanced, layout, ranked[0]) < math.inf:
        ranked += [_descend(balanced, layout, u) for u in ranked[:_REFINED]]
    best = max(ranked, key=lambda u: _bound(balanced, layout, u))
    return _bound(balanced, layout, best), units * best


def _bound(matrix: Csr, layout: Layout, u: Vector) -> float:
    """Each product is raised by its rounding error, so that the bound is a proof."""
    terms = np.abs(u) * matrix.terms(u)
    rounding = EPSILON * (np.diff(matrix.indptr) + 2) * terms
    products = layout.block_sums(u * matrix.dot(u) + rounding)
    return handicap_bound(products) if np.isfinite(products).all() else 0.0


def _candidates(matrix: Csr, layout: Layout) -> Iterator[Vector]:
    n, M = matrix.rows, to_scipy(matrix)
    yield np.eye(1, n, M.diagonal().argmin())[0]
    if n <= _DENSE_EIGENVECTORS:
        yield scipy.linalg.eigh((M + M.T).toarray(), subset_by_index=(0, 0))[1][:, 0].copy()
    else:
        with contextlib.suppress(scipy.sparse.linalg.ArpackError):
            options = {"which": "SA", "tol": 1e-4, "maxiter": _LANCZOS_RESTARTS, "v0": np.ones(n)}
            yield scipy.sparse.linalg.eigsh(M + M.T, 1, **options)[1][:, 0].copy()
    # Directions (M + D)⁻¹v, which are the ones that hold the interior-point method back.
    random = np.random.default_rng(0)
    newton = NewtonSystem(matrix, layout)
    newton.may_pivot = True
    for k in range(_NEWTON_DIRECTIONS):
        newton.cones.linearise(k * newton.cones.identity + random.standard_normal(n), 1, 0)
        newton.factor()
        u = newton.solve(random.standard_normal(n), None, 0).x
        if 0 < (size := np.abs(u).max()) < math.inf:
            yield u / size


def _descend(matrix: Csr, layout: Layout, start: Vector) -> Vector:
    """Lower Σ⁺/(Σ⁺ + |Σ⁻|), which is 0 at a proof that no κ will do."""
    block = layout.block_numbers

    def share(u: Vector) -> tuple[float, Vector]:
        image = matrix.dot(u)
        products = layout.block_sums(u * image)
        total = np.abs(products).sum() or 1.0
        value = products.clip(0).sum() / total
        weights = (np.where(products > 0, 1 - value, value) / total)[block]
        return value, weights * image + matrix.transposed_dot(weights * u)

    options = {"maxiter": _DESCENT_STEPS, "ftol": 0, "gtol": 0}
    u = scipy.optimize.minimize(share, start, jac=True, method="L-BFGS-B", options=options).x
    # A block that still has a positive product has none once it is zero.
    cleared = np.where((layout.block_sums(u * matrix.dot(u)) > 0)[block], 0, u)
    return max((u, cleared), key=lambda v: _bound(matrix, layout, v))
