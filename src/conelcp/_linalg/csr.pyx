"""The one matrix type inside the solver: compressed rows, sorted, without duplicates.

SciPy's sparse classes cost tens of microseconds an operation, which is a whole small solve.
"""
cimport numpy as cnp
from libc.math cimport fabs

from conelcp._linalg.arrays cimport (
    add_multiple, clear, copy, index, inner, ints, length, new_ints, new_offsets,
    new_reals, offsets, reals, scratch_offsets, scratch_reals,
)
from conelcp._linalg.small cimport cholesky

cnp.import_array()

ctypedef fused integer:
    int
    Py_ssize_t

# Up to this order, factoring a dense matrix by loops is quicker than seeing whether it need be.
cdef index LOOP_ORDER = 80


cdef Csr wrap(index columns, cnp.ndarray indptr, cnp.ndarray indices, cnp.ndarray data):
    cdef Csr matrix = Csr.__new__(Csr)
    matrix.rows, matrix.columns = length(indptr) - 1, columns
    matrix.start = offsets(indptr, 1)
    matrix.nnz = matrix.start[matrix.rows]
    matrix.column, matrix.value = ints(indices, matrix.nnz), reals(data, matrix.nnz)
    matrix.indptr = indptr
    matrix.indices = indices if length(indices) == matrix.nnz else indices[:matrix.nnz]
    matrix.data = data if length(data) == matrix.nnz else data[:matrix.nnz]
    return matrix


cdef Csr allocate(index rows, index columns, index nnz):
    cdef cnp.ndarray indptr = new_offsets(rows + 1)
    offsets(indptr, rows + 1)[rows] = nnz
    return wrap(columns, indptr, new_ints(nnz), new_reals(nnz))


cdef index* begin_rows(Csr matrix, const int* row_of, list owner) except NULL:
    """Set the row pointers from each entry's row; return a cursor into every row."""
    cdef index* cursor = scratch_offsets(owner, matrix.rows + 1)
    cdef index p, i
    for p in range(matrix.nnz):
        cursor[row_of[p] + 1] += 1
    for i in range(matrix.rows):
        cursor[i + 1] += cursor[i]
        matrix.start[i + 1] = cursor[i + 1]
    return cursor


cdef class Csr:
    def __init__(self):
        raise TypeError("use from_dense or from_triplets")

    def __reduce__(self):
        entries = self.entry_rows().astype("int32"), self.indices[:self.nnz], self.data[:self.nnz]
        return from_triplets, (self.rows, self.columns, *entries, True)

    def dot(self, cnp.ndarray x, cnp.ndarray plus=None, cnp.ndarray minus=None):
        """A x + plus − minus."""
        cdef cnp.ndarray result = new_reals(self.rows)
        cdef double* source = reals(x, self.columns)
        cdef double* out = reals(result, self.rows)
        cdef double* added = NULL if plus is None else reals(plus, self.rows)
        cdef double* taken = NULL if minus is None else reals(minus, self.rows)
        cdef index i
        with nogil:
            for i in range(self.rows):
                out[i] = self.row_dot(i, source)
            if added != NULL:
                add_multiple(out, 1, added, self.rows)
            if taken != NULL:
                add_multiple(out, -1, taken, self.rows)
        return result

    def transposed_dot(self, cnp.ndarray y):
        """Aᵀ y."""
        cdef cnp.ndarray result = new_reals(self.columns)
        cdef double* source = reals(y, self.rows)
        cdef double* out = reals(result, self.columns)
        cdef index i, p
        with nogil:
            for i in range(self.rows):
                for p in range(self.start[i], self.start[i + 1]):
                    out[self.column[p]] += self.value[p] * source[i]
        return result

    def transposed_terms(self, cnp.ndarray y):
        """|A|ᵀ|y|: the size of the terms that `transposed_dot` adds up."""
        cdef cnp.ndarray result = new_reals(self.columns)
        cdef double* source = reals(y, self.rows)
        cdef double* out = reals(result, self.columns)
        cdef index i, p
        with nogil:
            for i in range(self.rows):
                for p in range(self.start[i], self.start[i + 1] if source[i] != 0 else 0):
                    out[self.column[p]] += fabs(self.value[p] * source[i])
        return result

    def terms(self, cnp.ndarray x):
        """|A||x|: the size of the terms that `dot` adds up."""
        cdef cnp.ndarray result = new_reals(self.rows)
        cdef double* source = reals(x, self.columns)
        cdef double* out = reals(result, self.rows)
        cdef index i
        with nogil:
            for i in range(self.rows):
                out[i] = self.row_terms(i, source)
        return result

    cpdef Csr transposed(self):
        cdef Csr result = allocate(self.columns, self.rows, self.nnz)
        cdef list owner = []
        cdef index* cursor = begin_rows(result, self.column, owner)
        cdef index i, p, slot
        with nogil:
            for i in range(self.rows):
                for p in range(self.start[i], self.start[i + 1]):
                    slot = cursor[self.column[p]]
                    cursor[self.column[p]] += 1
                    result.column[slot] = i
                    result.value[slot] = self.value[p]
        return result

    def with_data(self, cnp.ndarray data):
        """The same pattern, shared, with other values."""
        return wrap(self.columns, self.indptr, self.indices, data)

    def scaled(self, cnp.ndarray row_factors, cnp.ndarray column_factors):
        cdef Csr result = self.with_data(new_reals(self.nnz))
        scale(self, reals(row_factors, self.rows), reals(column_factors, self.columns),
              result.value)
        return result

    def entry_rows(self):
        """The row of each stored entry."""
        cdef cnp.ndarray result = new_ints(self.nnz)
        cdef int* out = ints(result, self.nnz)
        cdef index i, p
        for i in range(self.rows):
            for p in range(self.start[i], self.start[i + 1]):
                out[p] = i
        return result


