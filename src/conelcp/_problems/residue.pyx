"""Real data hold residues, such as 1e-17, where 0 was meant."""
cimport numpy as cnp

from conelcp._linalg.arrays cimport flags, index, new_reals, reals, scratch_ints
from conelcp._linalg.components cimport find_parts, part_maxima
from conelcp._linalg.csr cimport Csr

cnp.import_array()

# "The last digits": a sum may err by this share of its terms, which is 45 units in the last place.
ROUNDING = 1e-14
# No larger number than this is taken for a residue, whatever the other constants are.
LARGEST_RESIDUE = 1e-12
cdef double rounding = ROUNDING, largest_residue = LARGEST_RESIDUE


def residue_levels(Csr matrix not None, cnp.ndarray heads, cnp.ndarray constants):
    """For each row, the size up to which its constant or its violation is a mere residue.

    That is rounding beside the largest constant which shared variables connect the row to.
    """
    cdef index n = matrix.rows
    if matrix.columns != n:
        raise ValueError("the matrix must be square")
    cdef cnp.ndarray levels = new_reals(n)
    cdef list owner = []
    find_residues(matrix, flags(heads, n), reals(constants, n), reals(levels, n),
                  scratch_ints(owner, 3 * n, 0))
    return levels


cdef void find_residues(Csr matrix, const unsigned char* head, const double* constants, double* out,
                        int* scratch) noexcept nogil:
    """`scratch` has room for three integers a row."""
    cdef index n = matrix.rows, i
    find_parts(matrix, head, False, scratch, scratch + n)
    part_maxima(scratch, constants, out, n)
    for i in range(n):
        out[i] = min(rounding * out[i], largest_residue)
