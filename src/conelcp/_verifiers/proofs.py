"""The tests that a certificate must pass: it is exact but for the last digits of the data."""

import math

import numpy as np

from conelcp._base.precision import ROUNDING
from conelcp._base.types import Mask, Vector
from conelcp._cones.base import FREE, NONNEG, ZERO, Layout
from conelcp._cones.product import Product
from conelcp._linalg.vectors import dot, max_abs
from conelcp._problems.complementarity import BoxProblem, ConeProblem

# A certificate's sums may err by this share of their terms. It allows for the rounding that went
# into the data, besides that of the sums themselves.
_FLAT_ROUNDING = 2e-14
# On a curved cone a ray may be defined only to second order, which costs two more digits.
_CURVED_ROUNDING = 1e-12
# The size of an entry without terms, as a share of its block's. A real size would hide small rows.
_NOTHING = 1e-100


def refutes_cones(problem: ConeProblem, y: Vector, leeway: Vector) -> bool:
    """Whether y ∈ K and −Mᵀy ∈ K*, with qᵀy < 0 for every q within `leeway` of the problem's."""
    matrix, q, cones, kinds = problem.matrix, problem.q, problem.cones, problem.layout.kinds
    share = _CURVED_ROUNDING if y[kinds > NONNEG].any() else _FLAT_ROUNDING
    sizes, image = np.abs(y), -matrix.transposed_dot(y)
    return (
        is_clearly_negative(dot(q, y) + dot(leeway, sizes), dot(np.abs(q), sizes), share)
        and _is_in_cones(cones, image, kinds == FREE, matrix.transposed_terms(y), share)
        and _is_in_cones(cones, y, kinds == ZERO, sizes, share)
        and not _is_too_lopsided(cones.layout, y)
        and _has_sound_diagonals(problem, y, share)
    )


def refutes_box(box: BoxProblem, y: Vector, leeway: Vector) -> bool:
    """Whether the box is unbounded along y, with yᵀ(Mx + q) < 0 on it for every such q."""
    if (y[box.upper < math.inf] > 0).any() or (y[box.lower > -math.inf] < 0).any():
        return False
    slope, terms, sizes = box.matrix.transposed_dot(y), box.matrix.transposed_terms(y), np.abs(y)
    # The x that makes yᵀMx largest. A slope that is only rounding counts as zero.
    flat = np.abs(slope) <= _FLAT_ROUNDING * terms
    worst = np.where(flat, box.anchor, np.where(slope > 0, box.upper, box.lower))
    largest = dot(slope, worst) + dot(box.q, y) + dot(leeway, sizes)
    return is_clearly_negative(largest, dot(terms, np.abs(worst)) + dot(np.abs(box.q), sizes))


def is_clearly_negative(total: float, terms: float, share: float = ROUNDING) -> bool:
    """Whether a sum stays negative whatever the last digits of its terms are."""
    return total < -share * terms


def _is_in_cones(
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


def _is_too_lopsided(layout: Layout, y: Vector) -> bool:
    """Whether a second-order block has a tail that only the last digits of its head make room for.

    For (t + 1, t − 1, 2x), such a y shows that t exceeds 1e11, and not that there is no t.
    """
    heads, mixed = layout.second_order_heads, np.abs(layout.mixed(y))
    is_unresolved = np.minimum(mixed[heads], mixed[heads + 1]) < 10 * _CURVED_ROUNDING * y[heads]
    mixed[heads] = mixed[heads + 1] = 0
    return bool((layout.block_maxima(mixed)[heads] > 0)[is_unresolved].any())


def _has_sound_diagonals(problem: ConeProblem, y: Vector, share: float) -> bool:
    """Whether the u and v of each second-order block of −Mᵀy are nonnegative in their own terms.

    In (u + v, u − v, w) a huge v would otherwise pass off any u as its rounding.
    """
    heads = problem.layout.second_order_heads
    if not heads.size:
        return True
    mixed, diagonal = (
        problem.layout.mixed_rows(problem.matrix.transposed()),
        np.r_[heads, heads + 1],
    )
    return bool((mixed.dot(y) <= share * mixed.terms(y))[diagonal].all())
