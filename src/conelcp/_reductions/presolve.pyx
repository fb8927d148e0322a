"""Removes the variables whose values follow from the data without any iteration.

Forced variables leave a problem with no interior, and parts that x = 0 solves often have unbounded
sets of solutions. Both make an interior-point method's iterates drift, besides costing time.
"""
cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs

from conelcp._cones.algebra cimport Spectral
from conelcp._cones.product cimport Product
from conelcp._linalg.arrays cimport (
    copy, copy_of, flags, index, length, offsets, reals, scratch_reals, zeros,
)
from conelcp._linalg.components cimport Components, part_maxima
from conelcp._linalg.csr cimport Csr
from conelcp._problems.residue cimport residue_level
from conelcp._reductions.forcing cimport Forcing
from conelcp._reductions.link cimport Link

import numpy as np

from conelcp._base.precision import ROUNDING, SOLVE_ROUNDING
from conelcp._cones.base import FREE, NONNEG
from conelcp._linalg.csr import submatrix
from conelcp._problems.complementarity import ConeProblem, Point
from conelcp._reductions.dependence import implied_equations

cnp.import_array()

cdef double LAST_DIGITS = ROUNDING, LEAST_TOL = SOLVE_ROUNDING
cdef signed char EQUATION = FREE, INEQUALITY = NONNEG


@cython.final
cdef class Presolve(Link):
    """`kept` lists the variables that remain. A program has a row for its `variables` first.

    With `tol`, the equations that the others imply to that share are left out.

    Attributes:
        is_exact: whether none was, so that the reduced problem has the same solutions.
    """

    cdef readonly cnp.ndarray kept
    cdef readonly bint is_exact
    cdef Forcing forcing
    cdef Csr matrix
    cdef cnp.ndarray q
    cdef const double* constant
    cdef index* place

    def __init__(self, problem, index variables=0, double tol=0):
        self.matrix, self.q, self.reduced = problem.matrix, problem.q, problem
        cdef index n = self.matrix.rows, i
        if not 0 <= variables <= n:
            raise IndexError("there are not so many variables")
        self.size, self.constant = n, reals(self.q, n)
        # Once its neighbours are gone, a residue would look like data, and might be infeasible.
        cdef cnp.ndarray cleared = copy_of(self.constant, n)
        cdef double* q = reals(cleared, n)
        cdef double early = residue_level(q, variables)
        cdef double late = residue_level(q + variables, n - variables)
        for i in range(n):
            q[i] = q[i] if fabs(q[i]) > (early if i < variables else late) else 0
        self.forcing = Forcing(self.matrix, cleared, problem.layout.kinds)
        self.kept = cnp.PyArray_Arange(0, n, 1, cnp.NPY_INTP)
        if self.forcing.steps:
            self.keep(self.forcing.remains, self.forcing.q)
        if self.reduced.parts.count > 1:
            is_active = self.active_parts()
            if not is_active.all():
                self.keep(is_active, self.reduced.q)
        implied = None
        if tol:
            if self.reduced is not problem:
                variables = self.kept.searchsorted(variables)
            implied = implied_equations(self.reduced, variables, max(tol, LEAST_TOL))
        self.is_exact = implied is None
        if not self.is_exact:
            self.keep(~implied, self.reduced.q)
        self.reduced_size, self.place = length(self.kept), offsets(self.kept, 0)

    cdef int keep(self, cnp.ndarray is_chosen, cnp.ndarray q) except -1:
        chosen, matrix = is_chosen.nonzero()[0], self.reduced.matrix
        cones = Product(self.reduced.layout.take(chosen))
        self.reduced = ConeProblem(submatrix(matrix, chosen, chosen), q[chosen], cones)
        self.kept = self.kept[chosen]
        return 0

    cdef cnp.ndarray active_parts(self):
        """The rows of the independent parts that x = 0 does not solve."""
        cdef Product cones = self.reduced.cones
        cdef Components parts = self.reduced.parts
        cdef index n = cones.n, i
        cdef list owner = []
        cdef index* kept = offsets(self.kept, n)
        cdef double* q = scratch_reals(owner, 2 * n)
        cdef double* violation = q + n
        cdef double size = 0, most = 0
        for i in range(n):
            q[i] = -self.forcing.constant[kept[i]]
        cones.map_spectrum(Spectral(0, INFINITY, 0), q, violation)
        # A curved block of constants may be outside its cone by the rounding of forced values.
        for i in range(n - 1, -1, -1):
            size, most, violation[i] = max(size, fabs(q[i])), max(most, fabs(violation[i])), 0
            if cones.head[i]:
                violation[i], size, most = most > LAST_DIGITS * size, 0, 0
        part_maxima(parts.first_row, violation, q, n)
        cdef cnp.ndarray is_active = zeros(n, cnp.NPY_BOOL)
        cdef unsigned char* out = flags(is_active, n)
        for i in range(n):
            out[i] = q[i] > 0
        return is_active

    cdef void restore(self, const double* x, const double* s, double* x_out,
                      double* s_out) noexcept nogil:
        cdef const signed char* kind = self.forcing.kind
        cdef index i, k
        copy(x_out, self.forcing.value, self.size)
        for k in range(self.reduced_size):
            x_out[self.place[k]] = x[k]
        self.forcing.find_multipliers(x_out, self.constant)
        k = 0
        for i in range(self.size):
            if k < self.reduced_size and self.place[k] == i:
                s_out[i], k = s[k], k + 1
            elif x_out[i] != 0 or kind[i] == EQUATION:
                s_out[i] = 0
            else:
                s_out[i] = self.matrix.row_dot(i, x_out) + self.constant[i]
            if kind[i] == INEQUALITY and s_out[i] < 0:
                s_out[i] = 0

    def restore_ray(self, ray):
        whole = np.zeros(self.size)
        whole[self.kept] = ray
        self.forcing.choose_multipliers(whole)
        return whole

    def reduce_point(self, point):
        return Point(point.x[self.kept], point.s[self.kept])
