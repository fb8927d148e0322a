"""The Jacobian by finite differences, for a function that comes without one."""

from collections.abc import Callable

import numpy as np

from conelcp._base.errors import BYTES_PER_BUILT_ENTRY, require_memory
from conelcp._base.types import Vector
from conelcp._linalg.csr import Csr
from conelcp._linalg.matrices import Triplets, assemble
from conelcp._problems.region import Region

# Relative steps. The first balances rounding against curvature; the others serve a variable
# whose effect is lost in the rounding of much larger values.
_STEPS = (1.5e-8, 1e-4, 1.0)
# A change below this share of a row's value has too few correct digits.
_RESOLVED = 1e-13
# The usual step is too coarse for the logarithm or the root of a variable below this size. Such a
# variable is also moved by this share of itself, for the rows that then change by a clear margin.
_SMALL = 1e-4
_CLEAR = 1e-10


def finite_differences(
    function: Callable[[Vector], Vector], region: Region, x: Vector, value: Vector
) -> Csr | None:
    """One-sided differences that keep within the bounds; None if F is undefined on both sides."""
    columns: list[Triplets] = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
    entries = 0
    for j in range(x.size):
        column = _column(function, region, x, value, j)
        if column is None:
            return None
        rows = column.nonzero()[0]
        entries += rows.size
        require_memory(BYTES_PER_BUILT_ENTRY * entries, "the Jacobian by finite differences")
        columns.append((rows, np.full(rows.size, j), column[rows]))
    return assemble((x.size, x.size), columns)


def _column(
    function: Callable[[Vector], Vector], region: Region, x: Vector, value: Vector, j: int
) -> Vector | None:
    lower, upper, size = region.lower[j], region.upper[j], abs(x[j])
    if lower == upper:
        return np.zeros(x.size)

    def difference(step: float) -> tuple[Vector, Vector] | None:
        """The slopes, and the size of the changes that they come from."""
        ends, moved = [min(x[j] + step, upper), max(x[j] - step, lower)], x.copy()
        for end in ends[::-1] if upper - x[j] < min(step, x[j] - lower) else ends:
            if end != x[j]:
                moved[j] = end
                change = function(moved) - value
                if np.isfinite(slopes := change / (end - x[j])).all():
                    return slopes, np.abs(change)
        return None

    column = None
    for share in _STEPS:
        if (found := difference(share * max(size, 1))) is None:
            break
        column, change = found
        if (change > _RESOLVED * np.abs(value)).any():
            break
    if column is not None and 0 < size < _SMALL and (fine := difference(_SMALL * size)):
        return np.where(fine[1] > _CLEAR * np.maximum(np.abs(value), 1), fine[0], column)
    return column
