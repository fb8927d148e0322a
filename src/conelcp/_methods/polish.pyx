"""Full semismooth Newton steps on the natural residual: on an orthant, the active set method.

The unknown is z = x − s. With Π the projection on K, x = Π(z) and s = x − z are complementary for
every z, which leaves the equation F(x) − s = 0. The derivative of Π is (I + D)⁻¹ for a scaling D of
the cones, so a step is one solve with the interior-point methods' own Newton system.
"""
cimport cython
cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, isfinite, sqrt

from conelcp._cones.algebra cimport Spectral
from conelcp._linalg.arrays cimport index, inner, largest, reals, scratch_reals
from conelcp._methods.equations cimport Equations
from conelcp._methods.method cimport Method
from conelcp._newton.system cimport DIRECTION_ROWS

cnp.import_array()

# The exact derivative has D = 0 or ∞. It is held within this square and its reciprocal.
SHARPNESS = 1e-5
# Smoothing that decides the derivative where z is zero, far below any tolerance squared.
TIE_BREAK = 1e-40
# A solve may err by this share of the residual.
INEXACTNESS = 1e-8
cdef double tie_break = TIE_BREAK, inexactness = INEXACTNESS


@cython.final
cdef class Polish(Method):
    def __init__(self, Equations equations, cnp.ndarray z=None, int steps=0):
        """With z, it is ready to take that many steps from there."""
        self.attach(equations)
        cdef index n = self.n
        self.z = scratch_reals(self.owner, (4 + DIRECTION_ROWS) * n)
        self.x, self.s, self.residual = self.z + n, self.z + 2 * n, self.z + 3 * n
        self.direction, self.alpha = self.z + 4 * n, 1
        if z is not None:
            self.restart(reals(z, n), self.s, steps, SHARPNESS)

    cdef void restart(self, const double* x, const double* s, int steps,
                      double sharpness) noexcept nogil:
        cdef index i
        for i in range(self.n):
            self.z[i] = x[i] - s[i]
        self.remaining, self.sharpness = steps, sharpness
        self.split()

    cdef void split(self) noexcept nogil:
        cdef index i
        self.cones.map_spectrum(Spectral(0, INFINITY, 0), self.z, self.x)
        for i in range(self.n):
            self.s[i] = self.x[i] - self.z[i]
        self.equations.evaluate(self.x, self.s, self.residual)
        self.error = sqrt(inner(self.residual, self.residual, self.n))

    cdef bint advance(self) except -1 nogil:
        cdef index n = self.n, i
        if self.remaining == 0:
            return False
        self.remaining -= 1
        self.cones.scale_for_slope(self.z, tie_break, self.sharpness)
        self.equations.linearise(self.x, self.s)
        # Chasing the rounding in the residual would send z far along other solutions.
        self.equations.find_direction(self.residual, NULL,
                                      max(inexactness * self.error, DBL_EPSILON), self.direction)
        if not isfinite(largest(self.direction, 2 * n)):
            return False
        for i in range(n):
            self.z[i] += self.direction[i] - self.direction[n + i]
        self.split()
        return isfinite(self.error)
