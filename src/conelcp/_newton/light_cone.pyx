"""Light-cone coordinates, in which the Newton matrix of a rotated second-order cone is factored.

Models write uv ≥ ‖w‖² as (u + v, u − v, 2w). If u and v differ by orders of magnitude, that loses
the smaller one in D. Replacing the cone's first row and its *partner* by their sum and difference,
over √2, keeps the two apart. The map is its own inverse.
"""
cimport numpy as cnp
from libc.math cimport fabs

from conelcp._linalg.arrays cimport codes, flags, index, ints, new_ints
from conelcp._linalg.csr cimport Csr, entry

from conelcp._cones.base import SECOND_ORDER

cnp.import_array()


def find_partners(Csr matrix not None, layout):
    """For each row, the offset of the row that it is mixed with, or 0. None if no row is.

    A partner has most of the entries of a multiplier's first row, but for their signs.
    """
    cdef index n = matrix.rows, i, first = 0, best = 0, shared, most = 0
    cdef signed char* kind = codes(layout.kinds, n)
    cdef unsigned char* head = flags(layout.heads, n)
    cdef int second_order = SECOND_ORDER
    cdef cnp.ndarray partners = None
    for i in range(n):
        if head[i]:
            first, best, most = i, 0, 0
        elif kind[i] == second_order:
            shared = shared_entries(matrix, first, i)
            if shared > most:
                best, most = i, shared
            if best and (i + 1 == n or head[i + 1]) and entry(matrix, first, first) == 0:
                partners = new_ints(n) if partners is None else partners
                ints(partners, n)[first], ints(partners, n)[best] = best - first, first - best
    return partners


cdef index shared_entries(Csr matrix, index i, index j) noexcept:
    """How many entries of the two rows are equal in size; 0 unless that is over half of each."""
    cdef index p = matrix.start[i], q = matrix.start[j], shared = 0
    cdef index of_i = matrix.start[i + 1] - p, of_j = matrix.start[j + 1] - q
    if 2 * min(of_i, of_j) <= max(of_i, of_j):
        return 0
    while p < matrix.start[i + 1] and q < matrix.start[j + 1]:
        shared += (matrix.column[p] == matrix.column[q]
                   and fabs(matrix.value[p]) == fabs(matrix.value[q]))
        p, q = (p + (matrix.column[p] <= matrix.column[q]),
                q + (matrix.column[q] <= matrix.column[p]))
    return shared if 2 * shared > max(of_i, of_j) else 0
