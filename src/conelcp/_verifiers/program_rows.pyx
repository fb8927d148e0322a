"""The errors of a program's point, as far as its flat rows show them.

The optimality conditions are the complementarity problem in z = (x, y) ∈ Rⁿ × K* with
M = [P Aᵀ; −A 0] and q = (c, b). Its first n rows are dual feasibility, and the others are the
user's constraints.
"""
cimport cython
cimport numpy as cnp
from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY, fabs, isfinite

from conelcp._linalg.arrays cimport index, inner, largest, reals
from conelcp._linalg.csr cimport Csr
from conelcp._verifiers.rows cimport RowMeter

from conelcp._problems.residue import ROUNDING

cnp.import_array()

cdef double LAST_DIGITS = ROUNDING
# Rounding never excuses a duality gap of more than this share of the objective, or of the terms on
# the gap's smaller side. An x or a y that has drifted far enough to need more has lost the objective.
cdef double MOST_EXCUSED = 1e-7
cdef double ROW_GAP_ALLOWANCE = 30


@cython.final
cdef class ProgramErrors:
    """The relative errors that docs/statuses.md defines, for the point z of the meter's problem.

    The duality gap is held to `tol`. One row's own complementarity, `row_gap`, need only show that
    its part of the answer is not lost beside a larger part, so it may exceed `tol` by
    ROW_GAP_ALLOWANCE.

    Attributes:
        at: the meter's measurement of z.
        objective: its value at x, with the offset.
    """

    cdef readonly object at
    cdef readonly double objective, primal, dual, duality_gap, row_gap, dual_cone

    def __cinit__(self, RowMeter rows not None, Csr P, index n, double offset, cnp.ndarray z):
        if not 0 <= n <= rows.n or (P is not None and not P.rows == P.columns == n):
            raise ValueError("the program does not fit the meter")
        self.at = at = rows.measure(z)
        cdef cnp.ndarray violations = at.violations
        cdef double* violation = reals(violations, rows.n)
        cdef double* point = reals(z, rows.n)
        cdef double curvature = 0, primal_terms = 0, dual_terms = 0, least = DBL_MIN
        cdef index i
        for i in range(0 if P is None else n):
            curvature += point[i] * P.row_dot(i, point)
        for i in range(n):
            primal_terms += fabs(rows.q[i] * point[i])
        for i in range(n, rows.n):
            dual_terms += fabs(rows.q[i] * point[i])
        cdef double value = curvature / 2 + inner(rows.q, point, n)
        # The primal objective less the dual one is xᵀPx + cᵀx + bᵀy.
        cdef double gap = fabs(curvature + inner(rows.q, point, rows.n))
        cdef double terms = primal_terms + dual_terms
        self.objective = value + offset
        if not isfinite(at.infeasibility + gap + terms + value):
            self.primal = self.dual = self.duality_gap = self.row_gap = self.dual_cone = INFINITY
            return
        if rows.n:  # an objective counts as no smaller than the default size of c times that of b
            least = max(least, (rows.default[0] if n else 1)
                        * (rows.default[n] if n < rows.n else 1))
        cdef double size = max(least, fabs(value), min(primal_terms, dual_terms))
        gap -= min(LAST_DIGITS * terms, MOST_EXCUSED * size - DBL_EPSILON * terms)
        self.duality_gap = max(gap, 0.0) / max(least, min(fabs(value), fabs(self.objective)))
        self.primal, self.dual = largest(violation + n, rows.n - n), largest(violation, n)
        self.row_gap, self.dual_cone = at.data_gap, at.outside

    def add_curved(self, double primal, double row_gap, double dual_cone):
        """Take in the errors of the curved cones."""
        self.primal, self.row_gap = max(self.primal, primal), max(self.row_gap, row_gap)
        self.dual_cone = max(self.dual_cone, dual_cone)

    @property
    def gap(self):
        return max(self.duality_gap, self.row_gap / ROW_GAP_ALLOWANCE)

    @property
    def residual(self):
        return max(self.primal, self.dual, <double>self.gap, self.dual_cone)

    @property
    def error(self):
        return max(<double>self.residual, self.row_gap, <double>self.at.data_infeasibility)
