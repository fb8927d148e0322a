from conelcp._linalg.csr cimport Csr


cdef bint is_symmetric(Csr full) noexcept nogil
cdef bint has_unequal_pair(Csr full) noexcept nogil
