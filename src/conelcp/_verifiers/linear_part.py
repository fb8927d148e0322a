"""What a verifier needs of M or of a Jacobian, whether that has entries or only products."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from conelcp._base.types import LinearMap, Vector
from conelcp._cones.base import FREE, Layout
from conelcp._linalg.csr import Csr, submatrix
from conelcp._linalg.krylov import solve_iteratively
from conelcp._linalg.vectors import max_abs
from conelcp._newton.system import NewtonSystem
from conelcp._problems.operator import probed_terms

# A direct solve aims to leave this share of its right-hand side, and factors at most this often.
_DIRECT_ACCURACY = 1e-9
_FACTORISATIONS = 3
# An iterative one is content with this share.
_ITERATIVE_ACCURACY = 1e-5


class LinearPart(NamedTuple):
    """A square matrix M.

    Attributes:
        product: multiplies by M.
        entries: M itself, if it is known.
        terms: gives |M||v|, or an estimate of it from below.
        inverse_on: returns a solver for the rows and columns that have a nonzero scale, which
            should balance M. Its answers are 0 elsewhere.
    """

    product: LinearMap
    entries: Csr | None
    terms: LinearMap
    inverse_on: Callable[[Vector], LinearMap]

    @staticmethod
    def of_matrix(matrix: Csr) -> "LinearPart":
        return LinearPart(matrix.dot, matrix, matrix.terms, partial(_factored, matrix))

    @staticmethod
    def of_operator(product: LinearMap, preconditioner: LinearMap | None = None) -> "LinearPart":
        def inverse_on(scales: Vector) -> LinearMap:
            chosen = scales > 0
            guide = preconditioner and (lambda v: chosen * preconditioner(chosen * v))
            return lambda right: solve_iteratively(
                lambda v: chosen * product(v), chosen * right, _ITERATIVE_ACCURACY, guide
            )

        return LinearPart(product, None, partial(probed_terms, product), inverse_on)


def _factored(matrix: Csr, scales: Vector) -> LinearMap:
    """The regularisation of the Newton system leaves out what a singular matrix does not fix."""
    kept = np.flatnonzero(scales)
    part, layout = submatrix(matrix, kept, kept), Layout.of_coordinates(np.full(kept.size, FREE))
    units = scales[kept]
    newton = NewtonSystem(part.scaled(units, units), layout)
    # A symmetric matrix that lacks pivots is most likely singular, and pivoting is slow to show it.
    newton.may_pivot, newton.may_densify = not newton.symmetric, False
    newton.factor()

    def inverse(right: Vector) -> Vector:
        solution, scaled = np.zeros(right.size), -units * right[kept]
        for attempt in range(_FACTORISATIONS):
            if attempt:
                newton.factor()
            solution[kept] = (
                units * newton.solve(scaled, None, _DIRECT_ACCURACY * max_abs(scaled)).x
            )
            if newton.error <= _DIRECT_ACCURACY:
                break
        return solution

    return inverse
