"""The path of a friction problem: judge the start, iterate, and leave the rest to `friction`."""
cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, NAN, log, sqrt

from conelcp._linalg.arrays cimport copy, index, largest, reals
from conelcp._methods.contact_interior cimport ContactInterior
from conelcp._methods.contact_newton cimport ContactNewton
from conelcp._methods.contact_system cimport ContactSystem
from conelcp._methods.gauss_seidel cimport sweep
from conelcp._paths.choice cimport First, for_friction
from conelcp._problems.friction_cones cimport FrictionCones
from conelcp._problems.motion cimport ContactData, Motion
from conelcp._state.budget cimport (
    NEWTON, START, TRIVIAL, Record, Settings, as_iterations, code_of, name_of,
)
from conelcp._state.state cimport SolveState, solved_report
from conelcp._verifiers.friction_error cimport ContactJudge, Judged

from conelcp._base.records import Iteration
from conelcp._paths.friction import solve_generally
from conelcp._state.budget import DEFAULT_TOL
from conelcp._verifiers.base import Answer

cnp.import_array()

cdef int GAUSS_SEIDEL = code_of("gauss-seidel"), INTERIOR = code_of("interior")
cdef double default_tol = DEFAULT_TOL
# Forces and velocities within this multiple of `tol`, relatively, count as zero in `states`.
cdef double STATE_NOISE = 100
# This many sweeps count as an iteration. All of them may cost as much as this many factorisations.
cdef index SWEEPS = 8
cdef double SWEEP_ALLOWANCE = 2
# Past this many steps Newton's method has met rows so stiff that the interior one is quicker.
cdef index NEWTON_STEPS = 30
# The interior method's `accuracy`, as a share of the error that `tol` allows each row.
cdef double ACCURACY = 0.3
# It starts this many times. A convex problem that fails is likely to have no solution.
cdef index COULOMB_ATTEMPTS = 30
cdef index CONVEX_ATTEMPTS = 2
# The starts take these in turn, so that each finds a different path.
cdef double[3] INFLATIONS = [40, 400, 4]
# A path is followed for at least the first number of steps, and at most the second.
cdef index PATIENCE = 15
cdef index PATH_STEPS = 2000
# A force has run away if it alone would cause this many times the velocities that are to be undone.
cdef double RUNAWAY = 1e6


