"""What a solve has found so far, and the status and message that follow from it."""
cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY

from conelcp._linalg.arrays cimport copy, copy_of, index, new_reals, reals
from conelcp._state.budget cimport NO_METHOD, Budget, Settings, as_iterations, code_of, name_of
from conelcp._verifiers.meter cimport Reading

import dataclasses

from conelcp._base.precision import NEARLY_SOLVED
from conelcp._base.records import Status
from conelcp._verifiers.base import Answer

cnp.import_array()

# Below this the residual says how near a solution is.
NEAR = 1e-2
cdef double near = NEAR
cdef dict SOLVED = {
    "status": Status.SOLVED, "iterations": 0, "residual": 0.0, "certificate": None, "history": None,
    "message": "Solved to a verified residual of 0.0e+00.", "method": None,
}


cdef Rank rank_of(double residual, double error, double distance, double tol) noexcept nogil:
    """Within `tol` the lower error is better, and near a solution the lower residual. Further off
    the residual is about 1 as long as any row is wrong, so `distance`, a norm, decides."""
    if residual <= max(near, tol):
        return Rank(max(residual, tol), error)
    return Rank(INFINITY, distance if residual < INFINITY else INFINITY)


def ranking(answer, double distance, double tol):
    cdef Rank rank = rank_of(answer.residual, answer.error, distance, tol)
    return rank.first, rank.second


cdef dict solved_report(double residual, int method, list history):
    cdef dict report = SOLVED.copy()
    report["iterations"], report["history"] = len(history), history
    report["method"] = name_of(method)
    if residual:
        report["residual"] = residual
        report["message"] = f"Solved to a verified residual of {residual:.1e}."
    return report


@cython.final
cdef class SolveState:
    """The best verified answer, and the certificate if there is one.

    Attributes:
        residual, error: those of the best answer.
        method: the method that gave the certificate, or else the best answer.
        advice: what to tell the user if the solve stalls.
    """

    def __init__(self, Settings settings not None, Budget budget=None):
        self.budget, self.advice = budget or Budget(settings), ""
        self.callback = settings.callback
        self.restart(settings)

    cdef void restart(self, Settings settings) noexcept nogil:
        """Forget all findings. The budget is restarted apart, since it may be shared."""
        self.tol, self.residual, self.error, self.code = settings.tol, INFINITY, INFINITY, NO_METHOD
        self.has_best = self.has_proof = self.is_measured = False
        self.rank = Rank(INFINITY, INFINITY)

    def for_subproblem(self):
        """A state with findings of its own and no callback, which draws on the same budget."""
        return SolveState(Settings(self.tol), self.budget)

    def or_if_better(self, SolveState earlier not None):
        """This state, unless a limit cut it short of where an earlier attempt had got."""
        is_behind = self.budget.limit and not self.is_decided() and earlier.residual < self.residual
        return earlier if is_behind else self

    @property
    def callback(self):
        return self.listener

    @callback.setter
    def callback(self, callback):
        self.listener = callback
        self.is_watched = callback is not None or self.budget.log is not None

    def record(self, iteration, x, s):
        """Count and log an iteration whose point is in the user's terms, and call back with it."""
        self.budget.record(iteration)
        if self.listener is not None:
            self.listener(dataclasses.replace(iteration, x=x.copy(), s=s.copy()))

    cdef bint improves(self, double residual, double error, int method,
                       double distance) noexcept nogil:
        """Whether such an answer ranks before the best, which it then replaces."""
        cdef Rank rank = rank_of(residual, error, distance, self.tol)
        if not (self.residual == INFINITY or precedes(rank, self.rank)):
            return False
        self.residual, self.error, self.rank, self.has_best = residual, error, rank, True
        if not self.has_proof:
            self.code = method
        return True

    def offer(self, answer, str method, double distance=1):
        """Keep an answer if it is the best so far, and say so. The origin's `distance` is 1."""
        if not self.improves(answer.residual, answer.error, code_of(method), distance):
            return False
        self.answer, self.is_measured = answer, False
        return True

    cdef int make_room(self, index n, describe) except -1:
        """For `take`. `describe` turns x, s and the objective into a result's fields, unless those
        are x and s themselves."""
        if self.room is None or self.n != n or self.describe is not describe:
            self.best  # which is about to lose its room
            self.n, self.describe, self.room = n, describe, new_reals(2 * n)
            self.x = reals(self.room, 2 * n)
            self.s = self.x + n
        return 0

    cdef bint take(self, Reading reading, const double* x, const double* s, int method,
                   double distance) noexcept nogil:
        """`offer`, for a point that a meter has read."""
        if not self.improves(reading.residual, reading.error, method, distance):
            return False
        copy(self.x, x, self.n)
        copy(self.s, s, self.n)
        self.is_measured, self.objective = True, reading.objective
        return True

    cdef dict fields(self):
        if not self.is_measured:
            return dict(self.answer.fields)
        x, s = copy_of(self.x, self.n), copy_of(self.s, self.n)
        return {"x": x, "s": s} if self.describe is None else self.describe(x, s, self.objective)

    @property
    def best(self):
        if self.is_measured:
            self.answer, self.is_measured = Answer(self.residual, self.error, self.fields()), False
        return self.answer if self.has_best else None

    @property
    def certificate(self):
        return self.proof if self.has_proof else None

    @certificate.setter
    def certificate(self, certificate):
        self.proof, self.has_proof = certificate, certificate is not None

    def accept(self, certificate, str method):
        self.certificate, self.code = certificate, code_of(method)

    @property
    def method(self):
        return name_of(self.code)

    @property
    def solved(self):
        return self.is_solved()

    @property
    def exactly_solved(self):
        """Whether the sharper measure, `Answer.error`, is within `tol` too."""
        return self.is_exact()

    @property
    def nearly_solved(self):
        return self.residual <= NEARLY_SOLVED

    @property
    def decided(self):
        return self.is_decided()

    cpdef dict report(self):
        """The fields of the result."""
        if not self.has_best:
            raise RuntimeError("no point has been verified")
        cdef list history = as_iterations(self.budget.records, self.budget.iterations)
        cdef dict report = solved_report(self.residual, self.code, history)
        if not self.is_solved():
            report["status"], report["message"] = self.failure()
            report["certificate"] = self.proof.vector if self.has_proof else None
        if self.budget.log is not None:
            print(report["message"], flush=True)
        report.update(self.fields())
        return report

    def failure(self):
        """The status and the message of a solve that has no solution to give."""
        reached = f"the residual is {self.residual:.1e}, above tol = {self.tol:g}"
        if self.has_proof:
            status = self.proof.status
            return status, f"The problem is {status}; `certificate` holds the proof."
        if self.budget.limit:
            limit = self.budget.limit_reached
            return limit, f"Stopped by {limit}: {reached}. Raise {limit} to go on."
        if self.nearly_solved:
            return Status.INACCURATE, (
                f"Nearly solved: {reached}. If that is accurate enough, raise tol; if not, look "
                "for nearly dependent rows or a solution far larger than the data."
            )
        return Status.STALLED, f"No solution found: {reached}. {self.advice}".strip()
