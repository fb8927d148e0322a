"""Follows a method until it reaches a goal, finds a certificate or has to be stopped, and then
finishes it by Newton's method. All of it runs without the GIL while the method succeeds."""
cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY

from conelcp._cones.algebra cimport Spectral
from conelcp._driver.rules cimport (
    CERTIFIED, DIVERGED, LOPSIDED, REACHED_GOAL, STALLED, Ending, Rules, may_be_ray,
)
from conelcp._driver.workspace cimport Judgement, Workspace
from conelcp._linalg.arrays cimport clear, copy_of, index, largest, reals
from conelcp._methods.adaptive cimport Adaptive
from conelcp._methods.method cimport Method
from conelcp._methods.polish cimport Polish
from conelcp._state.budget cimport ADAPTIVE, NEWTON, START, code_of, name_of
from conelcp._state.state cimport SolveState

from conelcp._driver.rays import RayTester
from conelcp._methods.polish import SHARPNESS
from conelcp._problems.complementarity import Point
from conelcp._reductions.automorphism import is_lopsided
from conelcp._state.state import NEAR

cnp.import_array()

# Polishing is complete once the error is this share of `tol`.
POLISHED = 1e-3
cdef double polished = POLISHED, near = NEAR, SHARP = SHARPNESS
# A blunter derivative of the projection damps the steps where the solution is not unique.
cdef double BLUNT = 1e-4
cdef int POLISHING_STEPS = 8
# A method whose residual falls with μ is polished at `tol`, and then at `POLISHED` of it. On an
# orthant the active set is usually plain by this residual, so polishing is tried there first.
cdef double EARLY_GOAL = 1e-3
# On curved cones it is tried by this one at the latest, since the method's own solves then decay.
cdef double CURVED_GOAL = 1e-8
# Any other is polished first at this residual, and then each time that falls by `NEXT_GOAL`.
cdef double FIRST_GOAL = 1e-4
cdef double NEXT_GOAL = 0.3
cdef int MAX_GOALS = 30
# A re-centred start any nearer the boundary than this cannot change its active set.
cdef double LEAST_WARM_MU = 1e-4


