"""The first method for small linear and quadratic programs. It leaves no trace unless it decides."""
cimport numpy as cnp
from libc.math cimport NAN

from conelcp._driver.budget cimport ACTIVE_SET, Record
from conelcp._driver.state cimport SolveState
from conelcp._linalg.arrays cimport clear, codes, index, new_reals, reals, zeros
from conelcp._linalg.csr cimport Csr
from conelcp._methods.dual_active_set cimport CHANGED, CONFLICT, GAVE_UP, DualActiveSet, Ending
from conelcp._problems.conditions cimport Conditions
from conelcp._verifiers.meter cimport Meter, Reading

from conelcp._base.records import Iteration
from conelcp._cones.base import FREE, ZERO

cnp.import_array()

# The method's dense work grows as n³, and it scans A about n times. An interior-point method is
# quicker beyond this many variables, or twice as many if P is dense, or this many rows.
cdef index MOST_VARIABLES = 150, MOST_ROWS = 2000
cdef index MOST_ROUNDS = 8
# Below this many variables a round is too quick to be worth letting other threads in.
cdef index QUICK = 20
cdef signed char ANY = FREE, NONE = ZERO


def search_active_sets(verifier, SolveState state not None):
    cdef Conditions conditions = verifier.conditions
    cdef Meter meter = verifier.meter
    cdef Csr P = conditions.program.P
    cdef index n = conditions.variables, size = conditions.size, i, turn
    cdef bint is_dense = P is not None and 2 * P.nnz > n * n
    if not (conditions.is_polyhedral and 0 < n <= MOST_VARIABLES * (1 + is_dense)
            and size - n <= MOST_ROWS):
        return
    state.budget.require()
    cdef cnp.ndarray z = new_reals(2 * size), kinds = zeros(size - n, cnp.NPY_INT8)
    cdef double* point = reals(z, 2 * size)
    cdef signed char* kind = codes(kinds, size - n)
    for i in range(n, size):  # the rows' cones, which are the duals of their multipliers'
        kind[i - n] = (NONE if conditions.kind[i] == ANY else ANY if conditions.kind[i] == NONE
                       else conditions.kind[i])
    cdef DualActiveSet method = DualActiveSet(P, conditions.program.A)
    # The changes count as one iteration, but must not escape a user's limit.
    method.most_changes = <index>min(method.most_changes, state.budget.max_iter)
    cdef Ending ending
    cdef Reading reading
    if not method.start(conditions.constant, conditions.constant + n, kind):
        return
    state.make_room(size, verifier.describe)
    for turn in range(MOST_ROUNDS):
        if n < QUICK:
            ending = method.take_round()
        else:
            with nogil:
                ending = method.take_round()
        if ending == GAVE_UP:
            return
        if ending == CONFLICT:
            clear(point, n)
            method.extract_conflict(point + n)
            proof = verifier.certify(z[:size], state.tol)
            if proof is not None:
                state.accept(proof, "active-set")
                clear(point, size)
                keep(state, meter.read(point, point + size, state.tol), point, meter)
            return
        if ending == CHANGED and turn < MOST_ROUNDS - 1 or turn == 0:
            continue  # the next round removes this one's rounding, and its proximal term's bias
        method.extract(point, point + n)
        reading = meter.read(point, point + size, state.tol)
        if reading.error <= state.tol:
            keep(state, reading, point, meter)
            return


cdef int keep(SolveState state, Reading reading, const double* z, Meter meter) except -1:
    state.take(reading, z, z + meter.n, ACTIVE_SET, 1)
    if not state.is_watched:
        return state.budget.add(Record(0, reading.residual, 1, NAN, NAN, ACTIVE_SET))
    state.budget.record(Iteration(0.0, reading.residual, 1.0, None, None, "active-set"),
                        reading.objective - meter.offset)
    return 0
