"""A reduction that can restore a point without the GIL, as those on every problem's path do."""
cimport numpy as cnp

from conelcp._linalg.arrays cimport new_reals, reals

from conelcp._problems.complementarity import Point

cnp.import_array()


cdef class Link:
    """It has the methods of `Reduction`. `size` is that of the original problem."""

    cdef void restore(self, const double* x, const double* s, double* x_out,
                      double* s_out) noexcept nogil:
        pass

    @property
    def links(self):
        return [self]

    def restore_point(self, point):
        cdef cnp.ndarray x = new_reals(self.size), s = new_reals(self.size)
        self.restore(reals(point[0], self.reduced_size), reals(point[1], self.reduced_size),
                     reals(x, 0), reals(s, 0))
        return Point(x, s)
