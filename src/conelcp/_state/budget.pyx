"""The settings of a solve, and the iterations and time that it has used."""
cimport cython
from libc.math cimport INFINITY, NAN, isnan
from libc.stdlib cimport free, realloc

from conelcp._linalg.arrays cimport index

import contextlib

from conelcp._base.records import Iteration, Status
from conelcp._base.stopping import check_interrupted, checking_time
from conelcp._state.log import Log

cdef extern from "Python.h":
    """
    static double conelcp_now(void) {
    #if PY_VERSION_HEX >= 0x030D0000
        PyTime_t now;
        PyTime_MonotonicRaw(&now);
        return 1e-9 * (double)now;
    #else
        return 1e-9 * (double)_PyTime_GetMonotonicClock();
    #endif
    }
    """
    # `time.monotonic`, without the GIL.
    double now "conelcp_now" () noexcept nogil

DEFAULT_TOL = 1e-8
# A loop without the GIL takes it after this many seconds, to let Ctrl-C act.
cdef double CHECKPOINT_SECONDS = 0.02
cdef list METHODS = ["none", "trivial", "start", "pivoting", "lemke-howson", "active-set",
                     "adaptive", "newton"]
cdef tuple LIMITS = (None, Status.MAX_ITER, Status.TIME_LIMIT)
cdef object new_record = Iteration.__new__


class OutOfBudget(Exception):
    """`max_iter` or `time_limit` is reached."""


cpdef int code_of(str method) except -1:
    """A number that stands for a method's name where there is no GIL."""
    if method not in METHODS:
        METHODS.append(method)
    return METHODS.index(method)


cdef str name_of(int code):
    return METHODS[code]


cdef list as_iterations(const Record* records, index count):
    cdef list history = []
    cdef index k
    for k in range(count):
        record = new_record(Iteration)  # its own constructor would take longer than the iteration
        record.mu, record.residual = records[k].mu, records[k].residual
        record.alpha, record.method = records[k].alpha, METHODS[<int>records[k].method]
        record.delta = None if isnan(records[k].delta) else records[k].delta
        record.kappa = None if isnan(records[k].kappa) else records[k].kappa
        record.x = record.s = None
        history.append(record)
    return history


@cython.final
cdef class Settings:
    """The checked options of a solve. An absent limit is infinite.

    `paper` has the parameters of the paper's method, if that is chosen. `x0` and `s0` are as given.
    """

    def __init__(self, double tol=DEFAULT_TOL, double max_iter=INFINITY, double time_limit=INFINITY,
                 bint verbose=False, callback=None):
        self.tol, self.max_iter, self.time_limit = tol, max_iter, time_limit
        self.verbose, self.callback = verbose, callback


@cython.final
cdef class Budget:
    """Counts and logs the iterations of a solve, and of every subproblem within it."""

    def __init__(self, Settings settings not None):
        self.log = Log() if settings.verbose else None
        self.restart(settings)

    def __dealloc__(self):
        free(self.records)

    cdef void restart(self, Settings settings) noexcept nogil:
        self.max_iter, self.iterations, self.limit = settings.max_iter, 0, 0
        self.deadline = now() + settings.time_limit if settings.time_limit < INFINITY else INFINITY
        self.next_checkpoint = 0

    @property
    def history(self):
        return as_iterations(self.records, self.iterations)

    @property
    def limit_reached(self):
        return LIMITS[self.limit]

    def check(self):
        """Raise `OutOfBudget` if a limit allows no further iteration."""
        check_interrupted()
        if self.iterations >= self.max_iter:
            self.limit = 1
            raise OutOfBudget
        self.check_time()

    def check_time(self):
        if self.log is not None:
            self.log.show_progress(self.iterations)
        if now() >= self.deadline:
            self.limit = 2
            raise OutOfBudget

    cdef int require(self) except -1 nogil:
        """`check`, which takes the GIL only for a log, a limit or a checkpoint that is due."""
        if self.iterations >= self.max_iter or self.log is not None:
            return self.stop()
        if self.iterations == 0 and self.deadline == INFINITY:
            return 0  # a solve that ends in one iteration never reads the clock
        cdef double time = now()
        if self.next_checkpoint == 0:
            self.next_checkpoint = time + CHECKPOINT_SECONDS
        if time >= min(self.deadline, self.next_checkpoint):
            self.next_checkpoint = time + CHECKPOINT_SECONDS
            return self.stop()
        return 0

    cdef int stop(self) except -1 with gil:
        self.check()
        return 0

    def enforced(self):
        """End this block early, without an error, when the budget runs out.

        Within it the time limit also acts inside orderings, assemblies and factorisations.
        """
        # A generator compiled by Cython 3.0 would replace a callback's `StopIteration`.
        block = contextlib.ExitStack()
        if self.log is not None:
            block.callback(self.log.clear_progress)
        block.enter_context(contextlib.suppress(OutOfBudget))
        block.enter_context(checking_time(self.check_time))
        return block

    cdef int add(self, Record record) except -1 nogil:
        cdef Record* records
        if self.iterations == self.capacity:
            records = <Record*>realloc(self.records, (2 * self.capacity + 16) * sizeof(Record))
            if records == NULL:
                raise MemoryError
            self.records, self.capacity = records, 2 * self.capacity + 16
        self.records[self.iterations] = record
        self.iterations += 1
        return 0

    def record(self, iteration, objective=None):
        """Count an iteration and log it. A program gives xᵀPx/2 + cᵀx, without any offset."""
        self.add(Record(iteration.mu, iteration.residual, iteration.alpha,
                        NAN if iteration.delta is None else iteration.delta,
                        NAN if iteration.kappa is None else iteration.kappa,
                        code_of(iteration.method)))
        if self.log is not None:
            self.log.write(self.iterations, iteration, objective)
