# Sums of products in twice the working precision (Ogita, Rump and Oishi, 2005).
from libc.math cimport fma

from conelcp._linalg.arrays cimport index
from conelcp._linalg.csr cimport Csr


cdef inline void add_product(double a, double b, double* total, double* lost) noexcept nogil:
    """Add ab to `total`, and to `lost` what rounding leaves out of that."""
    cdef double term = fma(a, b, 0.0)  # a plain product could be fused into the next sum
    cdef double before = total[0]
    total[0] = before + term
    cdef double added = total[0] - before
    lost[0] += fma(a, b, -term) + ((before - (total[0] - added)) + (term - added))


cdef inline double exact_inner(const double* u, const double* v, index n) noexcept nogil:
    cdef double total = 0, lost = 0
    cdef index i
    for i in range(n):
        add_product(u[i], v[i], &total, &lost)
    return total + lost


cdef inline double exact_row(Csr matrix, index i, const double* x, double constant,
                             double* rest) noexcept nogil:
    """Row i of Mx plus a constant, rounded once. `rest` gets what that rounding left out."""
    cdef double total = constant, lost = 0
    cdef index p
    for p in range(matrix.start[i], matrix.start[i + 1]):
        add_product(matrix.value[p], x[matrix.column[p]], &total, &lost)
    rest[0] = lost - ((total + lost) - total)
    return total + lost
