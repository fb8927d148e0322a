"""The path of a conic program, alone or in a sequence."""
cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, NAN

from conelcp._linalg.arrays cimport clear, codes, index, new_reals, reals, zeros
from conelcp._linalg.csr cimport Csr
from conelcp._methods.dual_active_set cimport CHANGED, CONFLICT, GAVE_UP, DualActiveSet, Ending
from conelcp._paths.choice cimport First, for_program
from conelcp._problems.conditions cimport Conditions
from conelcp._state.budget cimport ACTIVE_SET, Record, Settings
from conelcp._state.state cimport SolveState
from conelcp._verifiers.meter cimport Meter, Reading

from conelcp._base.precision import quietly
from conelcp._base.records import Iteration, Status
from conelcp._cones.base import FREE, ZERO
from conelcp._driver.execution import execute
from conelcp._driver.strategies.paper import solve_by_paper
from conelcp._driver.strategies.program import program_strategy
from conelcp._driver.workspace import Workspace
from conelcp._posing.program import pose_conditions
from conelcp._state.budget import OutOfBudget
from conelcp._verifiers.program import ProgramVerifier

cnp.import_array()

cdef index MOST_ROUNDS = 8
# Below this many variables a round is too quick to be worth letting other threads in.
cdef index QUICK = 20
cdef signed char ANY = FREE, NONE = ZERO


@cython.final
cdef class ProgramPath:
    """Keeps whatever the next program, if it is like the last, can use."""

    cdef Conditions conditions
    cdef object posed, work

    def solve(self, program, Settings settings not None, start=None):
        """The fields of the result."""
        cdef SolveState state = SolveState(settings)
        self.conditions = Conditions(program, self.conditions)
        verifier = ProgramVerifier(self.conditions)
        if settings.paper is None and First.ACTIVE_SET == for_program(
                self.conditions.is_polyhedral, self.conditions.variables, self.conditions.size,
                self.conditions.matrix.nnz):
            try:
                search_active_sets(verifier, state)
            except OutOfBudget:
                pass
        if not state.is_decided():
            self.solve_posed(verifier, state, settings.paper, start)
        cdef dict fields = state.report()
        if not state.is_solved() and state.has_proof:
            fields["objective"] = INFINITY if fields["status"] == Status.INFEASIBLE else -INFINITY
        return fields

    @quietly
    def solve_posed(self, verifier, state, paper, start):
        self.posed = pose_conditions(verifier, self.posed)
        if paper is None:
            self.work = Workspace(self.posed, self.work)
            execute(program_strategy, self.work, state,
                    start and self.posed.reduction.reduce_point(start))
        else:
            solve_by_paper(self.posed, state, paper, None)


cdef search_active_sets(verifier, SolveState state):
    """Leaves no trace unless it decides."""
    cdef Conditions conditions = verifier.conditions
    cdef Meter meter = verifier.meter
    cdef Csr P = conditions.program.P
    cdef index n = conditions.variables, size = conditions.size, i, turn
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