@cython.final
cdef class ContactPath:
    """Keeps its memory, and the analysis of any pattern that still fits, between problems."""

    def __cinit__(self):
        self.motion, self.judge, self.system = Motion(), ContactJudge(), ContactSystem()
        self.newton, self.interior = ContactNewton(), ContactInterior()

    cdef void forget_analysis(self) noexcept:
        self.motion.mass.n = self.system.lu.n = -1

    cdef dict solve(self, ContactData data, str law, Settings settings, cnp.ndarray start):
        """The fields of the result. The clock of `self.budget` must be running."""
        cdef dict report
        self.tol = settings.tol
        cdef bint is_convex = law == "convex"
        cdef bint has_answer = settings.paper is None and self.attempt(data, is_convex, start)
        if has_answer and self.judge.best.error <= self.tol and self.budget.log is None:
            report = solved_report(self.judge.best.error, self.method,
                                   as_iterations(self.budget.records, self.budget.iterations))
            self.add_best(report)
            report["states"] = self.states(data.cones, self.judge.best.r, self.judge.best.u,
                                           is_convex, self.judge.q_norm)
            return report
        cdef SolveState state = SolveState(settings, self.budget)
        cdef double error = self.judge.best.error, q_norm = self.judge.q_norm
        if has_answer:
            state.offer(Answer(error, error, self.add_best({})), name_of(self.method), error)
        if not (has_answer and (state.solved or self.budget.limit)):
            q_norm = solve_generally(data, law, state, settings.paper, start)
        report = state.report()
        r, u = data.cones.padded(report["r"]), data.cones.padded(report["u"])
        report["states"] = self.states(data.cones, reals(r, 0), reals(u, 0), is_convex, q_norm)
        return report

    cdef bint has_run_away(self, cnp.ndarray r) except -1:
        """Of the forces that the last `attempt` led to. They do so where there is no solution."""
        cdef cnp.ndarray padded = self.motion.cones.padded(r)
        cdef double* force = reals(padded, 0)
        cdef index i
        for i in range(self.motion.cones.slots):
            force[i] *= self.motion.mobility[i]
        return largest(force, self.motion.cones.slots) > RUNAWAY * self.judge.q_norm

    cdef int attempt(self, ContactData data, bint is_convex, cnp.ndarray start) except -1:
        """Returns whether the judge holds forces whose motion can be trusted."""
        if not self.motion.load(data):
            return False
        self.judge.load(self.motion, is_convex, start)
        self.method = TRIVIAL if start is None else START
        if not self.judge.best.error <= self.tol and for_friction() == First.CONTACTS:
            if self.budget.log is None and self.budget.deadline == self.budget.max_iter == INFINITY:
                self.iterate(data)  # a context would cost as much as an iteration
            else:
                with self.budget.enforced():
                    self.iterate(data)
        return (self.judge.best.error < INFINITY
                and self.motion.is_balanced(self.judge.best.r, self.judge.best.v))

    cdef int iterate(self, ContactData data) except -1:
        self.budget.require()
        if not self.system.load(self.motion):
            return 0
        if not self.motion.is_global:
            with nogil:
                self.run_sweeps()
        if not self.judge.best.error <= self.tol and self.judge.is_convex and is_compliant(data):
            self.newton.load(self.system)
            with nogil:
                self.run_newton()
        if not self.judge.best.error <= self.tol:
            row_error = self.tol * (self.judge.q_norm or 1) / sqrt(data.cones.size)
            self.interior.load(self.system, self.judge.is_convex, ACCURACY * row_error)
            with nogil:
                self.run_interior()
        return 0

    cdef int run_sweeps(self) except -1 nogil:
        """They stop as soon as their rate shows that they will not arrive within the allowance."""
        cdef index tiles = self.motion.matrix.start[self.motion.matrix.rows], left, _
        cdef double flops = 2.0 * SWEEPS * self.system.lu.area * max(tiles, 1), before, error
        for left in range(<index>(SWEEP_ALLOWANCE * self.system.lu.flops / flops) - 1, 0, -1):
            self.budget.require()
            before = self.judge.best.error
            copy(self.system.x, self.judge.best.r, self.motion.cones.slots)
            for _ in range(SWEEPS):
                sweep(self.motion, self.judge.is_convex, self.system.x)
            if self.judge.offer(self.system.x):
                self.method = GAUSS_SEIDEL
            self.record(0, 1, GAUSS_SEIDEL)
            error = self.judge.best.error
            if not 0 < log(error / self.tol) < left * log(before / error):
                break
        return 0

    cdef int run_newton(self) except -1 nogil:
        cdef bint has_moved
        cdef index _
        self.newton.start(self.judge.best.r, self.judge.best.u, self.judge.best.v)
        for _ in range(NEWTON_STEPS):
            self.budget.require()
            has_moved = self.newton.step()
            if self.judge.offer(self.newton.predicted):
                self.method = NEWTON
            self.record(0, self.newton.alpha, NEWTON)
            if self.judge.best.error <= self.tol or not has_moved:
                break
        return 0

    cdef int run_interior(self) except -1 nogil:
        """A path that has been lost is left for another, from where that one ended."""
        cdef Judged* start = &self.judge.best
        cdef index attempt
        for attempt in range(CONVEX_ATTEMPTS if self.judge.is_convex else COULOMB_ATTEMPTS):
            self.interior.start(start.r, start.u, start.v, INFLATIONS[attempt % 3])
            self.follow_path()
            if self.judge.best.error <= self.tol:
                break
            start = &self.judge.last if self.judge.last.error < INFINITY else &self.judge.best
        return 0

    cdef int follow_path(self) except -1 nogil:
        """Until μ has not fallen tenfold for twice as long as it took to get there."""
        cdef double mark = INFINITY
        cdef index step, useful = 0
        cdef bint is_finite
        for step in range(PATH_STEPS):
            self.budget.require()
            is_finite = self.interior.step()
            if self.judge.offer(self.interior.target):
                self.method = INTERIOR
            self.record(self.interior.mu, self.interior.alpha, INTERIOR)
            if self.interior.mu < mark / 10:
                mark, useful = self.interior.mu, step
            if self.judge.best.error <= self.tol or not is_finite or step > 3 * useful + PATIENCE:
                break
        return 0

    cdef int record(self, double mu, double alpha, int method) except -1 nogil:
        if self.budget.log is None:
            return self.budget.add(Record(mu, self.judge.last.error, alpha, NAN, NAN, method))
        with gil:
            self.budget.record(Iteration(mu, self.judge.last.error, alpha, None, None,
                                         name_of(method)))
        return 0

    cdef dict add_best(self, dict fields):
        cdef FrictionCones cones = self.motion.cones
        fields["r"] = cones.unpadded(self.judge.best.r)
        fields["u"] = cones.unpadded(self.judge.best.u)
        fields["v"] = self.motion.unpadded(self.judge.best.v) if self.motion.is_global else None
        return fields

    cdef cnp.ndarray states(self, FrictionCones cones, const double* r, const double* u,
                            bint is_convex, double q_norm):
        cdef double noise = STATE_NOISE * max(self.tol, default_tol)
        cdef double force = largest(r + cones.first, cones.slots - cones.first)
        return cones.name_states(r, u, is_convex, noise * force, noise * q_norm)


cdef bint is_compliant(ContactData data) except -1:
    cdef index i
    if data.compliance is None:
        return False
    cdef double* compliance = reals(data.compliance, data.cones.size)
    for i in range(data.cones.size):
        if not compliance[i] > 0:
            return False
    return True
