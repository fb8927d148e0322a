"""The first stage for small problems on orthants and boxes, compiled from input to verified answer.

Setting up the general solver costs far more than such a problem needs. This stage pivots with the
same tableau and is judged by the same row meter, without touching Python in between. It only ever
reports an exact solution: anything else, bad input included, is left to the general solver.
"""
cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, isfinite, sqrt
from libc.string cimport memcpy

from conelcp._linalg.arrays cimport flags, index, largest, length, new_reals, reals, scratch_reals
from conelcp._linalg.csr cimport Csr, allocate
from conelcp._methods.tableau cimport SOLVED, Tableau, copies
from conelcp._verifiers.meter cimport BOX, CONES, Meter, Reading

from conelcp._linalg.csr import from_compressed, to_dense
from conelcp._problems.program import INFINITE

cnp.import_array()

# Up to this many variables, a tableau is cheaper than an interior-point method whatever M is.
SMALL = 200
# Pivots per variable that Lemke's method may take while other methods are still to come.
FIRST_PIVOTS = 10
cdef index first_pivots = FIRST_PIVOTS, small = SMALL
# A game has nothing better to turn to, so its paths may take this many.
cdef index GAME_PIVOTS = 50
cdef double infinite = INFINITE

cpdef enum Found:
    NOTHING
    BY_ZERO
    BY_LEMKE
    BY_HOWSON


@cython.final
cdef class SmallSolver:
    """Holds a problem of n variables, and all the memory that solving it takes.

    Attributes:
        residual: of the last solution.
        norm: ‖s − Mx − q‖₂ for the s that is exactly complementary to it, as the history wants.
    """

    cdef readonly index n
    cdef readonly double residual, norm
    cdef bint is_box, has_basis
    cdef Tableau tableau
    cdef Meter meter
    cdef Csr sparse
    cdef list owner
    cdef double* matrix
    cdef double* q
    cdef double* lower
    cdef double* upper

    def __cinit__(self, index n):
        if not 0 < n <= small:
            raise ValueError("the problem is not small")
        self.n, self.owner = n, []
        self.matrix = scratch_reals(self.owner, n * (n + 3))
        self.q = self.matrix + n * n
        self.lower, self.upper = self.q + n, self.q + 2 * n
        self.sparse = allocate(n, n, n * n)
        self.sparse.start[n] = 0
        self.tableau, self.meter = Tableau(n, min(2 * n, small)), Meter(self.sparse, None, CONES)

    # Each of these three copies its argument, and is false if that is not plainly valid.

    cpdef bint set_matrix(self, matrix) except -1:
        self.has_basis = False
        if is_plain(matrix, 2, self.n) and cnp.PyArray_DIM(matrix, 1) == self.n:
            return self.take_matrix(reals(matrix, self.n * self.n))
        if not isinstance(matrix, Csr):
            is_square = getattr(matrix, "shape", None) == (self.n, self.n)
            matrix = from_compressed(matrix) if is_square else None
        if matrix is None or not matrix.rows == matrix.columns == self.n:
            return False
        dense = to_dense(matrix)
        return self.take_matrix(reals(dense, self.n * self.n))

    cpdef bint set_q(self, q) except -1:
        return is_plain(q, 1, self.n) and self.take_q(reals(q, self.n))

    cpdef bint set_bounds(self, lower, upper, bint is_box) except -1:
        self.has_basis, self.is_box = False, is_box
        return (spread(lower, self.lower, self.n, -INFINITY)
                and spread(upper, self.upper, self.n, INFINITY) and self.check_bounds())

    cpdef tuple solve(self, double tol):
        """How the problem was solved, with x and s. After `set_q` alone the last basis is tried."""
        cdef cnp.ndarray x = new_reals(self.n), s = new_reals(self.n)
        cdef double* point = reals(x, self.n)
        cdef double* slack = reals(s, self.n)
        cdef Found found
        if self.n < 32:  # too quick to be worth letting other threads in
            found = self.run(tol, point, slack)
        else:
            with nogil:
                found = self.run(tol, point, slack)
        return <int>found, x, s

    def solve_stack(self, cnp.ndarray matrices, cnp.ndarray q, cnp.ndarray lower,
                    cnp.ndarray upper, bint is_box, double tol, index start, index stop,
                    cnp.ndarray x, cnp.ndarray s, cnp.ndarray outcomes):
        """Solve members `start` to `stop` of a stack, without the GIL.

        `matrices`, `lower` and `upper` have an entry for each member, or one for all. A row of
        `outcomes` gets a member's `Found`, residual and norm.
        """
        cdef index n = self.n, count = length(q) // n, k
        if not 0 <= start <= stop <= count:
            raise IndexError("the members are outside the stack")
        cdef index matrix_step = n * n * (length(matrices) > n * n)
        cdef index lower_step = n * (length(lower) > n), upper_step = n * (length(upper) > n)
        cdef double* matrix = reals(matrices, max(matrix_step * count, n * n))
        cdef double* low = reals(lower, max(lower_step * count, n))
        cdef double* high = reals(upper, max(upper_step * count, n))
        cdef double* vector = reals(q, count * n)
        cdef double* points = reals(x, count * n)
        cdef double* slacks = reals(s, count * n)
        cdef double* outcome = reals(outcomes, 3 * count)
        cdef bint is_valid = False
        self.is_box = is_box
        with nogil:
            for k in range(start, stop):
                if matrix_step or k == start:
                    is_valid = self.take_matrix(matrix + k * matrix_step)
                memcpy(self.lower, low + k * lower_step, n * sizeof(double))
                memcpy(self.upper, high + k * upper_step, n * sizeof(double))
                self.has_basis = False  # a member's answer must not depend on its neighbours
                if is_valid and self.check_bounds() and self.take_q(vector + k * n):
                    outcome[3 * k] = <int>self.run(tol, points + k * n, slacks + k * n)
                    outcome[3 * k + 1], outcome[3 * k + 2] = self.residual, self.norm

    cdef bint take_matrix(self, const double* matrix) noexcept nogil:
        cdef index n = self.n, i, j, count = 0
        cdef int* column = self.sparse.column
        cdef double* value = self.sparse.value
        memcpy(self.matrix, matrix, n * n * sizeof(double))
        for i in range(n):
            for j in range(n):
                column[count], value[count] = j, matrix[i * n + j]
                count += matrix[i * n + j] != 0
            self.sparse.start[i + 1] = count
        return isfinite(largest(value, count))

    cdef bint take_q(self, const double* q) noexcept nogil:
        memcpy(self.q, q, self.n * sizeof(double))
        return isfinite(largest(q, self.n))

    cdef bint check_bounds(self) noexcept nogil:
        """Make huge bounds infinite. False if the box is empty, or too large for the tableau."""
        cdef index i, size = 0
        for i in range(self.n):
            self.lower[i] = -INFINITY if self.lower[i] <= -infinite else self.lower[i]
            self.upper[i] = INFINITY if self.upper[i] >= infinite else self.upper[i]
            if not (self.lower[i] <= self.upper[i] and self.lower[i] < INFINITY
                    and self.upper[i] > -INFINITY):
                return False
            size += copies(self.lower[i], self.upper[i])
        return size <= self.tableau.capacity

    cdef Found run(self, double tol, double* x, double* s) noexcept nogil:
        cdef index n = self.n
        cdef Found found = BY_LEMKE
        self.meter.form = BOX if self.is_box else CONES
        self.meter.load(self.q, self.lower, self.upper)
        if self.has_basis and self.is_exact(tol, x, s):
            return BY_LEMKE
        if self.tableau.load_eliminating(self.matrix, self.q, self.lower, self.upper):
            self.tableau.begin_lemke()
            self.tableau.follow(first_pivots * max(self.tableau.size, 10))
            self.has_basis = self.tableau.state == SOLVED and self.is_exact(tol, x, s)
            if self.has_basis:
                return BY_LEMKE
        self.tableau.load(self.matrix, self.q, self.lower, self.upper, NULL)
        if self.may_be_game():
            found = BY_HOWSON
            self.tableau.begin_howson()
        else:
            self.tableau.begin_lemke()
        self.tableau.follow((GAME_PIVOTS if found == BY_HOWSON else first_pivots)
                            * max(self.tableau.size, 10))
        self.has_basis = self.tableau.state == SOLVED and self.is_exact(tol, x, s)
        if not self.has_basis:
            return NOTHING
        return found if self.tableau.pivots else BY_ZERO

    cdef bint may_be_game(self) noexcept nogil:
        cdef index i
        for i in range(self.n):
            if not (self.q[i] < 0 and self.matrix[i * (self.n + 1)] == 0 and self.lower[i] == 0
                    and self.upper[i] == INFINITY):
                return False
        return True

    cdef bint is_exact(self, double tol, double* x, double* s) noexcept nogil:
        """Verify the tableau's point."""
        cdef index i
        self.tableau.extract(x)
        cdef Reading reading = self.meter.read(x, s)
        self.residual, self.norm = reading.residual, 0
        for i in range(self.n):
            if x[i] != (self.lower[i] if s[i] > 0 else self.upper[i]):
                self.norm += s[i] * s[i]
        self.norm = sqrt(self.norm)
        # An x so large that its rounding matters may be far from the solution, and is left open.
        return max(reading.error, reading.rounding) <= tol


