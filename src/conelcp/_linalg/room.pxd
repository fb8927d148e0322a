# Memory that grows with the largest problem so far, and is otherwise taken once.
cimport numpy as cnp

from conelcp._linalg.arrays cimport index, ints, length, new_ints, new_reals, reals


cdef inline double* kept_reals(list kept, index slot, index size) except NULL:
    # The memory lives in `kept[slot]`. Its contents are arbitrary.
    if kept[slot] is None or length(kept[slot]) < size:
        kept[slot] = new_reals(size + size // 4)
    return reals(kept[slot], size)

cdef inline int* kept_ints(list kept, index slot, index size) except NULL:
    if kept[slot] is None or length(kept[slot]) < size:
        kept[slot] = new_ints(size + size // 4)
    return ints(kept[slot], size)
