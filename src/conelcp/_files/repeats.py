"""Finds entries that a file gives twice."""

import numpy as np

from conelcp._base.types import Indices, Vector


def first_repeat(places: Indices, values: Vector | None = None) -> tuple[int, int] | None:
    """The positions of two entries at the same place, the second of them as early as can be.

    `places` has a number for each entry, or a row of numbers. If `values` are given, entries that
    agree in value do not count.
    """
    keys = places if places.ndim == 2 else places[:, None]
    order = np.lexsort(keys.T[::-1])
    before, after = order[:-1], order[1:]
    repeated = (keys[before] == keys[after]).all(axis=1)
    if values is not None:
        repeated &= values[before] != values[after]
    if not repeated.any():
        return None
    earliest = after[repeated].argmin()
    return int(before[repeated][earliest]), int(after[repeated][earliest])
