"""Real matrices of a few rows, by columns, where plain loops beat the cost of calling LAPACK."""
from libc.float cimport DBL_EPSILON
from libc.math cimport copysign, fabs, isfinite, sqrt
from libc.string cimport memset

from conelcp._linalg.arrays cimport add_multiple, index, inner, largest
from conelcp._linalg.lanes cimport add_rank_one, small_product

cdef enum:
    # The QL iteration takes about two of these for each eigenvalue.
    MAX_SHIFTS = 40


cdef void multiply(bint transpose_a, bint transpose_b, index k, index depth, const double* a,
                   const double* b, double* out) noexcept nogil:
    """out = a b, of order k, over `depth` terms. A transposed a must be square."""
    cdef double turned[SMALL_SQUARE * SMALL_SQUARE]
    cdef index i, j
    if transpose_a:
        for j in range(k):
            for i in range(k):
                turned[j * k + i] = a[i * k + j]
        a = turned
    small_product(k, depth, a, b, k if transpose_b else 1, 1 if transpose_b else k, out)


cdef bint cholesky(index k, double* a) noexcept nogil:
    """The lower triangle becomes L, with a = LLᵀ; false if a is not positive definite."""
    cdef index i, j
    cdef double inverse
    for j in range(k):
        for i in range(j):
            add_multiple(a + j * k + j, -a[i * k + j], a + i * k + j, k - j)
        if not a[j * k + j] > 0:
            return False
        inverse = 1 / sqrt(a[j * k + j])
        for i in range(j, k):
            a[j * k + i] *= inverse
    return True


cdef void times_lower(index k, const double* lower, double* a) noexcept nogil:
    """a ← a L."""
    cdef double factor[SMALL_SQUARE * SMALL_SQUARE]
    cdef double given[SMALL_SQUARE * SMALL_SQUARE]
    cdef index i, j
    for j in range(k):
        for i in range(k):
            factor[j * k + i], given[j * k + i] = lower[j * k + i] if i >= j else 0, a[j * k + i]
    small_product(k, k, given, factor, 1, k, a)


cdef void upper_times(index k, const double* lower, double* a) noexcept nogil:
    """a ← Lᵀ a."""
    cdef double factor[SMALL_SQUARE * SMALL_SQUARE]
    cdef double given[SMALL_SQUARE * SMALL_SQUARE]
    cdef index i, j
    for j in range(k):
        for i in range(k):
            factor[j * k + i], given[j * k + i] = lower[i * k + j] if j >= i else 0, a[j * k + i]
    small_product(k, k, factor, given, 1, k, a)


cdef void over_upper(index k, const double* lower, double* a) noexcept nogil:
    """a ← a L⁻ᵀ."""
    cdef index i, j
    cdef double inverse
    for j in range(k):
        for i in range(j):
            add_multiple(a + j * k, -lower[i * k + j], a + i * k, k)
        inverse = 1 / lower[j * k + j]
        for i in range(k):
            a[j * k + i] *= inverse


cdef bint eigen(bint vectors, index k, double* a, double* values) noexcept nogil:
    """Ascending eigenvalues of a symmetric a, which becomes the eigenvectors or is destroyed."""
    cdef double basis[SMALL_SQUARE * SMALL_SQUARE]
    cdef double beside[SMALL_SQUARE]
    cdef double size = largest(a, k * k) or 1, inverse = 1 / size
    cdef index i, j, least
    if not isfinite(size + inverse):
        return False
    for i in range(k * k):
        a[i] *= inverse  # so that no square overflows
    if vectors:
        memset(basis, 0, k * k * sizeof(double))
        for i in range(k):
            basis[i * k + i] = 1
    tridiagonalise(k, a, values, beside, basis if vectors else NULL)
    if not diagonalise(k, values, beside, basis if vectors else NULL):
        return False
    for j in range(k):
        least = j
        for i in range(j + 1, k):
            least = i if values[i] < values[least] else least
        values[j], values[least] = values[least], values[j]
        values[j] *= size
        for i in range(k if vectors else 0):
            a[j * k + i], basis[least * k + i] = basis[least * k + i], basis[j * k + i]
    return True