@cython.final
cdef class Tracker:
    """Runs methods on one workspace. Points are in its scaled variables."""

    def __init__(self, Workspace work not None, SolveState state not None):
        self.work, self.state, self.rules = work, state, Rules()
        work.prepare(state)

    def follow(self, str name, Method method not None, bint follows_mu=True,
               bint has_alarms=False):
        """Choose the method for `run_to` and `run`.

        If its residual does not fall with μ, every iterate is verified, and the method alone
        decides when to give up. With `has_alarms` it is stopped once its iterates diverge.
        """
        self.work.make_equations()
        self.held = method
        self.begin(method, code_of(name), follows_mu, has_alarms)
        return self

    def run_to(self, double goal):
        """Step until the verified residual is at most `goal`. It can be called again."""
        if self.method == NULL:
            raise ValueError("there is no method to follow")
        with nogil:
            self.pursue(goal)
        return self.work.ending

    def run(self):
        """Run the method to the end, and polish its answer."""
        if self.method == NULL:
            raise ValueError("there is no method to follow")
        with nogil:
            self.finish()

    def cold_start(self):
        """The default interior-point method, from a start that the data suggest."""
        self.work.make_equations()
        with nogil:
            self.start_cold()

    def resume(self, Adaptive adaptive not None):
        """The default method, from the start that it has been given."""
        self.adaptive = adaptive
        with nogil:
            self.follow_adaptive()

    def recentred_start(self, point):
        self.work.make_equations()
        cdef double* x = reals(point.x, self.work.n)
        cdef double* s = reals(point.s, self.work.n)
        with nogil:
            self.start_recentred(x, s)

    def warm_start(self, point):
        self.work.make_equations()
        cdef double* x = reals(point.x, self.work.n)
        cdef double* s = reals(point.s, self.work.n)
        with nogil:
            self.start_warm(x, s)

    def polish_best(self):
        self.work.make_equations()
        with nogil:
            self.polish_nearest()

    cdef int take_memory(self, bint to_polish) except -1 with gil:
        if to_polish:
            self.polish = Polish(self.work.problem)
        else:
            self.adaptive = Adaptive(self.work.problem)
        return 0

    # Following a method.

    cdef void begin(self, Method method, int name, bint follows_mu, bint has_alarms) noexcept nogil:
        self.method, self.name, self.follows_mu = <void*>method, name, follows_mu
        self.has_alarms, self.has_rays, self.has_stepped = has_alarms, False, False
        self.is_unverified = False
        self.rules.begin()
        if self.work.is_costly_to_verify:
            self.rules.wait_for_gap(self.work.equations.cones.rank
                                    * self.work.known_scaling.shrinkage ** 2)

    cdef int pursue(self, double goal) except -1 nogil:
        """The workspace's trail gets the last step, and the `Ending`."""
        cdef int ending = STALLED
        try:
            ending = self.take_steps(<Method>self.method, goal)
        finally:  # however the method ends, its last iterate may be the best there is
            if self.is_unverified:
                self.verify(<Method>self.method)
        self.work.ending = <Ending>ending
        if self.has_stepped:
            self.work.remember(<Method>self.method, <Ending>ending)
        return 0

    cdef int take_steps(self, Method method, double goal) except -1 nogil:
        cdef double size, infeasibility, residual
        cdef int alarm, outcome
        self.rules.aim_at(goal)
        while True:  # the method bounds its own steps
            self.state.budget.require()
            if not method.advance():
                return STALLED
            if method.n != self.work.n:
                raise ValueError("the method belongs to another problem")
            self.has_stepped = self.is_unverified = True
            self.work.record(self.state, self.name, method)
            size, infeasibility = largest(method.x, method.n), largest(method.residual, method.n)
            alarm = 0
            if self.has_alarms:
                if self.rules.has_diverged(method.mu, method.alpha, size, infeasibility):
                    alarm, self.is_unverified = DIVERGED, False
                elif (self.rules.has_lost_accuracy(method.mu, method.alpha, infeasibility)
                      and not self.work.equations.cones.is_polyhedral
                      and self.is_lopsided(method)):
                    alarm = LOPSIDED
            if not alarm and (not self.follows_mu or self.rules.is_due(method.mu)):
                residual = self.verify(method)
                if residual <= goal:
                    return REACHED_GOAL
                if self.follows_mu and self.rules.has_stalled(method.mu, residual,
                                                              method.points_to_ray):
                    return STALLED
                self.rules.learn(method.mu, residual)
            if not self.state.is_solved() and (alarm == DIVERGED or method.points_to_ray
                                               or may_be_ray(size, infeasibility)):
                outcome = self.test_as_ray(method)
                alarm = outcome or alarm
            if alarm:
                return alarm

    cdef double verify(self, Method method) except? -1 nogil:
        cdef Judgement found
        self.is_unverified = False
        self.work.judge(self.state, self.name, method.x, method.s, method.residual, &found)
        # Without an exact finish, a fast method itself has to lower the sharper error.
        if self.follows_mu and not (self.work.wants_exact_finish or self.work.is_costly_to_verify):
            return found.error
        return found.residual

    cdef int test_as_ray(self, Method method) except -1 with gil:
        """The `Ending` that the test of an iterate as a certificate leads to, or 0."""
        if not self.has_rays:
            self.rays, self.has_rays = RayTester(self.work, self.state), True
        if self.rays.proves(copy_of(method.x, method.n), name_of(self.name)):
            return CERTIFIED
        return STALLED if self.rays.is_exhausted else 0

    cdef bint is_lopsided(self, Method method) except -1 with gil:
        point = Point(copy_of(method.x, method.n), copy_of(method.s, method.n))
        return is_lopsided(self.work.posed.standard, point)

    # The exact finish.

    cdef int finish(self) except -1 nogil:
        """Alternate between the method and Newton steps from its iterate, until one is exact."""
        cdef double tol = self.state.tol, goal = FIRST_GOAL if FIRST_GOAL > tol else tol
        cdef int attempt
        if self.follows_mu:
            goal = tol
            if self.work.wants_exact_finish:
                goal = EARLY_GOAL if self.work.equations.cones.is_polyhedral else CURVED_GOAL
                goal = max(goal, tol)
        for attempt in range(MAX_GOALS):
            self.pursue(goal)
            if self.state.is_solved() and not self.work.wants_exact_finish:
                return 0
            if self.work.ending != REACHED_GOAL:
                break
            self.work.equations.cones.keep_scaling()  # polishing overwrites it
            self.polish_from((<Method>self.method).x, (<Method>self.method).s, POLISHING_STEPS,
                             SHARP if self.follows_mu else BLUNT)
            if self.state.is_exact():
                return 0
            self.work.equations.cones.recall_scaling()
            if not self.follows_mu:
                goal = max(NEXT_GOAL * goal, tol)
            elif goal < tol:
                break
            else:
                goal = tol if goal > tol else polished * tol
        cdef bint has_own_remedy = self.work.ending in (CERTIFIED, DIVERGED) or (
            self.work.ending == LOPSIDED and not self.work.wants_exact_finish
        ) or self.work.is_costly_to_verify
        if (self.state.is_solved() or not has_own_remedy) and self.state.code == self.name:
            self.polish_nearest()
        return 0

    cdef int polish_from(self, const double* x, const double* s, int steps,
                         double sharpness) except -1 nogil:
        """Take Newton steps until two have failed to halve the error.

        The first such step is forgiven because it may only have changed the active set.
        """
        cdef Judgement found
        cdef double norm, least = INFINITY
        cdef int setbacks = 0
        if self.polish is None:
            self.take_memory(True)
        self.polish.restart(x, s, steps, sharpness)
        while self.polish.remaining:
            self.state.budget.require()
            if not self.polish.advance():
                break
            self.work.record(self.state, NEWTON, self.polish)
            self.work.judge(self.state, NEWTON, self.polish.x, self.polish.s, self.polish.residual,
                            &found)
            if found.is_best and found.error <= polished * self.state.tol:
                break
            # The verified error is about 1 as long as any row is wrong, so a norm tells progress.
            norm = largest(self.polish.residual, self.work.n)
            if not norm < least / 2:
                setbacks += 1
                if setbacks > 1 or self.state.is_exact():
                    break
            least = min(least, norm)
        return 0

    cdef int polish_nearest(self) except -1 nogil:
        """Polish the best point, if it is near: with the sharp derivative, then the blunt."""
        cdef index n = self.work.n
        if self.work.has_best and min(self.state.residual, self.work.distance) <= near:
            if not self.state.is_exact():
                self.polish_from(self.work.best_x, self.work.best_x + n, POLISHING_STEPS, SHARP)
            if not self.state.is_exact():
                self.polish_from(self.work.best_x, self.work.best_x + n, POLISHING_STEPS, BLUNT)
        return 0

    # The starts of the default method.

    cdef int follow_adaptive(self) except -1 nogil:
        self.begin(self.adaptive, ADAPTIVE, True, self.work.is_linear)
        return self.finish()

    cdef int start_cold(self) except -1 nogil:
        if self.work.equations.cones.rank == 0:  # there is no path to follow, just a linear system
            clear(self.work.passing, self.work.n)
            return self.polish_from(self.work.passing, self.work.passing, POLISHING_STEPS, SHARP)
        if self.adaptive is None:
            self.take_memory(False)
        self.adaptive.restart(0)
        return self.follow_adaptive()

    cdef int start_recentred(self, const double* x, const double* s) except -1 nogil:
        """From the central pair that has the same x − s, and lies as far from the boundary as the
        point is from satisfying the equations."""
        cdef index n = self.work.n, i
        cdef double* centred = self.work.passing
        cdef double* other = centred + n
        if self.work.equations.cones.rank == 0:
            return self.start_cold()
        self.work.equations.evaluate(x, s, other)
        cdef double mu = max(largest(other, n), LEAST_WARM_MU)
        for i in range(n):
            other[i] = x[i] - s[i]
        self.work.equations.cones.map_spectrum(Spectral(0, INFINITY, mu), other, centred)
        for i in range(n):
            other[i] = centred[i] - other[i]
        if self.adaptive is None:
            self.take_memory(False)
        return self.follow_adaptive() if self.adaptive.restart_at(centred, other) else 0

    cdef int start_warm(self, const double* x, const double* s) except -1 nogil:
        """From a nearby problem's solution: Newton steps, then a re-centred interior start."""
        cdef Judgement found
        self.work.equations.evaluate(x, s, self.work.latest_x)
        self.work.judge(self.state, START, x, s, self.work.latest_x, &found)
        if found.error <= polished * self.state.tol:
            return 0
        self.polish_from(x, s, POLISHING_STEPS, SHARP)
        if not self.state.is_solved() and self.work.equations.cones.rank:
            self.start_recentred(x, s)
        return 0
