"""Finds the structure in M that a Newton system can use."""
cimport numpy as cnp
from libc.math cimport fabs

from conelcp._cones.product cimport ELIMINATED, NEGATED
from conelcp._linalg.arrays cimport (
    codes, flags, index, new_reals, reals, scratch_ints, zeros,
)
from conelcp._linalg.csr cimport Csr

from conelcp._cones.base import NONNEG

cnp.import_array()

cdef enum:
    # A matrix block is eliminated unless its neighbours outnumber both of these.
    FEW_NEIGHBOURS = 64
    NEIGHBOURS_PER_COORDINATE = 3
    # Up to this order, planning a Schur complement takes longer than all the factorisations do.
    FEW_ROWS = 40

# Entries this close are equal but for rounding; refinement corrects the difference.
cdef double ROUNDING = 1e-13
# Neighbours that each meet a single coordinate are cheaply eliminated themselves, so a block with
# this many of them for each coordinate is the smaller dense matrix, and is kept.
cdef double COPIES_PER_COORDINATE = 1.5


cdef inline bint equal(double a, double b) noexcept nogil:
    return fabs(a - b) <= ROUNDING * fabs(a)


cdef bint is_symmetric(Csr full) noexcept nogil:
    """Whether `signature` would find only positive signs, for a matrix that has every entry."""
    cdef index n = full.rows, i, j
    for i in range(n):
        for j in range(n):
            if not equal(full.value[i * n + j], full.value[j * n + i]):
                return False
    return True


cdef bint has_unequal_pair(Csr full) noexcept nogil:
    """Whether two entries alone show that it would find no signs at all."""
    cdef index n = full.rows, i, j
    for i in range(n):
        for j in range(i):
            if not equal(fabs(full.value[i * n + j]), fabs(full.value[j * n + i])):
                return True
    return False


def signature(Csr matrix not None, Csr transposed not None, layout):
    """Signs J, constant on each block, that make J M symmetric; None if there are none."""
    cdef index n = matrix.rows, i, j, p, root, waiting = 0
    cdef unsigned char* head = flags(layout.heads, n)
    cdef cnp.ndarray result = new_reals(n)
    cdef double* sign = reals(result, n)
    cdef list owner = []
    cdef int* stack = scratch_ints(owner, n, 0)
    cdef double wanted
    for i in range(n):
        if matrix.start[i + 1] != transposed.start[i + 1]:
            return None
    for root in range(n):
        if sign[root] == 0:
            sign[root], stack[0], waiting = 1, root, 1
        while waiting:
            waiting -= 1
            i = stack[waiting]
            # Two turns more than the row has entries: its neighbours within the block.
            for p in range(matrix.start[i] - 2, matrix.start[i + 1]):
                wanted = sign[i]
                if p < matrix.start[i]:
                    j = i + 1 if p == matrix.start[i] - 1 else i - 1
                    if not 0 <= j < n or head[max(i, j)]:
                        continue
                else:
                    j = matrix.column[p]
                    if j != transposed.column[p]:
                        return None
                    if not equal(matrix.value[p], transposed.value[p]):
                        if not equal(matrix.value[p], -transposed.value[p]):
                            return None
                        wanted = -wanted
                if sign[j] == 0:
                    sign[j], stack[waiting] = wanted, j
                    waiting += 1
                elif sign[j] != wanted:
                    return None
    return result


def is_bipartite(Csr matrix not None, cnp.ndarray signs):
    """Whether every entry joins opposite signs, as in a program with a linear objective."""
    cdef double* sign = reals(signs, matrix.rows)
    cdef index i, p
    for i in range(matrix.rows):
        for p in range(matrix.start[i], matrix.start[i + 1]):
            if sign[matrix.column[p]] == sign[i]:
                return False
    return True


cdef index count_neighbours(Csr matrix, Csr transposed, index first, index end, signed char* role,
                            int* seen) noexcept nogil:
    """Of the block [first, end); −1 unless it is coupled skewly, and only to kept variables."""
    cdef index i, j, p, offset, count = 0
    for i in range(first, end):
        offset = transposed.start[i] - matrix.start[i]
        if transposed.start[i + 1] - matrix.start[i + 1] != offset:
            return -1
        for p in range(matrix.start[i], matrix.start[i + 1]):
            j = matrix.column[p]
            if (first <= j < end or role[j] & ELIMINATED or j != transposed.column[p + offset]
                    or not equal(matrix.value[p], -transposed.value[p + offset])):
                return -1
            count += seen[j] != first
            seen[j] = first
    return count


def assign_roles(Csr matrix not None, Csr transposed not None, layout, cnp.ndarray signs,
                 bint bounds, bint matrices):
    """Each coordinate's role: negated or not, and eliminated before factoring or not.

    Matrix blocks whose own block of M is zero go first, then bounds: nonnegative variables
    coupled to a single other one.
    """
    cdef index n = matrix.rows, i, first, end, neighbours, most
    cdef signed char* kind = codes(layout.kinds, n)
    cdef unsigned char* head = flags(layout.heads, n)
    cdef double* sign = reals(signs, n)
    cdef cnp.ndarray result = zeros(n, cnp.NPY_INT8)
    cdef signed char* role = codes(result, n)
    cdef list owner = [], table = layout.cone_types
    cdef int* seen = scratch_ints(owner, n, -1)
    cdef int orthant = NONNEG
    end = 0
    while matrices and n > FEW_ROWS and end < n:
        first, end = end, end + 1
        while end < n and not head[end]:
            end += 1
        if end - first > 1 and table[kind[first]]._has_schur_form:
            neighbours = count_neighbours(matrix, transposed, first, end, role, seen)
            most = NEIGHBOURS_PER_COORDINATE * (end - first)
            if matrix.start[end] - matrix.start[first] <= neighbours + end - first:
                most = <index>(COPIES_PER_COORDINATE * (end - first))
            if 0 <= neighbours <= max(FEW_NEIGHBOURS, most):
                for i in range(first, end):
                    role[i] = ELIMINATED
    for i in range(n - 1, -1, -1):
        if (bounds and kind[i] == orthant and matrix.start[i + 1] - matrix.start[i] == 1
                and count_neighbours(matrix, transposed, i, i + 1, role, seen) == 1):
            role[i] = ELIMINATED
        if sign[i] < 0:
            role[i] |= NEGATED
    return result
