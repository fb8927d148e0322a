"""Reductions that never wake NumPy's BLAS, whose threads would fight SciPy's."""
cimport numpy as cnp

from conelcp._linalg.arrays cimport index, inner, largest, length, reals

cnp.import_array()


def dot(cnp.ndarray a, cnp.ndarray b):
    cdef index size = length(a)
    return inner(reals(a, size), reals(b, size), size)


def max_abs(cnp.ndarray a):
    """The infinity norm: 0 for an empty array, NaN if any entry is."""
    cdef index size = length(a)
    return largest(reals(a, size), size)
