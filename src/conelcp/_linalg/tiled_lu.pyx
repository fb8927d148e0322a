"""LU of a sparse matrix of tiles, with row exchanges inside the diagonal tiles.

It serves matrices whose pattern changes from one solve to the next. The graph of the tiles is small
enough to analyse each time, and a tile that is zero, as for an open contact, costs nothing.
"""
cimport cython
cimport numpy as cnp
from libc.math cimport fabs
from libc.string cimport memset

from conelcp._linalg.arrays cimport copy, index, ints, new_ints
from conelcp._linalg.room cimport kept_ints, kept_reals
from conelcp._linalg.symbolic cimport Analysis
from conelcp._linalg.tiles cimport NARROW, WIDE, subtract_image, subtract_product

from conelcp._base.errors import TooLargeError, require_memory
from conelcp._base.stopping import FLOPS_BETWEEN_CHECKS, checkpoint
from conelcp._linalg import backends

cnp.import_array()

cdef enum:
    NONE = -1
    # Up to this many rows of tiles, an ordering costs more than it can save.
    UNORDERED = 8

cdef double CHECK_FLOPS = FLOPS_BETWEEN_CHECKS
# This many tiles take too little memory to be worth asking the system about.
cdef index FEW_TILES = 100_000


@cython.final
cdef class TiledLU:
    """A graph is given by rows, as `start` and `neighbour`. It need not be symmetric."""

    def __cinit__(self):
        self.kept, self.n = [None] * 5, NONE

    cdef int analyse(self, index n, index side, const int* start, const int* neighbour) except -1:
        self.n, self.side, self.area = NONE, side, side * side  # no pattern, should this fail
        self.order = kept_ints(self.kept, 0, (10 + side) * n + 2)
        self.place, self.diagonal = self.order + n, self.order + 2 * n
        self.where, self.swaps = self.order + 3 * n, self.order + 4 * n
        self.start = self.swaps + side * n
        cdef int* parent = self.start + n + 1
        cdef int* seen = parent + n
        cdef int* left = seen + n    # the number of tiles in each row of L
        cdef int* right = left + n   # and of U
        cdef int* first = right + n  # of each row's edges to earlier rows, a linked list
        cdef int* earlier = kept_ints(self.kept, 1, 2 * <index>start[n])
        cdef int* following = earlier + start[n]
        cdef index i, j, k, p, count = 0
        find_order(n, start, neighbour, self.order)
        for k in range(n):
            self.place[self.order[k]] = k
            parent[k], first[k], left[k], right[k] = NONE, NONE, 0, 0
        for i in range(n):
            for p in range(start[i], start[i + 1]):
                k = max(self.place[i], self.place[neighbour[p]])
                earlier[p] = min(self.place[i], self.place[neighbour[p]])
                following[p], first[k] = first[k], p
        # Row k of L has the paths of the elimination tree from its edges up to k.
        for k in range(n):
            seen[k], p = k, first[k]
            while p != NONE:
                j = earlier[p]
                while seen[j] != k:
                    parent[j] = k if parent[j] == NONE else parent[j]
                    seen[j], left[k], right[j] = k, left[k] + 1, right[j] + 1
                    j = parent[j]
                p = following[p]
        self.flops = 0
        for k in range(n):
            self.start[k], self.diagonal[k] = count, count + left[k]
            count += left[k] + 1 + right[k]
            self.flops += 2.0 * side * self.area * (right[k] + 1) * (right[k] + 1)
        if count > FEW_TILES:
            require_memory(10.0 * count * (self.area + 1), f"the factor, with {count:,} blocks,")
        if count >= 2**31:
            raise TooLargeError("the factor is too large: it can have at most 2³¹ blocks")
        self.start[n] = count
        self.column = kept_ints(self.kept, 2, 2 * count)
        self.is_live = self.column + count
        self.value = kept_reals(self.kept, 3, count * self.area)
        self.permuted = kept_reals(self.kept, 4, n * side)
        # The same paths give the rows of U in ascending order, and their transpose those of L.
        for k in range(n):
            seen[k], p = k, first[k]
            self.column[self.diagonal[k]], right[k], left[k] = k, self.diagonal[k], self.start[k]
            while p != NONE:
                j = earlier[p]
                while seen[j] != k:
                    seen[j], right[j] = k, right[j] + 1
                    self.column[right[j]], j = k, parent[j]
                p = following[p]
        for k in range(n):
            for p in range(self.diagonal[k] + 1, self.start[k + 1]):
                self.column[left[self.column[p]]] = k
                left[self.column[p]] += 1
        self.n = n
        return 0

    cdef bint covers(self, index n, index side, const int* start,
                     const int* neighbour) noexcept nogil:
        """Whether the last analysis has room for this graph."""
        cdef index i, p
        if n != self.n or side != self.side:
            return False
        for i in range(n):
            self.where[i] = NONE
        for i in range(n):
            for p in range(self.start[self.place[i]], self.start[self.place[i] + 1]):
                self.where[self.column[p]] = i
            for p in range(start[i], start[i + 1]):
                if self.where[self.place[neighbour[p]]] != i:
                    return False
        return True

    cdef void reset(self) noexcept nogil:
        """Make the matrix zero."""
        memset(self.is_live, 0, self.start[self.n] * sizeof(int))

    cdef int decompose(self) except -1 nogil:
        """A singular matrix leaves infinities or NaNs, in the factors and in every solution."""
        cdef index i, p, products = 0
        for i in range(self.n):
            for p in range(self.start[i], self.start[i + 1]):
                self.where[self.column[p]] = p
            products += (eliminate(self, WIDE, i) if self.side == WIDE
                         else eliminate(self, NARROW, i))
            if 2 * products * self.side * self.area > CHECK_FLOPS:
                products = 0
                with gil:
                    checkpoint()
        return 0

    cdef void substitute(self, double* x) noexcept nogil:
        """x ← A⁻¹x."""
        if self.side == WIDE:
            substitute(self, WIDE, x)
        else:
            substitute(self, NARROW, x)

    cdef bint is_reversing(self) noexcept nogil:
        """Whether the determinant is negative."""
        cdef index i, k
        cdef bint is_negative = False
        for i in range(self.n):
            for k in range(self.side):
                is_negative ^= self.inverse_pivot(self.order[i], k) < 0
                is_negative ^= self.swaps[i * self.side + k] != k
        return is_negative


