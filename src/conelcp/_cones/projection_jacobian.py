"""The derivative of the projection on the curved cones, as a function that needs no matrix.

The smoothed projection maps each eigenvalue λ of z to f = (λ + r)/2, where r = √(λ² + 4μ). Its
derivative multiplies the part of a vector between eigenvalues i and j by (fᵢ + fⱼ)/(rᵢ + rⱼ).
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from conelcp._base.types import Indices, LinearMap, Vector
from conelcp._cones.base import NONNEG, SECOND_ORDER
from conelcp._cones.product import Product
from conelcp._cones.unpacking import WIDTHS, Packing, order_of

# Any irrational weight separates the eigenspaces of two commuting matrices in their sum.
_MIXTURE = math.e / 10


class Bend(NamedTuple):
    """How the projection bends: smoothed by μ, or with the slope `tie` within `kink` of zero."""

    mu: float = 0.0
    kink: float = 0.0
    tie: float = 0.5

    def slopes(self, first: Vector, second: Vector) -> Vector:
        """The divided differences of f between two sets of eigenvalues."""
        first, second = first * (abs(first) > self.kink), second * (abs(second) > self.kink)
        width = 2 * math.sqrt(self.mu)
        return self.ratio(first + second, np.hypot(first, width) + np.hypot(second, width))

    def ratio(self, values: Vector, roots: Vector) -> Vector:
        """The same, from λᵢ + λⱼ and rᵢ + rⱼ."""
        is_smooth = roots > self.kink
        return np.where(is_smooth, (1 + values / np.where(is_smooth, roots, 1)) / 2, self.tie)


class CurvedDerivative:
    """Groups the curved blocks by kind and size, so that each group is treated as one stack."""

    def __init__(self, cones: Product) -> None:
        layout = cones.layout
        starts = layout.heads.nonzero()[0]
        kinds, sizes = layout.kinds[starts], np.diff(starts, append=layout.heads.size)
        self._groups: list[tuple[Indices, Callable[[Vector, Bend], LinearMap]]] = []
        curved = kinds > NONNEG
        for kind, size in sorted(
            set(zip(kinds[curved].tolist(), sizes[curved].tolist(), strict=True))
        ):
            places = starts[(kinds == kind) & (sizes == size), None] + np.arange(size)
            if kind == SECOND_ORDER:
                self._groups.append((places, _second_order))
            elif kind in WIDTHS:
                packing = Packing(order_of(size, WIDTHS[kind]), WIDTHS[kind])
                self._groups.append((places, partial(_matrices, packing)))
            else:
                group = Product(layout.take(places.ravel()))
                self._groups.append((places, partial(_any_algebra, group)))

    def at(
        self, z: Vector, mu: float, slopes: Vector, kink: float = 0, tie: float = 0.5
    ) -> LinearMap:
        """The derivative at z, which acts on a last axis. The coordinates outside curved cones are
        multiplied by `slopes`."""
        bend = Bend(mu, kink, tie)
        maps = [(places, linearise(z[places], bend)) for places, linearise in self._groups]

        def derivative(v: Vector) -> Vector:
            image = slopes * v
            for places, apply in maps:
                image[..., places] = apply(v[..., places])
            return image

        return derivative


def _matrices(packing: Packing, z: Vector, bend: Bend) -> LinearMap:
    values, vectors = np.linalg.eigh(packing.unpack(z))
    slopes = bend.slopes(values[:, :, None], values[:, None, :])
    adjoint = vectors.conj().swapaxes(1, 2)
    return lambda v: packing.pack(
        vectors @ (slopes * (adjoint @ packing.unpack(v) @ vectors)) @ adjoint
    )


def _second_order(z: Vector, bend: Bend) -> LinearMap:
    length = np.linalg.norm(z[:, 1:], axis=1, keepdims=True)
    axis = z[:, 1:] / np.where(length > 0, length, 1)
    high, low = (z[:, :1] + length) / math.sqrt(2), (z[:, :1] - length) / math.sqrt(2)
    up, down, across = bend.slopes(np.array([high, low, high]), np.array([high, low, low]))

    def derivative(v: Vector) -> Vector:
        head, rest = v[..., :1], v[..., 1:]
        along = (axis * rest).sum(axis=-1, keepdims=True)
        upper, lower = up * (head + along) / 2, down * (head - along) / 2
        tail = across * rest + (upper - lower - across * along) * axis
        return np.concatenate([upper + lower, tail], axis=-1)

    return derivative


def _any_algebra(cones: Product, z: Vector, bend: Bend) -> LinearMap:
    """Multiplying by z and by r commute, and have the eigenvalues (λᵢ + λⱼ)/2 and (rᵢ + rⱼ)/2."""
    point, units = z.ravel(), np.tile(np.eye(z.shape[1]), len(z))
    by_z, by_r = (
        np.stack([cones.multiply(factor, unit).reshape(z.shape) for unit in units], axis=2)
        for factor in (point, 2 * cones.project(point, bend.mu) - point)
    )
    vectors = np.linalg.eigh(by_z + _MIXTURE * by_r)[1]
    values, roots = (2 * (vectors * (matrix @ vectors)).sum(axis=1) for matrix in (by_z, by_r))
    jacobians = vectors * bend.ratio(values, roots)[:, None] @ vectors.swapaxes(1, 2)
    return lambda v: (jacobians @ v[..., None])[..., 0]
