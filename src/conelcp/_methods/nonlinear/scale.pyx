"""The units of a box's variables and the sizes of its rows, as they follow a method's point."""
cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, exp, fabs, log, sqrt

from conelcp._linalg.arrays cimport (
    copy, copy_of, index, length, new_reals, reals, scratch_reals,
)
from conelcp._linalg.csr cimport Csr, entry

cnp.import_array()

# A value says nothing about its variable's unit if it is below this share of every row it is in.
cdef double TELLING_SHARE = 1e-6
# A variable without such a value gets its unit through at most this many rows from one that has.
cdef int ROUNDS = 5
# That unit is at most this many times the least that a row suggests: a tiny entry says nothing.
cdef double MOST_SPREAD = 100
cdef double TINY = 1e-300


cdef inline double extent(double x, double lower, double upper) noexcept nogil:
    """The distance from 0, or from the bound that keeps x away from 0."""
    return fabs(x - min(max(0, lower), upper))


def typical_values(point):
    """Each variable's extent, or where that says nothing, the geometric mean of the values that
    would matter in its rows. It is at most the width of the bounds: 0 for a fixed variable."""
    cdef index n = length(point.x), i, j, p
    cdef Csr jacobian = square(point.matrix, n)
    cdef list owner = [point.x, point.s, point.problem.limits.lower, point.problem.limits.upper]
    cdef double* given = reals(owner[0], n)
    cdef double* s = reals(owner[1], n)
    cdef double* lower = reals(owner[2], n)
    cdef double* upper = reals(owner[3], n)
    cdef double* x = scratch_reals(owner, n)
    cdef double* least = scratch_reals(owner, n)
    cdef double* logs = scratch_reals(owner, n)
    cdef double* weights = scratch_reals(owner, n)
    cdef cnp.ndarray result = new_reals(n)
    cdef double* typical = reals(result, n)
    cdef double size, value, weight
    cdef bint has_grown = True
    for j in range(n):
        x[j] = extent(given[j], lower[j], upper[j])
    for i in range(n):
        size = jacobian.row_terms(i, x) + fabs(s[i])
        for p in range(jacobian.start[i], jacobian.start[i + 1]):
            j = jacobian.column[p]
            if fabs(jacobian.value[p] * x[j]) > TELLING_SHARE * size:
                typical[j] = x[j]
    for _ in range(ROUNDS):
        if not has_grown:
            break
        has_grown = False
        for i in range(n):
            size = jacobian.row_terms(i, typical) + fabs(s[i]) if lower[i] < upper[i] else 0
            for p in range(jacobian.start[i], jacobian.start[i + 1] if size else 0):
                j = jacobian.column[p]
                if typical[j] == 0 and jacobian.value[p] and lower[j] < upper[j]:
                    value = size / fabs(jacobian.value[p])
                    least[j] = min(least[j], value) if weights[j] else value
                    # A long row is a total, to which each variable adds far less than its size.
                    weight = 1.0 / (jacobian.start[i + 1] - jacobian.start[i])
                    logs[j] += weight * log(value)
                    weights[j] += weight
        for j in range(n):
            if typical[j] == 0 and weights[j]:
                typical[j] = min(exp(logs[j] / weights[j]), MOST_SPREAD * least[j])
                has_grown = True
    for j in range(n):
        typical[j] = min(typical[j] if TINY < typical[j] < INFINITY else 1, upper[j] - lower[j])
    return result


cdef Csr square(Csr matrix, index n):
    if matrix is None or not matrix.rows == matrix.columns == n:
        raise ValueError("the Jacobian and the point differ in size")
    return matrix


@cython.final
cdef class Scale:
    """Units in which no variable, no row and no row's terms exceed 1 at the present point.

    Attributes:
        typical: each variable's unit for as long as the variable is smaller.
        units, sizes: of the variables and of the rows. A fixed variable's unit is 0.
        stiffness: the slope of a row that moves by its size when its variable moves by its unit.
    """

    def __cinit__(self, point, cnp.ndarray typical):
        cdef index n = length(typical)
        self.n, self.owner = n, [point.problem.region.lower, point.problem.region.upper]
        self.lower, self.upper = reals(self.owner[0], n), reals(self.owner[1], n)
        self.typical = copy_of(reals(typical, n), n)
        self.units, self.sizes, self.stiffness = new_reals(n), new_reals(n), new_reals(n)
        self.least, self.unit = reals(self.typical, n), reals(self.units, n)
        self.size, self.stiff = reals(self.sizes, n), reals(self.stiffness, n)
        self.first_size, self.slope = scratch_reals(self.owner, n), scratch_reals(self.owner, n)
        self.follow(point)
        copy(self.first_size, self.size, n)
        self.has_first_sizes = True

    def follow(self, point):
        """A unit shrinks where the variable's own slope has grown, as a logarithm's does near 0."""
        cdef Csr jacobian = square(point.matrix, self.n)
        cdef cnp.ndarray at = point.x, function = point.s
        cdef double* x = reals(at, self.n)
        cdef double* s = reals(function, self.n)
        cdef double least
        cdef index i
        for i in range(self.n):
            self.slope[i], least = entry(jacobian, i, i), self.least[i]
            if self.has_first_sizes and fabs(self.slope[i]) * least > self.first_size[i]:
                least = self.first_size[i] / fabs(self.slope[i])
            least = max(least, extent(x[i], self.lower[i], self.upper[i]), TINY)
            self.unit[i] = least if self.least[i] else 0
        for i in range(self.n):
            self.size[i] = jacobian.row_terms(i, self.unit) + fabs(s[i])
            if self.size[i] < TINY:
                self.size[i] = 1
            self.stiff[i] = self.size[i] / self.unit[i] if self.unit[i] else 0

    cdef double residual(self, index i, double x, double s) noexcept nogil:
        """An entry of the scaled problem's natural residual."""
        if not self.unit[i]:
            return 0
        return min(max(s / self.size[i], (x - self.upper[i]) / self.unit[i]),
                   (x - self.lower[i]) / self.unit[i])

    def errors(self, point):
        """The root mean square of the scaled natural residual, and its largest entry."""
        cdef cnp.ndarray at = point.x, function = point.s
        cdef double* x = reals(at, self.n)
        cdef double* s = reals(function, self.n)
        cdef double squares = 0, worst = 0, residual
        cdef index i
        for i in range(self.n):
            residual = self.residual(i, x[i], s[i])
            squares, worst = squares + residual * residual, max(worst, fabs(residual))
        return sqrt(squares / max(self.n, 1)), worst
