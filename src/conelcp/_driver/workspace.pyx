"""A posed problem, scaled and with its Newton system, and the way from there to a verdict."""
cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, isnan, sqrt

from conelcp._driver.rules cimport STALLED, Ending
from conelcp._linalg.arrays cimport (
    copy, copy_of, index, largest, reals, scratch_offsets, scratch_reals,
)
from conelcp._linalg.balance cimport Balancer
from conelcp._methods.equations cimport Equations
from conelcp._methods.method cimport Method
from conelcp._reductions.link cimport Link
from conelcp._reductions.scaling cimport Scaling
from conelcp._state.budget cimport Record, code_of, name_of
from conelcp._state.state cimport Rank, SolveState, precedes, rank_of
from conelcp._verifiers.meter cimport Reading

import dataclasses

import numpy as np

from conelcp._base.records import Iteration
from conelcp._cones.algebra import SearchDirection
from conelcp._linalg.matrices import same_pattern
from conelcp._methods.homogeneous import Embedding, bordered
from conelcp._methods.step import Step
from conelcp._newton.system import NewtonSystem
from conelcp._problems.complementarity import Point

cnp.import_array()


@cython.final
cdef class Workspace:
    """Holds what is costly to set up: the scaling, the ordering and the factors' memory.

    Each is made when it is first used. It also holds the *trail*: the scaled points that methods
    have left here, for the next stage to go on from.

    Attributes:
        latest: the last step of the last method followed, and `ending` why it was the last.
        best: the best point verified, and its `distance` from a solution.
        is_refined: whether refinement has begun from that point.
    """

    def __init__(self, posed, Workspace earlier=None, direction=SearchDirection.NT,
                 Scaling scaling=None):
        """An `earlier` workspace hands over whatever still fits, and must not be used again."""
        self.posed, self.direction, self.known_scaling = posed, direction, scaling
        self.earlier = earlier if earlier is not None and earlier.equations is not None else None
        self.forget()

    @property
    def units(self):
        if self.known_units is None:
            is_same = (self.earlier is not None
                       and self.earlier.posed.standard.matrix is self.posed.standard.matrix)
            self.known_units = self.earlier.units if is_same else self.posed.find_units()
        return self.known_units

    @property
    def scaling(self):
        """Leads from the standard form to the problem that the methods iterate on."""
        if self.known_scaling is None:
            earlier = None if self.earlier is None else self.earlier.known_scaling
            self.known_scaling = Scaling.symmetric(self.posed.standard, self.units, earlier)
        return self.known_scaling

    @property
    def problem(self):
        """The scaled problem, with its Newton system."""
        self.make_equations()
        return self.equations

    cdef int make_equations(self) except -1:
        if self.equations is None:
            scaled, kind = self.scaling.reduced, self.posed.equations
            matrix, earlier, self.earlier = (kind.newton_pattern(scaled.matrix, scaled.layout),
                                             self.earlier, None)
            if earlier is not None and earlier.adopts(matrix, scaled.layout):
                self.equations = kind(earlier.problem.newton, scaled.q)
            else:
                self.equations = kind(self.new_system(matrix, scaled.layout), scaled.q)
        return 0

    def adopts(self, matrix, layout):
        """Whether this workspace's Newton system could take the matrix, and now has."""
        own, newton = self.known_scaling.reduced, self.equations.newton
        if layout is not own.layout and not (np.array_equal(layout.kinds, own.layout.kinds)
                                             and np.array_equal(layout.heads, own.layout.heads)):
            return False
        return matrix is own.matrix or (same_pattern(matrix, newton.matrix)
                                        and newton.update(matrix.data))

    def new_system(self, matrix, layout):
        newton = NewtonSystem(matrix, layout, self.direction, self.posed.equations.is_linear)
        newton.may_pivot = not self.posed.is_monotone
        return newton

    @property
    def flops(self):
        """About what one iteration costs."""
        cdef Equations equations = self.problem
        return equations.newton.factors.flops + equations.cones.flops

    def embedding(self):
        scaled = self.scaling.reduced
        return Embedding(self.new_system(*bordered(scaled.matrix, scaled.layout)), scaled.q)

    cdef int prepare(self, SolveState state) except -1:
        """Take all that `record` and `judge` need."""
        cdef Link link
        if self.owner is None:
            self.n = self.widest = self.scaling.rows.size
            self.owner, self.is_linear = [], self.posed.equations.is_linear
            self.wants_exact_finish = self.posed.wants_exact_finish
            self.is_costly_to_verify = self.posed.is_costly_to_verify
            links = [self.known_scaling, *self.posed.reduction.links]
            if all([isinstance(each, Link) for each in links]):
                self.meter, self.links = self.posed.verifier.meter, 0
                self.link = <void**>scratch_offsets(self.owner, len(links))
                for link in links:
                    self.link[self.links], self.widest = <void*>link, max(self.widest, link.size)
                    self.links += 1
                if self.meter is not None and self.meter.n != link.size:
                    raise ValueError("the reductions do not lead to the verifier's problem")
            self.best_x = scratch_reals(self.owner, 5 * self.n + 4 * self.widest)
            self.latest_x, self.passing = self.best_x + 2 * self.n, self.best_x + 5 * self.n
        if self.meter is not None:
            state.make_room(self.meter.n, self.posed.verifier.describe)
        return 0

    cdef int make_reloadable(self) except -1:
        standard = self.posed.standard
        self.balancer = Balancer(standard.matrix, standard.q, standard.layout.heads, False)
        return 0

    cdef bint reload(self) except -1 nogil:
        """Become what a new workspace would be, now that a full M and q are overwritten in place.

        False if a new one might differ in structure.
        """
        self.forget()
        self.balancer.run(True, self.known_scaling.left, self.known_scaling.right)
        self.known_scaling.fit_symmetric(True)
        self.known_scaling.apply(True)
        return self.equations.newton.reload()

    # The trail.

    cdef void forget(self) noexcept nogil:
        self.has_best = self.has_latest = self.is_refined = False
        self.rank, self.distance, self.ending = Rank(INFINITY, INFINITY), INFINITY, STALLED

    cdef void remember(self, Method method, Ending ending) noexcept nogil:
        copy(self.latest_x, method.x, self.n)
        copy(self.latest_x + self.n, method.s, self.n)
        copy(self.latest_x + 2 * self.n, method.residual, self.n)
        self.latest_mu, self.latest_alpha = method.mu, method.alpha
        self.has_latest, self.ending = True, ending

    @property
    def best(self):
        if self.has_best:
            return Point(copy_of(self.best_x, self.n), copy_of(self.best_x + self.n, self.n))

    @property
    def latest(self):
        if self.has_latest:
            x, s, residual = copy_of(self.latest_x, 3 * self.n).reshape(3, self.n)
            return Step(x, s, residual, self.latest_mu, self.latest_alpha)

    # From a step to the user's terms.

    cdef int record(self, SolveState state, int name, Method method) except -1 nogil:
        """Count a method's last step, in the user's units, and log it and call back if asked to."""
        cdef const double* inverse_row = self.known_scaling.inverse_row
        cdef const double* column = self.known_scaling.column
        cdef double norm = 0, mu = 0, entry
        cdef index i
        for i in range(self.n):
            entry = method.residual[i] * inverse_row[i]
            norm += entry * entry
            mu += (method.x[i] * column[i]) * (method.s[i] * inverse_row[i])
        mu = mu / max(self.known_scaling.cones.rank, 1) if method.mu else 0
        if state.is_watched:
            return self.announce(state, name, method, mu, sqrt(norm))
        return state.budget.add(Record(mu, sqrt(norm), method.alpha, method.delta, method.kappa,
                                       name))

    cdef int announce(self, SolveState state, int name, Method method, double mu,
                      double norm) except -1 with gil:
        iteration = Iteration(mu, norm, method.alpha, None if isnan(method.delta) else method.delta,
                              None if isnan(method.kappa) else method.kappa, name_of(name))
        objective, point = getattr(self.posed, "objective", None), None
        if objective is not None or state.listener is not None:
            point = Point(copy_of(method.x, self.n), copy_of(method.s, self.n))
            point = self.posed.reduction.restore_point(self.known_scaling.restore_point(point))
        state.budget.record(iteration, objective and objective(point.x))
        if state.listener is not None:
            state.listener(dataclasses.replace(iteration, x=point.x, s=point.s))
        return 0

    cdef int judge(self, SolveState state, int name, const double* x, const double* s,
                   const double* residual, Judgement* found) except -1 nogil:
        """Verify a scaled point on the user's data, and keep it if it is the best so far."""
        cdef double distance = max(largest(residual, self.n),
                                   self.known_scaling.cones.largest_block_product(x, s))
        cdef double shrunk = self.known_scaling.shrinkage * distance
        cdef const double* point = x
        cdef const double* slack = s
        cdef double* out = self.passing
        cdef Reading reading
        cdef index k
        if self.meter is not None:
            for k in range(self.links):
                out = self.passing + 2 * self.widest * (k % 2)
                (<Link>self.link[k]).restore(point, slack, out, out + self.widest)
                point, slack = out, out + self.widest
            reading = self.meter.read(point, out + self.widest, state.tol)
        # Evidence for excusing rounding is gathered in Python.
        if self.meter is None or state.tol < reading.residual <= reading.rounding:
            self.judge_slowly(state, name, x, s, shrunk, found)
        else:
            found[0] = Judgement(reading.residual, reading.error,
                                 state.take(reading, point, slack, name, shrunk))
        cdef Rank rank = rank_of(found.residual, found.error, distance, state.tol)
        if precedes(rank, self.rank):
            copy(self.best_x, x, self.n)
            copy(self.best_x + self.n, s, self.n)
            self.rank, self.distance, self.has_best, self.is_refined = rank, distance, True, False
        return 0

    cdef int judge_slowly(self, SolveState state, int name, const double* x, const double* s,
                          double distance, Judgement* found) except -1 with gil:
        point = self.known_scaling.restore_point((copy_of(x, self.n), copy_of(s, self.n)))
        answer = self.posed.verify(point, state.tol)
        found[0] = Judgement(answer.residual, answer.error,
                             state.offer(answer, name_of(name), distance))
        return 0

    def recorded(self, SolveState state not None, str name, Method method not None):
        """The method's steps, each allowed by the budget and recorded."""
        self.prepare(state)
        state.budget.check()
        for step in method:
            if method.n != self.n:
                raise ValueError("the method belongs to another problem")
            self.record(state, code_of(name), method)
            yield step
            state.budget.check()

    def verify(self, SolveState state not None, str name, point):
        """`judge`, for Python. Returns the error."""
        cdef Judgement found
        self.prepare(state)
        residual = self.problem.residual(point.x, point.s)
        self.judge(state, code_of(name), reals(point.x, self.n), reals(point.s, self.n),
                   reals(residual, self.n), &found)
        return found.error
