cimport cython

from conelcp._linalg.arrays cimport index
from conelcp._methods.tableau cimport Tableau
from conelcp._state.state cimport SolveState
from conelcp._verifiers.meter cimport Meter


@cython.final
cdef class Pivots:
    cdef Meter meter
    cdef Tableau tableau
    cdef list owner
    cdef index n
    cdef bint has_basis
    cdef double* dense
    cdef double* x

    cdef index order(self) noexcept nogil
    cdef bint run(self, SolveState state) except -1 nogil
    cdef bint may_be_game(self, const double* matrix) noexcept nogil
    cdef bint follow(self, SolveState state, int name, index pivots_each) except -1 nogil
    cdef bint accept(self, SolveState state, int name) except -1 nogil
    cdef int announce(self, SolveState state, int name, double norm) except -1 with gil