cdef void scale(Csr matrix, const double* left, const double* right, double* out) noexcept nogil:
    cdef index i, p
    for i in range(matrix.rows):
        for p in range(matrix.start[i], matrix.start[i + 1]):
            out[p] = left[i] * matrix.value[p] * right[matrix.column[p]]


def from_dense(cnp.ndarray array):
    """The nonzero entries of a C-ordered two-dimensional array of doubles."""
    cdef index rows, columns, i, j, count = 0
    rows, columns = (<object>array).shape
    cdef double* dense = reals(array, rows * columns)
    for i in range(rows * columns):
        count += dense[i] != 0
    cdef Csr result = allocate(rows, columns, count)
    count = 0
    for i in range(rows):
        for j in range(columns):
            if dense[i * columns + j] != 0:
                result.column[count] = j
                result.value[count] = dense[i * columns + j]
                count += 1
        result.start[i + 1] = count
    return result


def from_compressed(matrix, bint transposed=False, bint keep_zeros=False):
    """A copy of a SciPy CSR or CSC matrix of doubles that is valid, sorted and without duplicates,
    as most are, or of its transpose. None for anything else."""
    layout = getattr(matrix, "format", None)
    if layout not in ("csr", "csc") or len(shape := matrix.shape) != 2 or max(shape) >= 2**31 - 1:
        return None
    cdef index majors = shape[layout == "csc"], minors = shape[layout == "csr"], count
    data, indices, pointers = matrix.data, matrix.indices, matrix.indptr
    cdef Csr result
    try:
        if cnp.PyArray_Check(pointers) and cnp.PyArray_TYPE(pointers) == cnp.NPY_INT32:
            count = max(ints(pointers, majors + 1)[majors], 0)
            result = compressed(majors, minors, ints(pointers, 0), ints(indices, count),
                                reals(data, count), keep_zeros)
        else:
            count = max(offsets(pointers, majors + 1)[majors], 0)
            result = compressed(majors, minors, offsets(pointers, 0), offsets(indices, count),
                                reals(data, count), keep_zeros)
    except TypeError:
        return None
    return result if result is None or (layout == "csc") == transposed else result.transposed()


cdef Csr compressed(index majors, index minors, const integer* start, const integer* minor,
                    const double* value, bint keep_zeros):
    cdef index i, p, count = 0
    if start[0] != 0 or start[majors] < 0:
        return None
    cdef Csr result = allocate(majors, minors, start[majors])
    for i in range(majors):
        if not start[i] <= start[i + 1] <= start[majors]:
            return None
        for p in range(start[i], start[i + 1]):
            if not (minor[p - 1] if p > start[i] else -1) < minor[p] < minors:
                return None
            result.column[count], result.value[count] = minor[p], value[p]
            count += keep_zeros or value[p] != 0
        result.start[i + 1] = count
    if count == result.nnz:
        return result
    return wrap(minors, result.indptr, result.indices, result.data)


def from_triplets(index rows, index columns, cnp.ndarray row_of, cnp.ndarray column_of,
                  cnp.ndarray values, bint keep_zeros=False):
    """Entries in any order; duplicates are summed."""
    cdef index count = length(values), p, i, slot, first, end, kept = 0
    cdef int* row = ints(row_of, count)
    cdef int* column = ints(column_of, count)
    cdef double* value = reals(values, count)
    cdef double total
    for p in range(count):
        if not (0 <= row[p] < rows and 0 <= column[p] < columns):
            raise IndexError(f"entry ({row[p]}, {column[p]}) is outside {rows} × {columns}")
    # Two counting sorts: by column, then by row.
    cdef Csr by_column = allocate(columns, rows, count)
    cdef list owner = []
    cdef index* cursor = begin_rows(by_column, column, owner)
    for p in range(count):
        slot = cursor[column[p]]
        cursor[column[p]] += 1
        by_column.column[slot] = row[p]
        by_column.value[slot] = value[p]
    cdef Csr result = by_column.transposed()
    p = 0
    for i in range(rows):
        end = result.start[i + 1]
        while p < end:
            first, total = p, 0
            while p < end and result.column[p] == result.column[first]:
                total += result.value[p]
                p += 1
            if total != 0 or keep_zeros:
                result.column[kept] = result.column[first]
                result.value[kept] = total
                kept += 1
        result.start[i + 1] = kept
    return wrap(columns, result.indptr, result.indices, result.data)


