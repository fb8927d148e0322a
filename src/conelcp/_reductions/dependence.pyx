"""Finds the equations that the others imply, to within a tolerance.

Their multipliers would drift, and where the data are rounded they would chase the rounding. An
equation with a variable of its own is independent. The others are orthogonalised as dense rows, if
that costs little beside a solve.
"""
cimport numpy as cnp
from libc.math cimport cos, fabs, sqrt

from conelcp._linalg.arrays cimport (
    add_multiple, codes, flags, index, inner, largest, reals, scratch_ints, scratch_reals, zeros,
)
from conelcp._linalg.csr cimport Csr, entry

from conelcp._cones.base import FREE
from conelcp._newton.structure import signature

cnp.import_array()

cdef signed char EQUATION = FREE
# The flops allowed for each entry and row of M, which is about a tenth of the time of a solve.
cdef double FLOPS_PER_ENTRY = 300
# Rows are chosen as if their constants were at least this share of the largest.
cdef double LEAST_CONSTANT = 1e-3
# If the chosen rows pass an error on to the others this many times over, all are needed.
cdef double MOST_GROWTH = 1e3
cdef int MAX_SWEEPS = 8


def implied_equations(problem, index variables, double tol):
    """A mask of the rows, from `variables` on, that can go with their multipliers; or None.

    If `variables` is 0 the problem is no program, but may be the optimality conditions of one.
    """
    cdef Csr matrix = problem.matrix
    cdef index n = matrix.rows, i, p, height = 0, width = 0
    if not 0 <= variables <= n:
        raise IndexError("there are not so many variables")
    cdef list owner = []
    cdef int* rows = scratch_ints(owner, 2 * n, 0)
    cdef int* place = rows + n
    cdef signed char* kind = codes(problem.layout.kinds, n)
    for i in range(variables, n):
        if (kind[i] == EQUATION and matrix.start[i] < matrix.start[i + 1]
                and entry(matrix, i, i) == 0):
            rows[height], height = i, height + 1
    height = without_own_variables(matrix, rows, height, place)
    for i in range(n):
        place[i], width = width, width + (place[i] > 0)
    if height < 2 or 2.0 * height * height * width > FLOPS_PER_ENTRY * (matrix.nnz + n):
        return None
    if not variables and signature(matrix, matrix.transposed(), problem.layout) is None:
        return None  # an implied row's variable may still be needed

    cdef index stride = width + 2  # then come the constant, and a sample of an error in it
    cdef double* dense = scratch_reals(owner, height * stride + width + 3 * height)
    cdef double* q = reals(problem.q, n)
    for i in range(height):
        for p in range(matrix.start[rows[i]], matrix.start[rows[i] + 1]):
            dense[i * stride + place[matrix.column[p]]] = matrix.value[p]
        dense[i * stride + width] = q[rows[i]]
    equilibrate(dense, height, width, dense + height * stride)
    cdef cnp.ndarray is_implied = zeros(n, cnp.NPY_BOOL)
    cdef bint found = orthogonalise(dense, height, width, tol, rows, flags(is_implied, n),
                                    dense + height * stride + width)
    return is_implied if found else None


cdef index without_own_variables(Csr matrix, int* rows, index height, int* uses) noexcept:
    """Leaves in `uses` how many of the remaining rows have each variable. Returns their number."""
    cdef index k, p, left
    cdef bint has_own
    for k in range(height):
        for p in range(matrix.start[rows[k]], matrix.start[rows[k] + 1]):
            uses[matrix.column[p]] += 1
    for _ in range(MAX_SWEEPS):
        left = 0
        for k in range(height):
            has_own = False
            for p in range(matrix.start[rows[k]], matrix.start[rows[k] + 1]):
                has_own |= uses[matrix.column[p]] == 1
            for p in range(matrix.start[rows[k]], matrix.start[rows[k] + 1]):
                uses[matrix.column[p]] -= has_own
            rows[left], left = rows[k], left + (not has_own)
        if left == height:
            break
        height = left
    return height


cdef void equilibrate(double* dense, index height, index width, double* peak) noexcept:
    """Columns and then rows get a largest entry of 1, twice over."""
    cdef index i, j
    cdef double* row
    cdef double size
    for _ in range(2):
        for j in range(width):
            peak[j] = 1e-300
        for i in range(height):
            for j in range(width):
                peak[j] = max(peak[j], fabs(dense[i * (width + 2) + j]))
        for i in range(height):
            row = dense + i * (width + 2)
            for j in range(width):
                row[j] /= peak[j]
            size = 1 / max(largest(row, width), 1e-300)
            for j in range(width + 1):
                row[j] *= size


cdef bint orthogonalise(double* dense, index height, index width, double tol, const int* rows,
                        unsigned char* is_implied, double* work) noexcept:
    """Gram–Schmidt, which takes first the rows that allow the least error: those whose constants
    are small. Marks the rows of which nothing is left, and returns whether there are any."""
    cdef double* length = work           # squared, of what is left; negative once a row is taken
    cdef double* negligible = work + height
    cdef double* size = work + 2 * height
    cdef index stride = width + 2, i, pivot
    cdef double weight, most = 0
    cdef double* row
    for i in range(height):
        length[i] = inner(dense + i * stride, dense + i * stride, width)
        negligible[i], size[i] = tol * tol * length[i], fabs(dense[i * stride + width])
        most, dense[i * stride + width + 1] = max(most, size[i]), cos(i * i)
    for i in range(height):
        size[i] = max(size[i], LEAST_CONSTANT * most, 1e-150)
    for _ in range(height):
        pivot = -1
        for i in range(height):
            if length[i] > negligible[i] and (
                    pivot < 0 or sqrt(length[i]) * size[pivot] > sqrt(length[pivot]) * size[i]):
                pivot = i
        if pivot < 0:
            break
        for i in range(height):
            row = dense + i * stride
            weight = inner(row, dense + pivot * stride, width) if length[i] > 0 else 0
            if weight and i != pivot:
                add_multiple(row, -weight / length[pivot], dense + pivot * stride, stride)
                length[i] = inner(row, row, width)
        length[pivot] = -1
    cdef bint found = False
    for i in range(height):
        if fabs(dense[i * stride + width + 1]) > MOST_GROWTH and length[i] >= 0:
            return False
        # A row whose constant is left over contradicts the others, and a certificate needs it.
        if 0 <= length[i] <= negligible[i] and fabs(dense[i * stride + width]) <= tol * most:
            is_implied[rows[i]] = found = True
    return found
