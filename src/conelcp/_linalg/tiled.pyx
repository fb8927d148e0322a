"""A sparse matrix of small dense tiles, such as those that join a contact to a body.

Its vectors are padded to whole tiles. The *slot* of a row or a column is its place in them.
"""
cimport cython
cimport numpy as cnp

from conelcp._linalg.arrays cimport clear, index, length
from conelcp._linalg.csr cimport Csr
from conelcp._linalg.room cimport kept_ints, kept_reals
from conelcp._linalg.tiles cimport WIDE, add_images, add_transposed_images

from conelcp._base.errors import TooLargeError, require_memory

cnp.import_array()

# This many tiles take too little memory to be worth asking the system about.
cdef index FEW_TILES = 100_000


cdef inline index tile_of(index slot, index side) noexcept nogil:
    return <unsigned int>slot // 6u if side == WIDE else <unsigned int>slot // 3u


@cython.final
cdef class TiledMatrix:
    def __cinit__(self):
        self.kept = [None] * 4
        self.value, self.capacity = kept_reals(self.kept, 3, WIDE * WIDE), WIDE * WIDE

    cdef int load(self, Csr matrix, const int* row_slot, index rows, index tall,
                  const int* column_slot, index columns, index wide) except -1:
        """The slots must ascend, and no row of tiles may be empty of them."""
        if matrix.nnz >= 2**31:
            raise TooLargeError("a contact problem's matrix can have at most 2³¹ entries")
        self.rows, self.columns, self.tall, self.wide = rows, columns, tall, wide
        self.start = kept_ints(self.kept, 0, rows + 1)
        self.column = kept_ints(self.kept, 1, matrix.nnz)
        cdef int* last = kept_ints(self.kept, 2, columns)
        cdef index count = spread(self, matrix, row_slot, column_slot, last)
        if count * tall * wide > self.capacity:
            if count > FEW_TILES:
                require_memory(10.0 * count * tall * wide, f"a matrix of {count:,} blocks")
            self.value = kept_reals(self.kept, 3, count * tall * wide)
            self.capacity = length(self.kept[3])
            spread(self, matrix, row_slot, column_slot, last)
        return 0

    cdef void add_times(self, double sign, const double* x, double* y) noexcept nogil:
        """y += sign · A x."""
        add_images(self.tall, self.wide, self.rows, self.start, self.column, self.value, sign, x, y)

    cdef void add_transposed_times(self, const double* y, double* x) noexcept nogil:
        """x += Aᵀ y, for wide tiles."""
        add_transposed_images(self.tall, self.rows, self.start, self.column, self.value, y, x)


cdef index spread(TiledMatrix tiled, Csr matrix, const int* row_slot, const int* column_slot,
                  int* last) noexcept:
    """Copy the entries into tiles, and count those. Any without room overwrite the first.

    `last` is for the last tile in each column of tiles.
    """
    cdef index tall = tiled.tall, wide = tiled.wide, room = tiled.capacity // (tall * wide)
    cdef index i, j, p, row, slot, begin, line = 0, first, count = 0
    cdef const int* column = matrix.column
    cdef const double* entry = matrix.value
    cdef double* value = tiled.value
    for j in range(tiled.columns):
        last[j] = -1
    tiled.start[0] = 0
    for i in range(matrix.rows):
        row, begin = tile_of(row_slot[i], tall), -wide
        first = tiled.start[row]
        for p in range(matrix.start[i], matrix.start[i + 1]):
            slot = column_slot[column[p]]
            if slot >= begin + wide:
                j = tile_of(slot, wide)
                if last[j] < first:
                    last[j], tiled.column[count] = count, j
                    clear(value + (count if count < room else 0) * tall * wide, tall * wide)
                    count += 1
                begin = j * wide
                line = ((last[j] if last[j] < room else 0) - row) * tall + row_slot[i]
                line = line * wide - begin
            value[line + slot] = entry[p]
        tiled.start[row + 1] = count
    return count
