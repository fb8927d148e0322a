"""The tests that a certificate must pass: it is exact but for the last digits of the data."""

import math

import numpy as np

from conelcp._base.types import Mask, Vector
from conelcp._cones.base import NONNEG, Layout
from conelcp._cones.product import Product
from conelcp._linalg.vectors import dot, max_abs
from conelcp._problems.residue import ROUNDING
from conelcp._verifiers.rows import RowMeter

# A certificate's sums may err by this share of their terms. It allows for the rounding that went
# into the data, besides that of the sums themselves.
_FLAT_ROUNDING = 2e-14
# On a curved cone a ray may be defined only to second order, which costs two more digits.
_CURVED_ROUNDING = 1e-12
# The size of an entry without terms, as a share of its block's. A real size would hide small rows.
_NOTHING = 1e-100


def last_digits(layout: Layout, y: Vector) -> float:
    """The share of its terms by which each sum may err, in a certificate with this support."""
    return _CURVED_ROUNDING if y[layout.kinds > NONNEG].any() else _FLAT_ROUNDING


def is_clearly_negative(total: float, terms: float, share: float = ROUNDING) -> bool:
    """Whether a sum stays negative whatever the last digits of its terms are."""
    return total < -share * terms


def residue_in(rows: RowMeter, q: Vector, y: Vector) -> float:
    """How much of qᵀy may come from constants that are only the residue of a zero."""
    return dot(np.minimum(rows.residues, np.abs(q)), np.abs(y))


def is_in_cones(
    cones: Product, vector: Vector, must_vanish: Mask, terms: Vector, share: float
) -> bool:
    """Whether a vector is in the cones, and zero where it must be, but for rounding.

    Each entry is a sum of `terms` of the given size, and is measured against those alone.
    """
    if not math.isfinite(max_abs(terms)):
        return False
    unexcused = np.where(np.abs(vector) > share * terms, vector, 0)
    if unexcused[must_vanish].any():
        return False
    sizes = np.maximum(terms, _NOTHING * cones.layout.block_maxima(terms))
    sizes[sizes == 0] = 1  # such a block is exactly zero, and any size will do
    return cones.outside(unexcused / cones.layout.entry_sizes(sizes)) <= share


def is_too_lopsided(layout: Layout, y: Vector) -> bool:
    """Whether a second-order block has a tail that only the last digits of its head make room for.

    For (t + 1, t − 1, 2x), such a y shows that t exceeds 1e11, and not that there is no t.
    """
    heads, mixed = layout.second_order_heads, np.abs(layout.mixed(y))
    is_unresolved = np.minimum(mixed[heads], mixed[heads + 1]) < 10 * _CURVED_ROUNDING * y[heads]
    mixed[heads] = mixed[heads + 1] = 0
    return bool((layout.block_maxima(mixed)[heads] > 0)[is_unresolved].any())
