"""The derivative of the projection on the curved cones, as a function that needs no matrix.

The smoothed projection maps each eigenvalue λ of z to f = (λ + r)/2, where r = √(λ² + 4μ). Its
derivative multiplies the part of a vector between eigenvalues i and j by (fᵢ + fⱼ)/(rᵢ + rⱼ).
"""

import math
from collections.abc import Callable

import numpy as np

from conelcp._base.types import Indices, LinearMap, Vector
from conelcp._cones.base import NONNEG, SECOND_ORDER
from conelcp._cones.product import Product
from conelcp._cones.unpacking import WIDTHS, Packing, order_of
from conelcp._linalg.vectors import max_abs

# The relative step by which the projection on a quaternion or octonion cone is differenced.
_DIFFERENCE = 1e-8


class CurvedDerivative:
    """Groups the curved blocks by kind and size, so that each group is treated as one stack."""

    def __init__(self, cones: Product) -> None:
        self._cones, layout = cones, cones.layout
        starts = layout.heads.nonzero()[0]
        kinds, sizes = layout.kinds[starts], np.diff(starts, append=layout.heads.size)
        self._groups: list[tuple[Indices, Callable[[Vector, float], LinearMap]]] = []
        self._differenced = ~np.isin(layout.kinds, [SECOND_ORDER, *WIDTHS]) & (
            layout.kinds > NONNEG
        )
        known = np.isin(kinds, [SECOND_ORDER, *WIDTHS])
        for kind, size in sorted(
            set(zip(kinds[known].tolist(), sizes[known].tolist(), strict=True))
        ):
            places = starts[(kinds == kind) & (sizes == size), None] + np.arange(size)
            linearise = _second_order if kind == SECOND_ORDER else _matrices(size, WIDTHS[kind])
            self._groups.append((places, linearise))

    def at(self, z: Vector, mu: float, slopes: Vector) -> LinearMap:
        """The derivative at z. The coordinates outside curved cones are multiplied by `slopes`."""
        maps = [(places, linearise(z[places], mu)) for places, linearise in self._groups]
        differenced = self._differenced
        here = self._cones.project(z, mu) if differenced.any() else None

        def derivative(v: Vector) -> Vector:
            image = slopes * v
            for places, apply in maps:
                image[places] = apply(v[places])
            if here is not None:
                step = _DIFFERENCE * (max_abs(z) or 1) / (max_abs(v) or 1)
                change = self._cones.project(z + step * v, mu) - here
                image[differenced] = change[differenced] / step
            return image

        return derivative


def _slopes(first: Vector, second: Vector, mu: float) -> Vector:
    """The divided differences of f between two sets of eigenvalues; one half at a kink."""
    roots = np.hypot(first, 2 * math.sqrt(mu)) + np.hypot(second, 2 * math.sqrt(mu))
    return (1 + (first + second) / np.where(roots > 0, roots, 1)) / 2


def _matrices(size: int, width: int) -> Callable[[Vector, float], LinearMap]:
    packing = Packing(order_of(size, width), width)

    def linearise(z: Vector, mu: float) -> LinearMap:
        values, vectors = np.linalg.eigh(packing.unpack(z))
        slopes = _slopes(values[:, :, None], values[:, None, :], mu)
        adjoint = vectors.conj().swapaxes(1, 2)
        return lambda v: packing.pack(
            vectors @ (slopes * (adjoint @ packing.unpack(v) @ vectors)) @ adjoint
        )

    return linearise


def _second_order(z: Vector, mu: float) -> LinearMap:
    length = np.linalg.norm(z[:, 1:], axis=1, keepdims=True)
    axis = z[:, 1:] / np.where(length > 0, length, 1)
    high, low = (z[:, :1] + length) / math.sqrt(2), (z[:, :1] - length) / math.sqrt(2)
    up, down, across = _slopes(high, high, mu), _slopes(low, low, mu), _slopes(high, low, mu)

    def derivative(v: Vector) -> Vector:
        along = (axis * v[:, 1:]).sum(axis=1, keepdims=True)
        upper, lower = up * (v[:, :1] + along) / 2, down * (v[:, :1] - along) / 2
        tail = across * v[:, 1:] + (upper - lower - across * along) * axis
        return np.hstack([upper + lower, tail])

    return derivative
