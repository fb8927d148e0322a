"""The rules by which the driver watches a method. Each looks only at the method's steps.

`size` is the largest entry of a step's x, and `infeasibility` that of its residual.
"""
cimport cython
from libc.math cimport INFINITY

from conelcp._base.precision import ROUNDING

cdef double LAST_DIGITS = ROUNDING
# An iterate is verified once its predicted residual is within this factor of the goal.
WORTH_VERIFYING = 10
cdef double worth_verifying = WORTH_VERIFYING
# Where verifying costs many iterations, it waits for this factor.
cdef double WORTH_COSTLY_VERIFYING = 3
# The residual per unit of μ until one is verified. The guess is low, so no solution is overlooked.
cdef double FIRST_GUESS = 1e-1
# A method has stalled once μ falls by this factor while a residual below it does not halve.
cdef double STALL = 1e-3
# Below this μ the same holds for any residual: what is left lies in rows too small to be seen.
cdef double SPENT = 1e-18
# Iterates have run away once they have grown by this factor without halving their error.
cdef double RUNAWAY = 1e3
# They are stuck once this many steps in a row are shorter than `STUCK_LENGTH` and raise μ.
cdef int STUCK_STEPS = 4
cdef double STUCK_LENGTH = 0.2
# A scaled iterate this large is tried as a certificate.
cdef double HUGE = 1e6


@cython.final
cdef class Rules:
    def __cinit__(self):
        self.begin()

    cpdef void begin(self) noexcept nogil:
        """Forget the last method."""
        self.least_error = self.least_size = self.last_mu = self.last_infeasibility = INFINITY
        self.stuck_steps, self.first_guess, self.margin = 0, -1, worth_verifying

    cpdef void wait_for_gap(self, double gap_per_mu) noexcept nogil:
        """Make the first verification due only once the duality gap is near the goal."""
        self.first_guess, self.margin = gap_per_mu, WORTH_COSTLY_VERIFYING

    cpdef void aim_at(self, double goal) noexcept nogil:
        self.goal, self.residual_per_mu = goal, self.first_guess
        self.stall_residual, self.stall_mu = INFINITY, 0

    cpdef bint is_due(self, double mu) noexcept nogil:
        """Verifying costs a good part of an iteration, so it waits until it could succeed.

        The residual is predicted to fall in proportion to μ.
        """
        if self.residual_per_mu < 0:
            self.residual_per_mu = FIRST_GUESS / max(mu, 1.0)
        return mu * self.residual_per_mu <= self.margin * self.goal

    cpdef void learn(self, double mu, double residual) noexcept nogil:
        if mu > 0:
            self.residual_per_mu = min(residual, 1.0) / mu

    cpdef bint has_stalled(self, double mu, double residual, bint points_to_ray) noexcept nogil:
        """Near a solution, μ can go on falling while rounding holds the residual where it is."""
        if residual < self.stall_residual / 2 or points_to_ray:
            self.stall_residual, self.stall_mu = residual, mu
        return mu < STALL * self.stall_mu and (self.stall_residual < STALL or mu < SPENT)

    cpdef bint has_diverged(self, double mu, double alpha, double size,
                            double infeasibility) noexcept nogil:
        """Whether the iterates run away from their best point, or are stuck while μ rises.

        Then there is no solution, or only one far larger than the start.
        """
        cdef double error = max(mu, infeasibility)
        if error < self.least_error / 2:
            self.least_error, self.least_size = error, max(size, 1.0)
        self.stuck_steps = self.stuck_steps + 1 if alpha < STUCK_LENGTH and mu > self.last_mu else 0
        self.last_mu = mu
        return size > RUNAWAY * self.least_size or self.stuck_steps >= STUCK_STEPS

    cpdef bint has_lost_accuracy(self, double mu, double alpha,
                                 double infeasibility) noexcept nogil:
        """Whether a long step left the infeasibility as it was, and above μ."""
        cdef double before = self.last_infeasibility
        self.last_infeasibility = infeasibility
        return alpha > 0.5 and infeasibility > max(0.7 * before, mu)


cpdef bint may_be_ray(double size, double infeasibility) noexcept nogil:
    """Without a solution, the iterates of an interior-point method grow along a certificate."""
    return size > HUGE and not infeasibility <= LAST_DIGITS * size