cdef void tridiagonalise(index k, double* a, double* diagonal, double* beside,
                         double* basis) noexcept nogil:
    """Householder's reflections, which are gathered in `basis` unless that is NULL."""
    cdef double image[SMALL_SQUARE]
    cdef index j, i, m, p
    cdef double* v
    cdef double* rest
    cdef double tail, length, weight
    for j in range(k):
        m, v = k - j - 1, a + j * k + j + 1
        diagonal[j], beside[j] = a[j * k + j], v[0] if m else 0
        tail = inner(v + 1, v + 1, m - 1) if m > 1 else 0
        if tail < 1e-300:
            continue
        rest, length = v + k, copysign(sqrt(tail + v[0] * v[0]), v[0])
        v[0] += length
        beside[j], weight = -length, 1 / (length * v[0])
        for i in range(m):
            image[i] = weight * inner(rest + i * k, v, m)
        add_multiple(image, -weight * inner(image, v, m) / 2, v, m)
        for i in range(m):
            for p in range(m):
                rest[i * k + p] -= v[i] * image[p] + image[i] * v[p]
        if basis != NULL:
            memset(image, 0, k * sizeof(double))
            for i in range(m):
                add_multiple(image, v[i], basis + (j + 1 + i) * k, k)
            for i in range(m):
                add_multiple(basis + (j + 1 + i) * k, -weight * v[i], image, k)


cdef bint diagonalise(index k, double* d, double* e, double* basis) noexcept nogil:
    """The implicit QL iteration, with Wilkinson's shift, on the diagonal d and the entries e."""
    cdef index top, end, i, p, shifts
    cdef double chased, bulge, across, length, sine, cosine, lost, left, right
    for top in range(k):
        for shifts in range(MAX_SHIFTS + 1):
            end = top
            while end < k - 1 and fabs(e[end]) > (
                    DBL_EPSILON / 2 * (fabs(d[end]) + fabs(d[end + 1])) + 1e-150):
                end += 1
            if end == top:
                break
            if shifts == MAX_SHIFTS:
                return False
            chased = (d[top + 1] - d[top]) / 2
            length = copysign(sqrt(chased * chased + e[top] * e[top]), chased)
            chased = d[end] - d[top] + e[top] * e[top] / (chased + length)
            sine, cosine, lost = 1, 1, 0
            for i in range(end - 1, top - 1, -1):
                bulge, across = sine * e[i], cosine * e[i]
                e[i + 1] = length = sqrt(bulge * bulge + chased * chased)
                sine, cosine = (bulge / length if length else 0), (chased / length if length else 1)
                chased = d[i + 1] - lost
                length = (d[i] - chased) * sine + 2 * cosine * across
                lost = sine * length
                d[i + 1], chased = chased + lost, cosine * length - across
                for p in range(k if basis != NULL else 0):
                    left, right = basis[i * k + p], basis[(i + 1) * k + p]
                    basis[i * k + p] = cosine * left - sine * right
                    basis[(i + 1) * k + p] = sine * left + cosine * right
            d[top] -= lost
            e[top], e[end] = chased, 0
    return True


cdef void lu(index n, double* a, int* swaps) noexcept nogil:
    """As LAPACK's dgetrf."""
    cdef double row[SMALL_SYSTEM]
    cdef index i, j, pivot
    cdef double* column
    cdef double inverse
    for j in range(n):
        column, pivot = a + j * n, j
        for i in range(j + 1, n):
            pivot = i if fabs(column[i]) > fabs(column[pivot]) else pivot
        swaps[j] = pivot + 1
        for i in range(n if pivot != j else 0):
            a[i * n + j], a[i * n + pivot] = a[i * n + pivot], a[i * n + j]
        inverse = 1 / column[j] if column[j] else 0
        for i in range(j + 1, n):
            column[i] *= inverse
            row[i] = -a[i * n + j]
        add_rank_one(column + n + j + 1, n, column + j + 1, n - j - 1, row + j + 1, n - j - 1)


cdef void solve_transposed(index n, const double* factors, double* x) noexcept nogil:
    """x ← (LU)⁻ᵀ x, for the factors that `lu` leaves."""
    cdef index j
    for j in range(n):
        x[j] = (x[j] - inner(factors + j * n, x, j)) * (1 / factors[j * n + j])
    for j in range(n - 2, -1, -1):
        x[j] -= inner(factors + j * n + j + 1, x + j + 1, n - j - 1)
