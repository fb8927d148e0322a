"""The path of a complementarity problem over cones or a box, alone, in a sequence or in a stack."""
cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, isfinite

from conelcp._cones.product cimport Product
from conelcp._driver.tracking cimport Tracker
from conelcp._driver.workspace cimport Workspace
from conelcp._linalg.arrays cimport clear, copy, copy_of, index, largest, new_reals, reals
from conelcp._linalg.csr cimport Csr, allocate, find_indefinite_pair, wrap
from conelcp._linalg.small cimport SMALL_SYSTEM
from conelcp._paths.choice cimport INTERIOR_POINT, PIVOTING, First, for_small
from conelcp._paths.pivots cimport Pivots
from conelcp._state.budget cimport START, TRIVIAL, Settings
from conelcp._state.state cimport SolveState
from conelcp._verifiers.meter cimport BOX, CONES, Meter, Reading

from conelcp._cones.base import NONNEG, ZERO, Layout, Nonneg
from conelcp._driver.strategies.complementarity import MONOTONE_SHIFT
from conelcp._driver.tracking import POLISHED
from conelcp._linalg.csr import from_dense
from conelcp._linalg.threads import threads_for
from conelcp._paths.choice import SMALL
from conelcp._paths.dense import solve_dense_by_products
from conelcp._paths.general import GeneralRoute
from conelcp._posing.posed import pose_standard
from conelcp._problems.complementarity import BoxProblem, ConeProblem
from conelcp._problems.program import INFINITE
from conelcp._problems.region import Region
from conelcp._state.budget import OutOfBudget

cnp.import_array()

cdef double NO_BOUND = INFINITE, SHIFT = MONOTONE_SHIFT, polished = POLISHED
cdef index small = SMALL


