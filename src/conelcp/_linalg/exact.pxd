# Sums of products in twice the working precision (Ogita, Rump and Oishi, 2005).
from libc.math cimport fma

from conelcp._linalg.arrays cimport index
from conelcp._linalg.csr cimport Csr


cdef inline double exact_row(Csr matrix, index i, const double* x, double constant,
                             double* rest) noexcept nogil:
    """Row i of Mx plus a constant, rounded once. `rest` gets what that rounding left out."""
    cdef double total = constant, lost = 0, entry, factor, term, before, added
    cdef index p
    for p in range(matrix.start[i], matrix.start[i + 1]):
        entry, factor, before = matrix.value[p], x[matrix.column[p]], total
        term = fma(entry, factor, 0.0)  # a plain product could be fused into the next sum
        total = before + term
        added = total - before
        lost += fma(entry, factor, -term) + ((before - (total - added)) + (term - added))
    before, total = total, total + lost
    rest[0] = lost - (total - before)
    return total
