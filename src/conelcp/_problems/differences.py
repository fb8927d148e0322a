"""The Jacobian by finite differences, for a function that comes without one."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from conelcp._base.errors import BYTES_PER_BUILT_ENTRY, require_memory
from conelcp._base.stopping import check_interrupted
from conelcp._base.types import Indices, Mask, Vector
from conelcp._linalg.csr import Csr
from conelcp._linalg.matrices import assemble
from conelcp._problems.region import Region

Function = Callable[[Vector], Vector]

# Relative steps. The first balances rounding against curvature; the others serve a variable
# whose effect is lost in the rounding of much larger values.
_STEPS = (1.5e-8, 1e-4, 1.0)
# A change below this share of a row's value has too few correct digits.
_RESOLVED = 1e-13
# The usual step is too coarse for the logarithm or the root of a variable below this size. Such a
# variable is also moved by this share of itself, for the rows that then change by a clear margin.
_SMALL = 1e-4
_CLEAR = 1e-10


class Group(NamedTuple):
    """Variables that share no row, so that one call of F moves them all; and their entries."""

    variables: Indices
    rows: Indices
    columns: Indices


def groups_of(pattern: Csr) -> list[Group]:
    """Each variable joins the first group that has none of its rows (Curtis, Powell and Reid)."""
    by_column = pattern.transposed()
    rows, taken, colours = by_column.indices.tolist(), [0] * pattern.rows, []
    for first, end in pairwise(by_column.indptr.tolist()):
        barred = 0  # a bit for each group
        for row in rows[first:end]:
            barred |= taken[row]
        bit = ~barred & (barred + 1)
        for row in rows[first:end]:
            taken[row] |= bit
        colours.append(bit.bit_length() - 1)
    of_entry = np.array(colours, int)[pattern.indices]
    order, entry_rows = np.argsort(of_entry, kind="stable"), pattern.entry_rows()
    return [
        Group(np.unique(pattern.indices[part]), entry_rows[part], pattern.indices[part])
        for part in np.split(order, np.flatnonzero(np.diff(of_entry[order])) + 1)
    ]


class _Entries(NamedTuple):
    """Slopes, and the size of the changes that they come from."""

    rows: Indices
    columns: Indices
    slopes: Vector
    changes: Vector

    def where(self, kept: Mask) -> "_Entries":
        return _Entries(self.rows[kept], self.columns[kept], self.slopes[kept], self.changes[kept])

    @staticmethod
    def joined(parts: list["_Entries"]) -> "_Entries":
        none = _Entries(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0), np.zeros(0))
        return _Entries(*map(np.concatenate, zip(none, *parts, strict=True)))


def finite_differences(
    function: Function, region: Region, x: Vector, value: Vector, groups: list[Group] | None = None
) -> Csr | None:
    """One-sided differences that keep within the bounds; None if F is undefined on both sides.

    Without groups each variable is moved by itself.
    """
    differences, sizes = _Differences(function, region, x, value, groups), np.abs(x)
    is_moving = region.lower < region.upper
    entries, is_open = _Entries.joined([]), is_moving
    for share in _STEPS:
        found, is_open = differences.over(share * np.maximum(sizes, 1), is_open)
        if share == _STEPS[0] and (is_open != is_moving).any():
            return None
        entries = _Entries.joined([entries.where(~is_open[entries.columns]), found])
        is_open[found.columns[found.changes > _RESOLVED * np.abs(value[found.rows])]] = False
        if not is_open.any():
            break
    if (is_small := is_moving & (sizes > 0) & (sizes < _SMALL)).any():
        fine = differences.over(_SMALL * sizes, is_small)[0]
        fine = fine.where(fine.changes > _CLEAR * np.maximum(np.abs(value[fine.rows]), 1))
        is_finer = np.isin(
            entries.rows * x.size + entries.columns, fine.rows * x.size + fine.columns
        )
        entries = _Entries.joined([entries.where(~is_finer), fine])
    return assemble((x.size, x.size), [entries[:3]])


class _Differences(NamedTuple):
    function: Function
    region: Region
    x: Vector
    value: Vector
    groups: list[Group] | None

    def over(self, steps: Vector, is_wanted: Mask) -> tuple[_Entries, Mask]:
        """The entries of the wanted columns, and which of those F is defined for on some side."""
        x, lower, upper = self.x, self.region.lower, self.region.upper
        above, below = np.minimum(x + steps, upper), np.maximum(x - steps, lower)
        is_cramped = upper - x < np.minimum(steps, x - lower)
        parts, is_left = [], is_wanted
        for ends in np.where(is_cramped, [below, above], [above, below]):
            is_tried = is_left & (ends != x)
            found = _Entries.joined(list(self._moved_to(np.where(is_tried, ends, x))))
            is_tried[found.columns[~np.isfinite(found.slopes)]] = False
            parts.append(found.where(is_tried[found.columns]))
            if not (is_left := is_left & ~is_tried).any():
                break
        return _Entries.joined(parts), is_wanted & ~is_left

    def _moved_to(self, ends: Vector) -> Iterator[_Entries]:
        steps, count = ends - self.x, 0
        for rows, columns, changes in self._changes(ends):
            count += rows.size
            require_memory(BYTES_PER_BUILT_ENTRY * count, "the Jacobian by finite differences")
            check_interrupted()
            yield _Entries(rows, columns, changes / steps[columns], np.abs(changes))

    def _changes(self, ends: Vector) -> Iterator[tuple[Indices, Indices, Vector]]:
        is_moved = ends != self.x
        if self.groups is None:
            for variable in np.flatnonzero(is_moved).tolist():
                change = self._change(variable, ends)
                rows: Indices = change.nonzero()[0]
                yield rows, np.full(rows.size, variable), change[rows]
            return
        for variables, rows, columns in self.groups:
            if (kept := is_moved[columns]).any():
                yield rows[kept], columns[kept], self._change(variables, ends)[rows[kept]]

    def _change(self, variables: Indices | int, ends: Vector) -> Vector:
        moved = self.x.copy()
        moved[variables] = ends[variables]
        return self.function(moved) - self.value
