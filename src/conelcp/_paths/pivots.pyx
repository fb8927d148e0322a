"""The first method for small problems on orthants and boxes: pivoting on the user's own data.

It leaves no trace unless its answer is exact.
"""
cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, NAN, sqrt

from conelcp._linalg.arrays cimport clear, copy_of, index, scratch_reals
from conelcp._linalg.csr cimport scatter
from conelcp._methods.tableau cimport SOLVED, Tableau, copies
from conelcp._state.budget cimport LEMKE_HOWSON, PIVOTING, TRIVIAL, Record, name_of
from conelcp._state.state cimport SolveState
from conelcp._verifiers.meter cimport Meter, Reading

from conelcp._base.records import Iteration
from conelcp._driver.stages.pivoting import FIRST_PIVOTS, LAST_PIVOTS, SMALL

cnp.import_array()

cdef index first_pivots = FIRST_PIVOTS, last_pivots = LAST_PIVOTS


@cython.final
cdef class Pivots:
    """Solves the problem that the meter holds. `has_basis` says that only q has changed since."""

    def __cinit__(self, Meter meter not None):
        cdef index n = meter.n
        self.meter, self.n, self.owner, self.tableau = meter, n, [], Tableau(n, min(2 * n, SMALL))
        self.x = scratch_reals(self.owner, n * (n + 2))
        self.dense = self.x + 2 * n

    cdef index order(self) noexcept nogil:
        """Of the tableau that the problem needs."""
        cdef index i, size = 0
        for i in range(self.n):
            size += copies(self.meter.lower[i], self.meter.upper[i])
        return size

    cdef bint run(self, SolveState state) except -1 nogil:
        """Whether it has solved the problem."""
        cdef const double* matrix = self.meter.matrix.value
        state.budget.require()
        if self.has_basis and self.accept(state, PIVOTING):
            return True
        if self.meter.matrix.nnz < self.n * self.n:
            clear(self.dense, self.n * self.n)
            scatter(self.meter.matrix, self.dense)
            matrix = self.dense
        if self.tableau.load_eliminating(matrix, self.meter.q, self.meter.lower, self.meter.upper):
            self.tableau.begin_lemke()
            if self.follow(state, PIVOTING, first_pivots):
                return True
        self.tableau.load(matrix, self.meter.q, self.meter.lower, self.meter.upper, NULL)
        if self.may_be_game(matrix):  # which has nothing better to turn to
            self.tableau.begin_howson()
            return self.follow(state, LEMKE_HOWSON, last_pivots)
        self.tableau.begin_lemke()
        return self.follow(state, PIVOTING if self.tableau.pivots else TRIVIAL, first_pivots)

    cdef bint may_be_game(self, const double* matrix) noexcept nogil:
        cdef index i
        for i in range(self.n):
            if not (self.meter.q[i] < 0 and matrix[i * (self.n + 1)] == 0
                    and self.meter.lower[i] == 0 and self.meter.upper[i] == INFINITY):
                return False
        return True

    cdef bint follow(self, SolveState state, int name, index pivots_each) except -1 nogil:
        # The pivots count as one iteration, but must not escape a user's limit.
        cdef double most = min(pivots_each * max(self.tableau.size, 10), state.budget.max_iter)
        self.has_basis = self.tableau.follow(<index>most) == SOLVED and self.accept(state, name)
        return self.has_basis

    cdef bint accept(self, SolveState state, int name) except -1 nogil:
        cdef double* x = self.x
        cdef double* s = self.x + self.n
        cdef double norm = 0
        cdef index i
        self.tableau.extract(x)
        cdef Reading reading = self.meter.read(x, s, state.tol)
        # An x so large that its rounding matters may be far from the solution, and is left open.
        if not max(reading.error, reading.rounding) <= state.tol:
            return False
        state.take(reading, x, s, name, 0)
        for i in range(self.n):  # what the s that is exactly complementary to x leaves of Mx + q
            if x[i] != (self.meter.lower[i] if s[i] > 0 else self.meter.upper[i]):
                norm += s[i] * s[i]
        if name != TRIVIAL and state.is_watched:
            self.announce(state, name, sqrt(norm))
        elif name != TRIVIAL:
            state.budget.add(Record(0, sqrt(norm), 1, NAN, NAN, name))
        return True

    cdef int announce(self, SolveState state, int name, double norm) except -1 with gil:
        state.record(Iteration(0.0, norm, 1.0, None, None, name_of(name)), copy_of(self.x, self.n),
                     copy_of(self.x + self.n, self.n))
        return 0
