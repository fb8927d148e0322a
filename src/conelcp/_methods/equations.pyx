"""The problem as the methods see it."""
cimport numpy as cnp

from conelcp._cones.pair cimport pair_of
from conelcp._linalg.arrays cimport index, new_reals, reals
from conelcp._newton.system cimport DIRECTION_ROWS, NewtonSystem

cnp.import_array()


cdef class Equations:
    """x ∈ K ⊥ s = F(x) ∈ K*, in units that make its data about 1.

    Here F(x) = Mx + q. A subclass with a nonlinear F clears `is_linear`, and overrides `evaluate`,
    `linearise` and `newton_pattern`.

    Attributes:
        separable: whether primal and dual variables may take steps of different lengths.
    """

    is_linear = True

    @staticmethod
    def newton_pattern(matrix, layout):
        """M, with an entry stored wherever F′ can have one."""
        return matrix

    def __init__(self, NewtonSystem newton not None, cnp.ndarray q):
        self.newton, self.cones, self.n, self.owner = newton, newton.cones, newton.n, []
        self.q, self.constant, self.separable = q, reals(q, newton.n), newton.bipartite

    cdef void evaluate(self, const double* x, const double* s, double* out) noexcept nogil:
        """F(x) − s."""
        cdef index i
        for i in range(self.n):
            out[i] = self.newton.matrix.row_dot(i, x) + self.constant[i] - s[i]

    cdef int linearise(self, const double* x, const double* s) except -1 nogil:
        """Prepare `find_direction` for this iterate, at which the cones are already scaled."""
        return self.newton.decompose()

    cdef int find_direction(self, const double* residual, const double* target, double tolerance,
                            double* out) except -1 nogil:
        """The direction with F′Δx − Δs = −residual and Δx̃ + Δs̃ = target; NULL stands for 0."""
        return self.newton.find_direction(residual, target, tolerance, out)

    # The same three for Python, where None stands for 0.

    def residual(self, cnp.ndarray x, cnp.ndarray s):
        cdef cnp.ndarray result = new_reals(self.n)
        self.evaluate(reals(x, self.n), reals(s, self.n), reals(result, 0))
        return result

    def factor(self, cnp.ndarray x, cnp.ndarray s):
        cdef double* point = reals(x, self.n)
        cdef double* slack = reals(s, self.n)
        with nogil:
            self.linearise(point, slack)

    def solve(self, cnp.ndarray residual, cnp.ndarray target, double tolerance):
        cdef double* first = NULL if residual is None else reals(residual, self.n)
        cdef double* second = NULL if target is None else reals(target, self.n)
        cdef cnp.ndarray step = new_reals(DIRECTION_ROWS * self.n)
        cdef double* out = reals(step, 0)
        with nogil:
            self.find_direction(first, second, tolerance, out)
        return pair_of(step.reshape(DIRECTION_ROWS, self.n)[:4])

    def sensitivity(self, s, change, transposed=False):
        """The change in F that a change in Mx + q causes, or the transpose of that map."""
        return change
