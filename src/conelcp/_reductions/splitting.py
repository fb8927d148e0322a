"""Splits a reducible matrix into parts that can be solved one after another.

Each part is then a `Restriction`, with the earlier parts held at their solutions.
"""

from collections import deque

import numpy as np
import scipy.sparse

from conelcp._base.types import Indices
from conelcp._cones.base import Layout
from conelcp._linalg.csr import Csr
from conelcp._linalg.matrices import same_pattern


def triangular_parts(matrix: Csr, layout: Layout) -> list[Indices]:
    """Whole blocks of variables, such that a part's rows involve only itself and earlier parts."""
    if matrix.nnz == matrix.rows**2 or same_pattern(matrix, matrix.transposed()):
        return [np.arange(matrix.rows)]
    from scipy.sparse.csgraph import connected_components

    block = layout.block_numbers
    rows, columns, blocks = block[matrix.entry_rows()], block[matrix.indices], block[-1] + 1
    count, label = connected_components(_graph(rows, columns, blocks), connection="strong")
    between = label[rows] != label[columns]
    if not between.any():
        return [np.arange(matrix.rows)]
    feeds = _graph(label[columns[between]], label[rows[between]], count)
    # Kahn's algorithm. Parts at the same depth are independent, and are solved together.
    waiting, depth = np.bincount(feeds.indices, minlength=count), np.zeros(count, np.intp)
    ready = deque(np.flatnonzero(waiting == 0))
    while ready:
        part = ready.popleft()
        fed = feeds.indices[feeds.indptr[part] : feeds.indptr[part + 1]]
        waiting[fed] -= 1
        depth[fed] = depth[part] + 1
        ready.extend(fed[waiting[fed] == 0])
    depths = depth[label[block]]
    return np.split(np.argsort(depths, kind="stable"), np.cumsum(np.bincount(depths))[:-1])


def _graph(sources: Indices, targets: Indices, size: int) -> scipy.sparse.csr_array:
    return scipy.sparse.csr_array((np.ones(sources.size), (sources, targets)), (size, size))
