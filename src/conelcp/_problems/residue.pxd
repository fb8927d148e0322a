# Real data hold residues of subtractions, such as 1e-17, where 0 was meant.
from conelcp._linalg.arrays cimport index, largest


cdef inline double residue_level(const double* constants, index count) noexcept nogil:
    """A constant up to this size is a residue: rounding beside the largest, and tiny in itself."""
    return min(1e-14 * largest(constants, count), 1e-12)
