cimport numpy as cnp


cdef class Pair:
    cdef readonly cnp.ndarray rows


cdef inline Pair pair_of(cnp.ndarray rows):
    cdef Pair pair = Pair.__new__(Pair)
    pair.rows = rows
    return pair
