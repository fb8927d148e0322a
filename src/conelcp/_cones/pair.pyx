"""An interior-point iterate, or a direction from one."""
cimport cython
cimport numpy as cnp

import numpy as np

cnp.import_array()


@cython.final
cdef class Pair:
    """x and s, with their images x̃ = W⁻¹x and s̃ = Wᵀs under the cones' present scaling W.

    The four vectors are the `rows` of one array, so a step moves them all in one pass. On free
    coordinates only x is ever nonzero.
    """

    # Makes a NumPy scalar on the left of * defer to __rmul__.
    __array_ufunc__ = None

    def __init__(self, x, s, scaled_x, scaled_s):
        self.rows = np.array([x, s, scaled_x, scaled_s], np.float64)

    @property
    def x(self):
        return self.rows[0]

    @property
    def s(self):
        return self.rows[1]

    @property
    def scaled_x(self):
        return self.rows[2]

    @property
    def scaled_s(self):
        return self.rows[3]

    def __add__(self, Pair other not None):
        return pair_of(self.rows + other.rows)

    def __iadd__(self, Pair other not None):
        self.rows += other.rows
        return self

    def __sub__(self, Pair other not None):
        return pair_of(self.rows - other.rows)

    def __rmul__(self, double factor):
        return pair_of(factor * self.rows)
