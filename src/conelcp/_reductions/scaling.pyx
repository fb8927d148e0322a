"""Scales rows and variables by powers of two, so that M and q are about 1."""
cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs, frexp, ldexp
from libc.string cimport memcmp, memcpy

from conelcp._cones.algebra cimport Spectral
from conelcp._linalg.arrays cimport copy, index, largest, new_reals, reals, scratch_reals
from conelcp._linalg.balance cimport Balancer
from conelcp._linalg.components cimport Components, part_maxima
from conelcp._linalg.csr cimport Csr, entry, scale, wrap
from conelcp._reductions.link cimport Link

from conelcp._cones.base import NONNEG
from conelcp._linalg.balance import balance
from conelcp._newton.structure import signature
from conelcp._problems.complementarity import ConeProblem, Point

cnp.import_array()

# An inequality whose slack at x = 0 is this many times the violation there is scaled down to that.
cdef double FAR = 1e4
cdef signed char ORTHANT = NONNEG


cdef inline int exponent_of(double value) noexcept nogil:
    cdef int exponent = 0
    frexp(value, &exponent)
    return exponent


cdef inline double power_above(double value) noexcept nogil:
    """The least power of two above a positive number, which scales exactly; 1 for any other."""
    cdef long long pattern
    if not 1e-307 < value < 1e307:
        return 1 if value == 0 or not value < INFINITY else 2.0**-1020 if value < 1 else 2.0**1020
    memcpy(&pattern, &value, 8)
    pattern = ((pattern >> 52) + 1) << 52
    memcpy(&value, &pattern, 8)
    return value


def balanced_units(problem):
    """The diagonal of D, constant on each cone, that brings the entries of DMD near 1."""
    return balance(problem.matrix, problem.q, problem.layout.heads)[0]


def complementarity_units(problem):
    """`balanced_units`, unless the problem is a program's optimality conditions."""
    cdef Csr matrix = problem.matrix
    cdef index i
    for i in range(matrix.rows):
        if entry(matrix, i, i) == 0:  # as it is for a multiplier
            signs = signature(matrix, matrix.transposed(), problem.layout)
            if signs is not None and signs.min() < 0:
                return saddle_units(problem, signs)
            break
    return balanced_units(problem)


def program_units(problem, index variables):
    """For the standard form of a program, which has its `variables` first."""
    cdef index n = problem.matrix.rows, i
    cdef cnp.ndarray signs = new_reals(n)
    cdef double* sign = reals(signs, n)
    for i in range(n):
        sign[i] = 1 if i < variables else -1
    return saddle_units(problem, signs)


cdef saddle_units(problem, cnp.ndarray signs):
    """Units that balance P and A, and then b against c. The multipliers have negative signs.

    Scaling x up and y down leaves A as it is. In each independent part, that freedom evens out b
    and c, as far as it can without making a diagonal block of M large.
    """
    cdef Csr matrix = problem.matrix
    cdef index n = matrix.rows, i, p, j
    cdef double* sign = reals(signs, n)
    cdef Components parts = problem.parts
    cdef cnp.ndarray units = new_reals(n), work = new_reals(4 * n)
    cdef double* unit = reals(units, n)
    cdef double* q = reals(problem.q, n)
    # For each part, and for its variables and then its multipliers, the largest of each kind.
    cdef double* constant = reals(work, 4 * n)
    cdef double* curvature = constant + 2 * n
    cdef int at, exponent = 0, last = -1
    cdef double up = 1
    cdef Balancer balancer = Balancer(matrix, problem.q, problem.layout.heads, False, signs)
    balancer.run(True, unit, unit)
    for i in range(n):
        at = 2 * parts.first_row[i] + (sign[i] < 0)
        constant[at] = max(constant[at], fabs(unit[i] * q[i]))
        for p in range(matrix.start[i], matrix.start[i + 1]):
            j = matrix.column[p]
            if sign[j] == sign[i]:
                curvature[at] = max(curvature[at], fabs(unit[i] * matrix.value[p] * unit[j]))
    for i in range(n):
        if parts.first_row[i] != last:
            last = parts.first_row[i]
            at = 2 * last
            exponent = (exponent_of(constant[at + 1]) - exponent_of(constant[at]) + 1) >> 1
            exponent *= constant[at] * constant[at + 1] > 0
            if exponent > 0 and curvature[at] > 0:
                exponent = min(exponent, -exponent_of(curvature[at]) >> 1)
            if exponent < 0 and curvature[at + 1] > 0:
                exponent = max(exponent, -(-exponent_of(curvature[at + 1]) >> 1))
            up = ldexp(1, exponent)
        unit[i] = unit[i] * up if sign[i] > 0 else unit[i] / up
    return units


