"""Recognises optimality conditions by their Jacobian, [H −Aᵀ; A 0] in any order.

An entry equals its mirror image if it joins two decisions, and is its negative if it joins a
decision and a multiplier. In a game, the entries that join two players need not do either.
"""
cimport numpy as cnp
from libc.math cimport fabs, isfinite

from conelcp._linalg.arrays cimport index, new_reals, reals, scratch_ints
from conelcp._linalg.csr cimport Csr, entry

cnp.import_array()

# Two entries mirror each other if their sizes agree to this share, as finite differences do.
cdef double AGREEMENT = 1e-3
# At least this share of the entries off the diagonal must have a mirror image.
cdef double MIRRORED_SHARE = 0.75


def variable_roles(Csr jacobian not None, cnp.ndarray lower, cnp.ndarray upper):
    """1 for each decision, −1 for each multiplier, and 0 where there are no such roles.

    A connected part without a bound has none, since the signs of equations mean nothing.
    """
    cdef index n = jacobian.rows, first = 0, end = 0, root, i, j, k, p
    if jacobian.columns != n:
        raise ValueError("the Jacobian is not square")
    cdef double* low = reals(lower, n)
    cdef double* high = reals(upper, n)
    cdef list owner = []
    cdef int* link = scratch_ints(owner, jacobian.nnz, 0)
    cdef int* queue = scratch_ints(owner, n, 0)
    cdef int* side = scratch_ints(owner, n, 0)
    cdef cnp.ndarray result = new_reals(n)
    cdef double* role = reals(result, n)
    cdef index curved
    cdef bint is_consistent, has_bound
    if not find_links(jacobian, low, high, link):
        return result
    for root in range(n):
        if side[root]:
            continue
        side[root], queue[end], first, k = 1, root, end, end
        end, curved, is_consistent, has_bound = end + 1, 0, True, False
        while k < end:
            i, k = queue[k], k + 1
            has_bound |= low[i] < high[i] and (isfinite(low[i]) or isfinite(high[i]))
            curved += side[i] * (entry(jacobian, i, i) != 0)
            for p in range(jacobian.start[i], jacobian.start[i + 1]):
                j = jacobian.column[p]
                if link[p] and not side[j]:
                    side[j], queue[end], end = side[i] * link[p], j, end + 1
                is_consistent &= not link[p] or side[j] == side[i] * link[p]
        for k in range(first, end if is_consistent and has_bound else first):
            role[queue[k]] = side[queue[k]] * (-1 if curved < 0 else 1)  # H has the diagonal
    return result


cdef bint find_links(Csr jacobian, const double* low, const double* high, int* link) noexcept nogil:
    """Sets each entry's ratio to its mirror image, if that is ±1.

    False if too few have one, or if a row has none: an economy's incomes are neither kind.
    """
    cdef index entries = 0, mirrored = 0, in_row, mirrored_in_row, i, j, p
    cdef double value, image
    for i in range(jacobian.rows):
        in_row = mirrored_in_row = 0
        for p in range(jacobian.start[i], jacobian.start[i + 1]):
            j, value = jacobian.column[p], jacobian.value[p]
            if j != i and value and low[i] < high[i] and low[j] < high[j]:
                image, in_row = entry(jacobian, j, i), in_row + 1
                if fabs(fabs(value) - fabs(image)) <= AGREEMENT * fabs(value):
                    link[p] = 1 if (value > 0) == (image > 0) else -1
                    mirrored_in_row += 1
        if in_row and not mirrored_in_row:
            return False
        entries, mirrored = entries + in_row, mirrored + mirrored_in_row
    return mirrored >= MIRRORED_SHARE * entries
