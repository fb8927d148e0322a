"""Reductions that never wake NumPy's BLAS, whose threads would fight SciPy's."""
cimport numpy as cnp
from libc.string cimport memchr

from conelcp._linalg.arrays cimport flags, index, inner, largest, length, reals

cnp.import_array()


def dot(cnp.ndarray a, cnp.ndarray b):
    cdef index size = length(a)
    return inner(reals(a, size), reals(b, size), size)


def max_abs(cnp.ndarray a):
    """The infinity norm: 0 for an empty array, NaN if any entry is."""
    cdef index size = length(a)
    return largest(reals(a, size), size)


def are_all(cnp.ndarray mask):
    """`mask.all()`, without the microseconds that NumPy takes to begin."""
    cdef index size = length(mask)
    return memchr(flags(mask, size), 0, size) == NULL
