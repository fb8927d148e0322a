cimport cython

# Why the driver stopped following a method.
cpdef enum Ending:
    REACHED_GOAL = 1
    CERTIFIED
    DIVERGED
    LOPSIDED
    STALLED


@cython.final
cdef class Rules:
    cdef double goal, margin, first_guess, residual_per_mu, stall_residual, stall_mu
    cdef double least_error, least_size, last_mu, last_infeasibility
    cdef int stuck_steps

    cpdef void begin(self) noexcept nogil
    cpdef void wait_for_gap(self, double gap_per_mu) noexcept nogil
    cpdef void aim_at(self, double goal) noexcept nogil
    cpdef bint is_due(self, double mu) noexcept nogil
    cpdef void learn(self, double mu, double residual) noexcept nogil
    cpdef bint has_stalled(self, double mu, double residual, bint points_to_ray) noexcept nogil
    cpdef bint has_diverged(self, double mu, double alpha, double size,
                            double infeasibility) noexcept nogil
    cpdef bint has_lost_accuracy(self, double mu, double alpha, double infeasibility) noexcept nogil


cpdef bint may_be_ray(double size, double infeasibility) noexcept nogil