cdef int find_order(index n, const int* start, const int* neighbour, int* order) except -1:
    cdef index i, p
    if n <= UNORDERED:
        for i in range(n):
            order[i] = i
        return 0
    cdef cnp.ndarray rows = new_ints(start[n]), columns = new_ints(start[n])
    cdef int* row = ints(rows, start[n])
    cdef int* column = ints(columns, start[n])
    for i in range(n):
        for p in range(start[i], start[i + 1]):
            row[p], column[p] = i, neighbour[p]
    cdef Analysis plan = backends.analyse(n, rows, columns)
    for i in range(n):
        order[i] = plan.order[i]
    return 0


cdef inline index eliminate(TiledLU lu, index side, index i) noexcept nogil:
    """Turn row i into its parts of L and U, and return the number of products that took."""
    cdef index p, k, above, area = side * side, products = 0
    cdef double* multiplier
    for p in range(lu.start[i], lu.diagonal[i]):
        if lu.is_live[p]:
            k, multiplier = lu.column[p], lu.value + p * area
            over_upper(side, lu.value + lu.diagonal[k] * area, multiplier)
            for above in range(lu.diagonal[k] + 1, lu.start[k + 1]):
                if lu.is_live[above]:
                    subtract_product(side, multiplier, lu.value + above * area,
                                     lu.live_tile(lu.where[lu.column[above]]))
            products += lu.start[k + 1] - lu.diagonal[k]
    cdef double* pivot = lu.live_tile(lu.diagonal[i])
    factor_tile(side, pivot, lu.swaps + i * side)
    for p in range(lu.diagonal[i] + 1, lu.start[i + 1]):
        if lu.is_live[p]:
            under_lower(side, side, pivot, lu.swaps + i * side, lu.value + p * area)
    return products


cdef inline void substitute(TiledLU lu, index side, double* x) noexcept nogil:
    cdef index i, j, k, p, area = side * side
    cdef double own[WIDE]
    cdef double* pivot
    for i in range(lu.n):
        copy(own, x + lu.order[i] * side, side)
        for p in range(lu.start[i], lu.diagonal[i]):
            if lu.is_live[p]:
                subtract_image(side, lu.value + p * area, lu.permuted + lu.column[p] * side, own)
        under_lower(side, 1, lu.value + lu.diagonal[i] * area, lu.swaps + i * side, own)
        copy(lu.permuted + i * side, own, side)
    for i in range(lu.n - 1, -1, -1):
        copy(own, lu.permuted + i * side, side)
        for p in range(lu.diagonal[i] + 1, lu.start[i + 1]):
            if lu.is_live[p]:
                subtract_image(side, lu.value + p * area, lu.permuted + lu.column[p] * side, own)
        pivot = lu.value + lu.diagonal[i] * area
        for j in range(side - 1, -1, -1):
            own[j] *= pivot[j * side + j]
            for k in range(j):
                own[k] -= pivot[k * side + j] * own[j]
        copy(lu.permuted + i * side, own, side)
        copy(x + lu.order[i] * side, own, side)


cdef inline void factor_tile(index side, double* a, int* swaps) noexcept nogil:
    """P a = L U, with the reciprocals of the pivots on the diagonal."""
    cdef index i, j, k, best
    for k in range(side):
        best = k
        for i in range(k + 1, side):
            best = i if fabs(a[i * side + k]) > fabs(a[best * side + k]) else best
        swaps[k] = best
        if best != k:
            for j in range(side):
                a[k * side + j], a[best * side + j] = a[best * side + j], a[k * side + j]
        a[k * side + k] = 1 / a[k * side + k]
        for i in range(k + 1, side):
            a[i * side + k] *= a[k * side + k]
            for j in range(k + 1, side):
                a[i * side + j] -= a[i * side + k] * a[k * side + j]


cdef inline void over_upper(index side, const double* factors, double* a) noexcept nogil:
    """a ← a U⁻¹."""
    cdef index i, j, k
    cdef double row[WIDE]
    for i in range(side):
        copy(row, a + i * side, side)
        for k in range(side):
            row[k] *= factors[k * side + k]
            for j in range(k + 1, side):
                row[j] -= row[k] * factors[k * side + j]
        copy(a + i * side, row, side)


cdef inline void under_lower(index side, index width, const double* factors, const int* swaps,
                             double* a) noexcept nogil:
    """a ← L⁻¹ P a."""
    cdef index i, j, k
    cdef double row[WIDE]
    for i in range(side):
        copy(row, a + swaps[i] * width, width)
        if swaps[i] != i:
            copy(a + swaps[i] * width, a + i * width, width)
        for k in range(i):
            for j in range(width):
                row[j] -= factors[i * side + k] * a[k * width + j]
        copy(a + i * width, row, width)
