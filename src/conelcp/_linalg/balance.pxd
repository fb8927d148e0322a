cimport cython

from conelcp._linalg.csr cimport Csr


@cython.final
cdef class Balancer:
    cdef Csr matrix
    cdef list owner
    cdef int nodes
    cdef int* row_node
    cdef int* column_node
    cdef int* constant_node
    cdef double* q
    cdef double* factor
    cdef double* peak
    cdef unsigned char* ignored  # M's entries, then q's
    cdef double* exponents
    cdef bint two_sided

    cdef int run(self, bint fit, double* left, double* right) except -1 nogil
    cdef void find_peaks(self) noexcept nogil
    cdef bint start_from_diagonal(self) noexcept nogil
    cdef void normal_product(self, const double* e, double weight, double* out) noexcept nogil
    cdef bint ignore_below(self, const double* e, double level) noexcept nogil
    cdef int make_room_to_fit(self) except -1 with gil
    cdef int start_from_fit(self) except -1 nogil
    cdef void equilibrate(self) noexcept nogil
