"""Solves linear equations of which only products are known."""

import math

import numpy as np
from scipy.linalg import solve_triangular

from conelcp._base.stopping import checkpoint
from conelcp._base.types import LinearMap, Vector

# A solve takes about this many products at most.
MAX_PRODUCTS = 1000
# GMRES keeps this many vectors before it starts afresh, so it cannot stagnate on a smaller system.
_MOST_VECTORS = 500
# It keeps fewer where they would hold more than this many numbers, which is 320 MB.
_MOST_NUMBERS = 40_000_000
# With fewer vectors than this it would hardly converge.
_LEAST_VECTORS = 10
# It does not start afresh after a round that leaves more than this share of the residual.
_STAGNATION = 0.9
# A product with no more than this share outside the basis adds only rounding to it.
_BREAKDOWN = 1e-14


def solve_iteratively(
    product: LinearMap,
    right: Vector,
    accuracy: float,
    preconditioner: LinearMap | None = None,
    is_symmetric: bool = False,
    max_products: int = MAX_PRODUCTS,
) -> Vector:
    """An approximate solution, which aims to leave `accuracy` times the right-hand side.

    A symmetric system is taken to be positive definite, and gets conjugate gradients. Any other
    gets GMRES, preconditioned on the right so that it minimises the true residual.
    """
    if not right.any():
        return np.zeros(right.size)
    if is_symmetric:
        return _conjugate_gradients(product, right, accuracy, preconditioner, max_products)
    if preconditioner is None:
        return _gmres(product, right, accuracy, max_products)
    return preconditioner(
        _gmres(lambda v: product(preconditioner(v)), right, accuracy, max_products)
    )


def _conjugate_gradients(
    product: LinearMap, right: Vector, accuracy: float, inverse: LinearMap | None, max_products: int
) -> Vector:
    from scipy.sparse.linalg import LinearOperator, cg

    shape = right.size, right.size
    solution, _ = cg(
        LinearOperator(shape, product, dtype=float),
        right,
        rtol=accuracy,
        maxiter=max_products,
        M=inverse and LinearOperator(shape, inverse, dtype=float),
        callback=lambda _: checkpoint(),
    )
    return np.asarray(solution)


def _gmres(product: LinearMap, right: Vector, accuracy: float, max_products: int) -> Vector:
    """SciPy's orthogonalises one vector at a time in Python, which can outweigh the products."""
    n, error = right.size, float(np.linalg.norm(right))
    kept = min(max(_MOST_NUMBERS // n, _LEAST_VECTORS), _MOST_VECTORS, n, max_products)
    solution, residual, goal = np.zeros(n), right, accuracy * error
    for _ in range(max_products // kept):
        change, left = _gmres_round(product, residual, goal, kept)
        solution += change
        if not goal < left < _STAGNATION * error or kept == n:
            break
        residual, error = right - product(solution), left
    return solution


def _gmres_round(product: LinearMap, right: Vector, goal: float, kept: int) -> tuple[Vector, float]:
    """The best solution within `kept` Krylov vectors, and the norm of its residual."""
    basis, triangle = np.empty((kept + 1, right.size)), np.zeros((kept, kept), order="F")
    image = [float(np.linalg.norm(right))]  # of the right-hand side, under the rotations
    rotations: list[tuple[float, float]] = []
    basis[0] = right / image[0]
    for k in range(kept):
        checkpoint()
        vector, earlier = product(basis[k]), basis[: k + 1]
        size, weights = float(np.linalg.norm(vector)), earlier @ vector
        vector = vector - weights @ earlier
        again = earlier @ vector  # Gram-Schmidt is orthogonal to rounding only if done twice
        vector -= again @ earlier
        column, length = (weights + again).tolist(), float(np.linalg.norm(vector))
        for i, (cosine, sine) in enumerate(rotations):
            upper, lower = column[i], column[i + 1]
            column[i], column[i + 1] = cosine * upper + sine * lower, cosine * lower - sine * upper
        pivot = math.hypot(column[k], length)
        if not pivot > _BREAKDOWN * size:
            break
        cosine, sine = column[k] / pivot, length / pivot
        rotations.append((cosine, sine))
        triangle[: k + 1, k] = [*column[:k], pivot]
        image[k:] = cosine * image[k], -sine * image[k]
        if abs(image[-1]) <= goal or length <= _BREAKDOWN * size:
            break
        basis[k + 1] = vector / length
    if not (used := len(rotations)):
        return np.zeros(right.size), image[0]
    weights = solve_triangular(triangle[:used, :used], image[:used], check_finite=False)
    return weights @ basis[:used], abs(image[-1])