cdef inline bint is_plain(array, int dimensions, index first):
    """Whether this is an ordinary C-ordered array of doubles, with `first` rows."""
    return (cnp.PyArray_CheckExact(array) and cnp.PyArray_TYPE(array) == cnp.NPY_DOUBLE
            and cnp.PyArray_ISCARRAY_RO(array) and cnp.PyArray_NDIM(array) == dimensions
            and cnp.PyArray_DIM(array, 0) == first)


cdef bint spread(bound, double* out, index n, double absent) except -1:
    cdef index i
    cdef double value
    if is_plain(bound, 1, n):
        memcpy(out, reals(bound, n), n * sizeof(double))
        return True
    is_number = isinstance(bound, float) or (type(bound) is int and abs(bound) < 2**53)
    if not (bound is None or is_number):
        return False
    value = absent if bound is None else bound
    for i in range(n):
        out[i] = value
    return True


# The solver that was last used. A thread takes it out while it works, so none is ever shared.
cdef list spare = []


def solve_once(matrix, q, lower, upper, bint is_box, double tol):
    """(`Found`, x, s, residual, norm), or None if this stage has no solution to give."""
    cdef bint is_vector = cnp.PyArray_CheckExact(q) and cnp.PyArray_NDIM(q) == 1
    cdef index n = cnp.PyArray_DIM(q, 0) if is_vector else 0
    if not 0 < n <= small:
        return None
    cdef SmallSolver solver = spare.pop() if spare else None
    if solver is None or solver.n != n:
        solver = SmallSolver(n)
    answer = None
    if solver.set_bounds(lower, upper, is_box) and solver.set_q(q) and solver.set_matrix(matrix):
        found, x, s = solver.solve(tol)
        if found:
            answer = found, x, s, solver.residual, solver.norm
    spare[:] = [solver]
    return answer