def submatrix(Csr matrix not None, cnp.ndarray rows, cnp.ndarray columns):
    """The given rows, and the given columns, which must ascend."""
    cdef index height = length(rows), width = length(columns), i, p, count = 0
    cdef index* row = offsets(rows, height)
    cdef index* column = offsets(columns, width)
    cdef list owner = []
    cdef index* place = scratch_offsets(owner, matrix.columns)  # one-based; 0 if left out
    for i in range(width):
        if not (column[i - 1] if i else -1) < column[i] < matrix.columns:
            raise IndexError("columns must ascend and lie in the matrix")
        place[column[i]] = i + 1
    for i in range(height):
        if not 0 <= row[i] < matrix.rows:
            raise IndexError("rows must lie in the matrix")
        count += matrix.start[row[i] + 1] - matrix.start[row[i]]
    cdef Csr result = allocate(height, width, count)
    count = 0
    for i in range(height):
        for p in range(matrix.start[row[i]], matrix.start[row[i] + 1]):
            if place[matrix.column[p]]:
                result.column[count] = place[matrix.column[p]] - 1
                result.value[count] = matrix.value[p]
                count += 1
        result.start[i + 1] = count
    return wrap(width, result.indptr, result.indices, result.data)


cdef inline index append_row(Csr target, index at, Csr source, index row, index offset,
                             double sign) noexcept nogil:
    cdef index p
    for p in range(source.start[row], source.start[row + 1]):
        target.column[at], target.value[at] = source.column[p] + offset, sign * source.value[p]
        at += 1
    return at


def saddle(Csr P, Csr A not None):
    """[P Aᵀ; −A 0], where None stands for P = 0."""
    cdef index n = A.columns, i, at = 0
    if P is not None and not P.rows == P.columns == n:
        raise ValueError("P and A differ in size")
    cdef Csr transposed = A.transposed()
    cdef Csr result = allocate(n + A.rows, n + A.rows, 2 * A.nnz + (0 if P is None else P.nnz))
    for i in range(result.rows):
        if i >= n:
            at = append_row(result, at, A, i - n, 0, -1)
        else:
            if P is not None:
                at = append_row(result, at, P, i, 0, 1)
            at = append_row(result, at, transposed, i, n, 1)
        result.start[i + 1] = at
    return result


def is_symmetric(Csr matrix not None):
    cdef index i, p
    if matrix.rows != matrix.columns:
        return False
    for i in range(matrix.rows):
        for p in range(matrix.start[i], matrix.start[i + 1]):
            if matrix.value[p] != entry(matrix, matrix.column[p], i):
                return False
    return True


def has_indefinite_pair(Csr matrix not None, double shift):
    """Whether one or two variables alone show that a square M + shift · I is not monotone."""
    if matrix.rows != matrix.columns:
        raise ValueError("the matrix must be square")
    cdef list owner = []
    return find_indefinite_pair(matrix, shift, scratch_reals(owner, matrix.rows))


cdef bint find_indefinite_pair(Csr matrix, double shift, double* diagonal) noexcept nogil:
    cdef index i, j, p
    cdef double both
    for i in range(matrix.rows):
        diagonal[i] = entry(matrix, i, i) + shift
        if diagonal[i] < 0:
            return True
    for i in range(matrix.rows):
        for p in range(matrix.start[i], matrix.start[i + 1]):
            j = matrix.column[p]
            # One of the two entries must exceed the geometric mean of their diagonal.
            if j != i and matrix.value[p] * matrix.value[p] > diagonal[i] * diagonal[j]:
                both = matrix.value[p] + entry(matrix, j, i)
                if both * both > 4 * diagonal[i] * diagonal[j]:
                    return True
    return False


cdef double entry(Csr matrix, index row, index column) noexcept nogil:
    cdef index low = matrix.start[row], high = matrix.start[row + 1], middle
    if high - low == matrix.columns:
        return matrix.value[low + column]
    while low < high:
        middle = (low + high) // 2
        if matrix.column[middle] == column:
            return matrix.value[middle]
        if matrix.column[middle] < column:
            low = middle + 1
        else:
            high = middle
    return 0


