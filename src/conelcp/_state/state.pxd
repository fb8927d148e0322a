cimport cython
cimport numpy as cnp

from conelcp._linalg.arrays cimport index
from conelcp._state.budget cimport Budget, Settings
from conelcp._verifiers.meter cimport Reading

# Orders answers, the best first.
cdef struct Rank:
    double first, second


cdef inline bint precedes(Rank a, Rank b) noexcept nogil:
    return a.first < b.first or (a.first == b.first and a.second < b.second)

cdef Rank rank_of(double residual, double error, double distance, double tol) noexcept nogil


@cython.final
cdef class SolveState:
    cdef readonly double tol, residual, error
    cdef readonly Budget budget
    cdef public object advice
    cdef object listener, proof, answer, describe
    cdef bint is_watched, has_proof, has_best, is_measured
    cdef int code
    cdef Rank rank
    # If `is_measured`, the best answer is this point and slack, and not yet an `Answer`.
    cdef cnp.ndarray room
    cdef double* x
    cdef double* s
    cdef index n
    cdef double objective

    cdef void restart(self, Settings settings) noexcept nogil
    cdef int make_room(self, index n, describe) except -1
    cdef bint improves(self, double residual, double error, int method,
                       double distance) noexcept nogil
    cdef bint take(self, Reading reading, const double* x, const double* s, int method,
                   double distance) noexcept nogil
    cdef dict fields(self)
    cpdef dict report(self)

    cdef inline bint is_solved(self) noexcept nogil:
        return self.residual <= self.tol

    cdef inline bint is_exact(self) noexcept nogil:
        return self.error <= self.tol

    cdef inline bint is_decided(self) noexcept nogil:
        return self.residual <= self.tol or self.has_proof


cdef dict solved_report(double residual, int method, list history)