@cython.final
cdef class ComplementarityPath:
    """Holds a copy of a problem of n variables, and all the memory that solving it has taken.

    A problem that `is_small` lives in memory that is overwritten in place, so that its first method
    needs neither allocation nor the GIL. `cones` is None for an orthant or a box.

    Attributes:
        is_solved: whether `solution` solves the present data.
    """

    def __cinit__(self, index n, tuple cones):
        self.n, self.cones, self.is_small = n, cones, 0 < n <= small
        self.q, self.vectors = new_reals(n), new_reals(5 * n)
        self.constant, self.lower = reals(self.q, n), reals(self.vectors, 5 * n)
        self.upper, self.last, self.start = self.lower + n, self.lower + 2 * n, self.lower + 3 * n
        if cones is not None:
            self.product = Product(Layout.of(cones))
            self.is_curved = not self.product.is_polyhedral
            if self.product.n != n:
                raise ValueError("the cones are not of this size")
        if self.is_small:
            self.room = allocate(n, n, n * n)
            self.room.start[n] = 0
            self.meter = Meter(self.room, self.product if self.is_curved else None, CONES)
            self.pivots = None if self.is_curved else Pivots(self.meter)
        self.is_box = True
        self.set_region(False)

    # The data. Each `set_` method copies its argument, and is false if that is not valid.

    cdef bint has_cones(self, cones) except -1:
        if cones is None or self.cones is None:
            return cones is self.cones
        if not (type(cones) is list or type(cones) is tuple) or len(cones) != len(self.cones):
            return False
        cdef index k = 0
        for cone in cones:
            own, k = self.cones[k], k + 1
            if not (cone is own or (type(cone) is type(own) and cone._dimension == own._dimension)):
                return False
        return True

    cdef bint set_dense(self, const double* matrix) noexcept nogil:
        """For a small problem."""
        cdef index n = self.n, i, j, count = 0
        cdef int* column = self.room.column
        cdef double* value = self.room.value
        for i in range(n):
            for j in range(n):
                column[count], value[count] = j, matrix[i * n + j]
                count += matrix[i * n + j] != 0
            self.room.start[i + 1] = count
        self.room.nnz = count
        self.has_given = self.has_problem = self.is_solved = False
        if self.pivots is not None:
            self.pivots.has_basis = False
        return isfinite(largest(value, count))

    cdef int set_matrix(self, Csr matrix) except -1:
        """Takes over a checked matrix."""
        cdef index i
        if not matrix.rows == matrix.columns == self.n:
            raise ValueError("the matrix is not of this size")
        self.given, self.has_given, self.has_problem, self.is_solved = matrix, True, False, False
        self.entries = None
        if self.is_small:
            self.room.nnz = matrix.nnz
            copy(self.room.value, matrix.value, matrix.nnz)
            for i in range(matrix.nnz):
                self.room.column[i] = matrix.column[i]
            for i in range(self.n + 1):
                self.room.start[i] = matrix.start[i]
        if self.pivots is not None:
            self.pivots.has_basis = False
        return 0

    cdef int set_entries(self, cnp.ndarray entries) except -1:
        """Takes over a checked array, which is compressed only if products with it fail."""
        if self.is_small or (<object>entries).shape != (self.n, self.n):
            raise ValueError("the array is not of this size, or not large")
        self.entries, self.given = entries, None
        self.has_given = self.has_problem = self.is_solved = False
        return 0

    cdef bint set_q(self, const double* q) noexcept nogil:
        if not isfinite(largest(q, self.n)):
            return False
        copy(self.constant, q, self.n)
        self.has_problem = self.is_solved = False
        return True

    cdef bint set_bounds(self, const double* lower, const double* upper) noexcept nogil:
        """For a box. Huge bounds become infinite."""
        cdef index i
        self.has_problem = self.is_solved = False
        if self.pivots is not None:
            self.pivots.has_basis = False
        for i in range(self.n):
            self.lower[i] = -INFINITY if lower[i] <= -NO_BOUND else lower[i]
            self.upper[i] = INFINITY if upper[i] >= NO_BOUND else upper[i]
            if not (self.lower[i] <= self.upper[i] and self.lower[i] < INFINITY
                    and self.upper[i] > -INFINITY):
                return False
        return True

    cdef int set_region(self, bint is_box) except -1:
        """Choose between the cones and a box, whose bounds are then to be set."""
        cdef signed char zero = ZERO, nonneg = NONNEG, kind = nonneg
        cdef index i
        if is_box == self.is_box:
            return 0
        self.is_box, self.has_problem = is_box, False
        if self.is_small:
            self.meter.form = BOX if is_box else CONES
        for i in range(0 if is_box else self.n):
            kind = kind if self.product is None else self.product.kind[i]
            self.lower[i] = 0 if kind == zero or kind == nonneg else -INFINITY
            self.upper[i] = 0 if kind == zero else INFINITY
            self.has_zero_cone |= kind == zero
        return 0

    @property
    def problem(self):
        """The present data, in a copy that later changes leave alone."""
        cdef index n = self.n, count
        if not self.has_given and self.entries is not None:
            self.given, self.has_given = from_dense(self.entries), True
        elif not self.has_given:
            count = self.room.nnz
            self.given = wrap(n, self.room.indptr.copy(), self.room.indices[:count].copy(),
                              self.room.data[:count].copy())
            self.has_given = True
        if not self.has_problem and self.is_box:
            self.known_problem = BoxProblem(self.given, self.q.copy(), *self.bounds)
        elif not self.has_problem:
            self.product = self.product or Product(Layout.of([Nonneg(n)]))
            self.known_problem = ConeProblem(self.given, self.q.copy(), self.product)
        self.has_problem = True
        return self.known_problem

    @property
    def bounds(self):
        """Those of the box, or of the flat cones."""
        return copy_of(self.lower, self.n), copy_of(self.upper, self.n)

    @property
    def solution(self):
        return copy_of(self.last, self.n)

    @property
    def progress(self):
        """The last solution or None, and whether it solves the present data."""
        return self.solution if self.has_last else None, self.is_solved

    @progress.setter
    def progress(self, progress):
        last, self.is_solved = progress
        if last is not None:
            copy(self.last, reals(last, self.n), self.n)
        self.has_last = last is not None

    # Solving.

    cdef int begin(self, Settings settings) except -1:
        if (self.state is None or self.state.is_watched or settings.verbose
                or settings.callback is not None):
            self.state, self.tracker = SolveState(settings), None
        else:
            self.state.restart(settings)
            self.state.budget.restart(settings)
        return 0

    cdef dict solve(self, Settings settings, SolveState state, x0, s0):
        """The fields of the result. `state`, unless None, is that of a solve which has begun.

        Without `x0`, the default method starts from the last solution, if there is one.
        """
        cdef double* x = self.last if self.has_last else NULL
        cdef const double* s = NULL if s0 is None else reals(s0, self.n)
        cdef bint is_hint = x0 is not None
        x = reals(x0, self.n) if is_hint else x
        if state is None:
            self.begin(settings)
        else:
            self.state, self.tracker = state, None
        state, self.has_run = self.state, False
        if self.is_small and settings.paper is None:
            state.make_room(self.n, None)
            try:
                if self.n <= SMALL_SYSTEM:  # too quick to be worth letting other threads in
                    self.attempt(x, s, is_hint)
                else:
                    with threads_for(<double>self.n * self.n * self.n if self.is_curved else 0):
                        with nogil:
                            self.attempt(x, s, is_hint)
            except OutOfBudget:
                pass
        if not (state.is_solved() or (state.has_best and (state.has_proof or state.budget.limit))):
            if not is_hint and self.has_last and settings.paper is None:
                x0 = self.solution
            state = self.solve_in_python(state, settings.paper, x0, s0)
            self.state = self.tracker = None
        cdef dict report = state.report()
        self.is_solved = self.has_last = state.is_solved()
        copy(self.last, reals(report["x"], self.n), self.n)
        return report

    cdef SolveState solve_in_python(self, SolveState state, paper, x0, s0):
        """Products if they are the first method, and the general route. Returns what to report.

        Products keep findings of their own, since the general route judges points on the entries.
        """
        cdef SolveState by_products = None
        if self.entries is not None and paper is None and not self.is_curved:
            by_products = state.for_subproblem()
            by_products.callback = state.callback
            solve_dense_by_products(self.entries, self.q, Region(*self.bounds), by_products, x0)
            if by_products.is_solved() or state.budget.limit:
                return by_products
        self.general = self.general or GeneralRoute()
        if self.has_run:
            self.general.go_on(self.work, state)
            self.work = None
        else:
            self.general.solve(self.problem, state, paper, x0, s0)
        return state if by_products is None else state.or_if_better(by_products)

    cdef int attempt(self, const double* x0, const double* s0, bint is_hint) except -1 nogil:
        """The first method of a small problem. x0 and s0 may be NULL."""
        self.meter.load(self.constant, self.lower, self.upper)
        if is_hint and self.accept_start(x0):
            return 0
        cdef First first = for_small(
            self.is_curved, self.room.nnz == self.n * self.n and not self.has_zero_cone, is_hint,
            (is_hint or self.is_curved) and find_indefinite_pair(
                self.room, SHIFT * largest(self.room.value, self.room.nnz), self.start),
            0 if self.is_curved else self.pivots.order())
        if first == PIVOTING:
            self.pivots.run(self.state)
        elif first == INTERIOR_POINT:
            self.follow_path(x0, s0)
        return 0

    cdef bint accept_start(self, const double* x0) except -1 nogil:
        cdef Reading reading = self.meter.read(x0, self.start, self.state.tol)
        return (reading.error <= polished * self.state.tol
                and self.state.take(reading, x0, self.start, START, 0))

    cdef int follow_path(self, const double* x0, const double* s0) except -1 nogil:
        cdef index n = self.n, i
        cdef double* x = self.start
        cdef double* s = self.start + n
        self.load_workspace()
        if self.work.known_scaling.is_trivial:
            clear(x, n)
            self.state.take(self.meter.read(x, s, self.state.tol), x, s, TRIVIAL, 1)
        if x0 != NULL and not self.state.is_solved():
            for i in range(n):
                x[i] = x0[i] / self.work.known_scaling.column[i]
                s[i] = self.work.known_scaling.row[i] * (
                    self.room.row_dot(i, x0) + self.constant[i] if s0 == NULL else s0[i])
            self.tracker.start_warm(x, s)
            if not self.state.is_decided():  # nothing of it may hold back a cold solve
                self.load_workspace()
        self.has_run = True
        return 0 if self.state.is_decided() else self.tracker.start_cold()

    cdef int load_workspace(self) except -1 nogil:
        if self.work is None or self.tracker is None or not self.work.reload():
            return self.make_workspace()
        self.work.meter.load(self.constant, self.lower, self.upper)
        return 0

    cdef int make_workspace(self) except -1 with gil:
        self.tracker = None
        self.work = Workspace(pose_standard(ConeProblem(self.room, self.q, self.product)))
        self.work.problem
        self.work.make_reloadable()
        self.tracker = Tracker(self.work, self.state)
        return 0
