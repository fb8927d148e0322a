from conelcp._linalg.csr cimport Csr


cdef void find_residues(Csr matrix, const unsigned char* head, const double* constants, double* out,
                        int* scratch) noexcept nogil
