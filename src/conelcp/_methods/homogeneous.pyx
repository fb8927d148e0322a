"""The homogeneous embedding of a monotone problem (Andersen and Ye, 1999; Yoshise, 2007):

    s = Mx + qτ,    κ = −xᵀMx/τ − qᵀx,    (x, τ) ⊥ (s, κ)

It always has a solution. If τ > 0 then x/τ solves the problem; if κ > 0 then x proves that
nothing does. τ and κ are the last coordinates of x and s, so the default method runs unchanged.
"""
cimport cython
cimport numpy as cnp

from conelcp._linalg.arrays cimport add_multiple, copy, index, inner, scratch_reals
from conelcp._methods.adaptive cimport Adaptive
from conelcp._methods.equations cimport Equations
from conelcp._methods.method cimport Method
from conelcp._newton.system cimport DIRECTION_ROWS, NewtonSystem

import numpy as np

from conelcp._cones.base import NONNEG, Layout
from conelcp._linalg.matrices import assemble, triplets

cnp.import_array()

# Every direction takes a multiple of the one with Δτ = τ, so that is solved this much better.
cdef double SHARPER = 1e-2


def bordered(matrix, layout):
    """The matrix and cones with one more coordinate, nonnegative and as yet uncoupled."""
    n = matrix.rows + 1
    extended = Layout(np.append(layout.kinds, np.int8(NONNEG)), np.append(layout.heads, True))
    return assemble((n, n), [triplets(matrix)]), extended


@cython.final
cdef class Embedding(Equations):
    """Solves with the uncoupled factors of `bordered`, and then finds Δτ from the last equation."""

    cdef double* x
    cdef double* s
    cdef double* sides      # two right-hand sides
    cdef double* gradient   # of the last equation, times −τ
    cdef double* dilation   # the direction with Δτ = τ
    cdef double pivot
    cdef bint has_dilation

    def __init__(self, NewtonSystem newton not None, q):
        Equations.__init__(self, newton, np.append(q, 0.0))
        cdef index n = self.n
        self.x = scratch_reals(self.owner, (5 + DIRECTION_ROWS) * n)
        self.s, self.sides = self.x + n, self.x + 2 * n
        self.gradient, self.dilation, self.separable = self.x + 4 * n, self.x + 5 * n, False

    cdef void linear_part(self, const double* x, double* out) noexcept nogil:
        cdef index i
        for i in range(self.n):
            out[i] = self.newton.matrix.row_dot(i, x) + self.constant[i] * x[self.n - 1]

    cdef void evaluate(self, const double* x, const double* s, double* out) noexcept nogil:
        self.linear_part(x, out)
        out[self.n - 1] = -inner(x, out, self.n) / x[self.n - 1]
        add_multiple(out, -1, s, self.n)

    cdef int linearise(self, const double* x, const double* s) except -1 nogil:
        copy(self.x, x, self.n)
        copy(self.s, s, self.n)
        self.has_dilation = False
        return self.newton.decompose()

    cdef int find_direction(self, const double* residual, const double* target, double tolerance,
                            double* out) except -1 nogil:
        cdef index n = self.n, last = n - 1
        if not self.has_dilation:
            self.find_dilation(tolerance)
        if residual != NULL:
            copy(self.sides, residual, last)
        if target != NULL:
            copy(self.sides + n, target, last)
        self.newton.find_direction(NULL if residual == NULL else self.sides,
                                   NULL if target == NULL else self.sides + n, tolerance, out)
        cdef double point = self.cones.scaled[last], tau = self.x[last]
        cdef double centring = 0 if target == NULL else target[last]
        cdef double infeasibility = 0 if residual == NULL else residual[last]
        # θ = Δτ/τ, from the last row's linearisation times τ
        cdef double theta = (inner(self.gradient, out, n) + point * centring
                             - tau * infeasibility) / self.pivot
        cdef double scaled = centring - theta * point
        add_multiple(out, theta, self.dilation, 4 * n)
        out[last], out[n + last] = theta * tau, scaled * self.s[last] / point
        out[2 * n + last], out[3 * n + last] = theta * point, scaled
        return 0

    cdef int find_dilation(self, double tolerance) except -1 nogil:
        """It is found as the iterate plus a correction, whose right-hand side is small where q is
        not, and so stays accurate to the end."""
        cdef index n = self.n, i, p
        cdef const double* point = self.cones.scaled
        self.linear_part(self.x, self.gradient)
        for i in range(n - 1):
            self.sides[i], self.sides[n + i] = self.gradient[i] - self.s[i], -2 * point[i]
        self.newton.find_direction(self.sides, self.sides + n, SHARPER * tolerance, self.dilation)
        self.pivot = point[n - 1] * point[n - 1] - inner(self.x, self.gradient, n)
        for i in range(n):
            for p in range(self.newton.matrix.start[i], self.newton.matrix.start[i + 1]):
                self.gradient[self.newton.matrix.column[p]] += (
                    self.newton.matrix.value[p] * self.x[i])
        self.pivot -= inner(self.gradient, self.dilation, n)
        add_multiple(self.dilation, 1, self.x, 2 * n)
        add_multiple(self.dilation + 2 * n, 1, point, n)
        add_multiple(self.dilation + 3 * n, 1, point, n)
        self.has_dilation = True
        return 0


@cython.final
cdef class Homogeneous(Method):
    """The default method on the embedding, reported in the problem's own variables."""

    cdef Adaptive embedded

    def __init__(self, Embedding embedding not None):
        self.embedded, self.n = Adaptive(embedding), embedding.n - 1
        self.embedded.restart_at(embedding.cones.e, embedding.cones.e)
        self.x = scratch_reals(self.owner, 3 * self.n)
        self.s, self.residual = self.x + self.n, self.x + 2 * self.n

    cdef bint advance(self) except -1 nogil:
        if not self.embedded.advance():
            return False
        cdef index i
        cdef double tau = self.embedded.x[self.n], kappa = self.embedded.s[self.n]
        for i in range(self.n):
            self.x[i], self.s[i] = self.embedded.x[i] / tau, self.embedded.s[i] / tau
            self.residual[i] = self.embedded.residual[i] / tau
        self.mu, self.alpha = self.embedded.mu / (tau * tau), self.embedded.alpha
        # κ/τ is the gap that x/τ would have to close: it grows only if there is no solution.
        self.points_to_ray = kappa > tau
        return True