@cython.final
cdef class Scaling(Link):
    """The reduced problem has the variables x / `columns` and the slacks s · `rows`.

    It is made by `symmetric`, `two_sided` or `magnified`.

    Attributes:
        shrinkage: what a distance of 1 here is under the scaling that this one magnifies.
    """

    def __cinit__(self, problem):
        self.matrix, self.cones, self.shrinkage = problem.matrix, problem.cones, 1
        cdef index n = self.matrix.rows
        self.size = self.reduced_size = n
        self.owner, self.rows, self.columns = [problem.q, new_reals(n)], new_reals(n), new_reals(n)
        self.q, self.scaled_q = reals(problem.q, n), reals(self.owner[1], n)
        self.row, self.column = reals(self.rows, n), reals(self.columns, n)
        self.left = scratch_reals(self.owner, 4 * n)
        self.right, self.sizes = self.left + n, self.left + 2 * n
        self.inverse_row = self.left + 3 * n

    @staticmethod
    def symmetric(problem, cnp.ndarray units, Scaling earlier=None, bint by_part=True):
        """The same factor on a row and on its variable, which keeps a monotone M monotone.

        Unless `by_part`, all parts share one size, which leaves the central path as it is.
        """
        cdef Scaling scaling = Scaling(problem)
        scaling.parts = problem.parts
        copy(scaling.left, reals(units, scaling.size), scaling.size)
        scaling.fit_symmetric(by_part)
        scaling.complete(earlier)
        return scaling

    @staticmethod
    def two_sided(problem):
        """Separate factors on rows and variables, which can make a P*(κ) matrix monotone."""
        cdef Scaling scaling = Scaling(problem)
        cdef Balancer balancer = Balancer(problem.matrix, problem.q, problem.layout.heads, True)
        scaling.parts = problem.parts
        balancer.run(True, scaling.left, scaling.right)
        scaling.find_sizes()
        scaling.complete(None)
        return scaling

    def magnified(self, problem, double size):
        """For a problem with the same M, whose q has this size under the present scaling."""
        cdef Scaling scaling = Scaling(problem)
        cdef index i
        if scaling.size != self.size:
            raise ValueError("the problems differ in size")
        copy(scaling.left, self.left, 2 * self.size)
        for i in range(self.size):
            scaling.sizes[i] = size * self.sizes[i]
        scaling.shrinkage = size
        scaling.complete(self)
        return scaling

    cdef void find_sizes(self) noexcept nogil:
        """How far x = 0 is from solving each row's independent part, once M is balanced.

        A part that x = 0 solves gets the least size of any other. All are 0 if it solves them all.
        """
        cdef index n = self.size, i
        cdef double least = INFINITY
        for i in range(n):
            self.row[i] = -self.left[i] * self.q[i]
        self.cones.map_spectrum(Spectral(0, INFINITY, 0), self.row, self.column)
        part_maxima(self.parts.first_row, self.column, self.sizes, n)
        for i in range(n if self.parts.count > 1 else 0):
            least = min(least, self.sizes[i] or INFINITY)
        for i in range(n if least < INFINITY else 0):
            self.sizes[i] = self.sizes[i] or least

    cdef void fit_symmetric(self, bint by_part) noexcept nogil:
        """From the units in `left`."""
        cdef index i
        self.find_sizes()
        cdef double common = largest(self.sizes, self.size)
        self.is_trivial = common == 0
        for i in range(self.size):
            self.sizes[i] = self.sizes[i] if by_part else common
            if self.cones.kind[i] == ORTHANT and self.left[i] * self.q[i] > FAR * self.sizes[i] > 0:
                self.left[i] /= power_above(self.left[i] * self.q[i] / (FAR * self.sizes[i]))
            self.right[i] = self.left[i]

    cdef void apply(self, bint with_matrix) noexcept nogil:
        """Bring the sizes to 1, which leaves the balanced M as it is."""
        cdef index i
        for i in range(self.size):
            self.sizes[i] = power_above(self.sizes[i])
            self.row[i] = self.left[i] / self.sizes[i]
            self.column[i] = self.right[i] * self.sizes[i]
            self.inverse_row[i], self.scaled_q[i] = 1 / self.row[i], self.row[i] * self.q[i]
        if with_matrix:
            scale(self.matrix, self.left, self.right, self.scaled.value)

    cdef int complete(self, Scaling earlier) except -1:
        """An `earlier` scaling lends its matrix, if M and the factors that balance it are equal."""
        cdef Csr matrix = self.matrix
        cdef bint lends = (earlier is not None and earlier.matrix is matrix
                           and memcmp(earlier.left, self.left, 2 * self.size * sizeof(double)) == 0)
        self.scaled = earlier.scaled if lends else wrap(matrix.columns, matrix.indptr,
                                                        matrix.indices, new_reals(matrix.nnz))
        self.apply(not lends)
        self.reduced = ConeProblem(self.scaled, self.owner[1], self.cones)
        return 0

    cdef void restore(self, const double* x, const double* s, double* x_out,
                      double* s_out) noexcept nogil:
        cdef index i
        for i in range(self.size):
            x_out[i], s_out[i] = x[i] * self.column[i], s[i] * self.inverse_row[i]

    def restore_ray(self, ray):
        return ray * self.columns

    def reduce_point(self, point):
        return Point(point.x / self.columns, point.s * self.rows)
