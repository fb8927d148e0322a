from conelcp._linalg.arrays cimport index


cdef class Link:
    cdef readonly object reduced
    cdef index size, reduced_size

    cdef void restore(self, const double* x, const double* s, double* x_out,
                      double* s_out) noexcept nogil
