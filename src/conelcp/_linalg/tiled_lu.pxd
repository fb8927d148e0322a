cimport cython

from conelcp._linalg.arrays cimport clear, index


@cython.final
cdef class TiledLU:
    cdef list kept
    cdef index n, side, area
    cdef double flops  # of a factorisation in which no tile is zero
    cdef int* order
    cdef int* place
    cdef int* start     # by place: a row has the tiles of L, the diagonal one, and those of U
    cdef int* diagonal
    cdef int* column
    cdef int* is_live   # a tile that is not live is zero, whatever its memory holds
    cdef int* swaps
    cdef int* where
    cdef double* value
    cdef double* permuted

    cdef int analyse(self, index n, index side, const int* start, const int* neighbour) except -1
    cdef bint covers(self, index n, index side, const int* start,
                     const int* neighbour) noexcept nogil
    cdef void reset(self) noexcept nogil
    cdef int decompose(self) except -1 nogil
    cdef void substitute(self, double* x) noexcept nogil
    cdef bint is_reversing(self) noexcept nogil

    cdef inline double* live_tile(self, index p) noexcept nogil:
        if not self.is_live[p]:
            self.is_live[p] = True
            clear(self.value + p * self.area, self.area)
        return self.value + p * self.area

    cdef inline double* tile(self, index i, index j) noexcept nogil:
        # To be added to. The pattern must have it.
        cdef index low = self.start[self.place[i]], half
        cdef index span = self.start[self.place[i] + 1] - low
        while span > 1:
            half = span // 2
            low += half if self.column[low + half] <= self.place[j] else 0
            span -= half
        return self.live_tile(low)

    cdef inline double inverse_pivot(self, index i, index k) noexcept nogil:
        # That of column k in tile i.
        return self.value[self.diagonal[self.place[i]] * self.area + k * self.side + k]
