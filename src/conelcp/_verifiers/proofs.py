"""The tests that a certificate must pass: it is exact but for the last digits of the data."""

import math

import numpy as np

from conelcp._base.types import Mask, Vector
from conelcp._cones.product import Product
from conelcp._linalg.vectors import dot, max_abs
from conelcp._verifiers.rows import ROUNDING, RowMeter


def is_clearly_negative(total: float, terms: float) -> bool:
    """Whether a sum stays negative whatever the last digits of its terms are."""
    return total < -ROUNDING * terms


def residue_in(rows: RowMeter, y: Vector) -> float:
    """How much of qᵀy may come from constants that are only the residue of a zero."""
    return dot(rows.residue * (rows.constants > 0), np.abs(y))


def is_in_cones(cones: Product, vector: Vector, must_vanish: Mask, terms: Vector) -> bool:
    """Whether a vector is in the cones, and zero where it must be, but for rounding.

    Each entry is a sum of `terms` of the given size, and is measured against those alone.
    """
    if not math.isfinite(max_abs(terms)):
        return False
    sizes = np.maximum(terms, ROUNDING * cones.layout.block_maxima(terms))
    sizes[sizes == 0] = 1  # such a block is exactly zero, and any size will do
    relative = vector / cones.layout.entry_sizes(sizes)
    return max_abs(relative[must_vanish]) <= ROUNDING and cones.outside(relative) <= ROUNDING