def to_dense(Csr matrix not None):
    cdef cnp.npy_intp shape[2]
    shape[0], shape[1] = matrix.rows, matrix.columns
    cdef cnp.ndarray dense = cnp.PyArray_ZEROS(2, shape, cnp.NPY_DOUBLE, 0)
    scatter(matrix, reals(dense, matrix.rows * matrix.columns))
    return dense


cdef void scatter(Csr matrix, double* dense) noexcept nogil:
    """Write the entries into zeros, by rows."""
    cdef index i, p
    for i in range(matrix.rows):
        for p in range(matrix.start[i], matrix.start[i + 1]):
            dense[i * matrix.columns + matrix.column[p]] = matrix.value[p]


def is_plainly_monotone(Csr matrix not None, double shift, double share):
    """What `is_monotone` can tell without a sparse factor or LAPACK; None if that is nothing."""
    cdef index n = matrix.rows, i, j, p
    if matrix.columns != n:
        raise ValueError("the matrix must be square")
    cdef list owner = []
    cdef double* surplus = scratch_reals(owner, n)
    for i in range(n):
        for p in range(matrix.start[i], matrix.start[i + 1]):
            j = matrix.column[p]
            surplus[i] += (1 + share) * matrix.value[p] if i == j else -fabs(matrix.value[p]) / 2
            surplus[j] -= 0 if i == j else fabs(matrix.value[p]) / 2
    for i in range(n):
        if not surplus[i] > -shift:
            break
    else:
        return True  # diagonally dominant
    if n > LOOP_ORDER:
        return None
    cdef double* dense = scratch_reals(owner, n * n)
    scatter(matrix, dense)
    for j in range(n):
        dense[j * n + j] = (1 + share) * dense[j * n + j] + shift
        for i in range(j + 1, n):
            dense[j * n + i] = (dense[j * n + i] + dense[i * n + j]) / 2
    return cholesky(n, dense)


def least_squares(Csr matrix not None, cnp.ndarray right, index iterations):
    """Conjugate gradients on the normal equations, from 0, without forming them."""
    cdef index m = matrix.rows, n = matrix.columns, i, p, step
    cdef list owner = []
    cdef cnp.ndarray solution = new_reals(n)
    cdef double* x = reals(solution, n)
    cdef double* residual = scratch_reals(owner, 2 * (m + n))
    cdef double* image = residual + m
    cdef double* gradient = image + m
    cdef double* search = gradient + n
    cdef double previous = 1, current, curvature
    copy(residual, reals(right, m), m)
    with nogil:
        for step in range(iterations):
            clear(gradient, n)
            for i in range(m):
                for p in range(matrix.start[i], matrix.start[i + 1]):
                    gradient[matrix.column[p]] += matrix.value[p] * residual[i]
            current = inner(gradient, gradient, n)
            for i in range(n):
                search[i] = gradient[i] + current / previous * search[i]
            for i in range(m):
                image[i] = matrix.row_dot(i, search)
            previous, curvature = current, inner(image, image, m)
            if not (current > 0 and curvature > 0):
                break
            add_multiple(x, current / curvature, search, n)
            add_multiple(residual, -current / curvature, image, m)
    return solution


def mixed_rows(Csr matrix not None, cnp.ndarray partners, double factor):
    """Each pair of rows replaced by their sum and their difference, times the factor.

    `partners` has the offset from each row to the other of its pair, or 0.
    """
    cdef const int* partner = ints(partners, matrix.rows)
    cdef Csr result = allocate(matrix.rows, matrix.columns, 2 * matrix.nnz)
    cdef index i, p, q, end, at = 0
    cdef int own, other
    cdef double value
    for i in range(matrix.rows):
        if not 0 <= i + partner[i] < matrix.rows or partner[i + partner[i]] != -partner[i]:
            raise ValueError("the partners are not pairs")
    for i in range(matrix.rows):
        p, q = matrix.start[i], matrix.start[i + partner[i]]
        end = matrix.start[i + partner[i] + 1] if partner[i] else q
        while p < matrix.start[i + 1] or q < end:
            own = matrix.column[p] if p < matrix.start[i + 1] else matrix.columns
            other = matrix.column[q] if q < end else matrix.columns
            value = matrix.value[p] if own <= other else 0
            if partner[i]:
                value = factor * ((matrix.value[q] if other <= own else 0)
                                  + (value if partner[i] > 0 else -value))
            result.column[at], result.value[at] = min(own, other), value
            at, p, q = at + (value != 0 or not partner[i]), p + (own <= other), q + (other <= own)
        result.start[i + 1] = at
    return wrap(matrix.columns, result.indptr, result.indices, result.data)
