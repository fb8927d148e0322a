"""A matching of rows with columns whose total score is nearly the largest, by auction (Bertsekas).

Each bid raises a column's price by at least a fixed step, and nobody pays more than a score. So the
number of bids for a column does not grow with the size of the problem.
"""
cimport numpy as cnp
from libc.math cimport isfinite

from conelcp._linalg.arrays cimport index, ints, largest, new_ints, scratch_reals
from conelcp._linalg.csr cimport Csr

from conelcp._base.stopping import checkpoint

cnp.import_array()

# The step, as a share of the largest score. Each row gets within this of its best bargain.
cdef double STEP = 1e-3
cdef index CHECK_ENTRIES = 1 << 22


def matched_rows(Csr scores not None):
    """For each column its row, or −1."""
    cdef list owner = []
    cdef cnp.ndarray result = new_ints(scores.columns) - 1
    cdef int* holder = ints(result, scores.columns)
    cdef double* price = scratch_reals(owner, scores.columns)
    cdef double step = STEP * largest(scores.value, scores.nnz), best, second, gain
    cdef index p, unchecked = 0
    cdef int first, row, column
    if not (step > 0 and isfinite(step)):
        return result
    for first in range(scores.rows):
        row = first
        while row >= 0:  # a row that is outbid bids again
            best, second, column = 0, 0, -1
            for p in range(scores.start[row], scores.start[row + 1]):
                gain = scores.value[p] - price[scores.column[p]]
                if gain > best:
                    best, second, column = gain, best, scores.column[p]
                elif gain > second:
                    second = gain
            unchecked += scores.start[row + 1] - scores.start[row]
            if unchecked > CHECK_ENTRIES:
                unchecked = 0
                checkpoint()
            if column < 0:
                break
            price[column] += best - second + step
            row, holder[column] = holder[column], row
    return result
