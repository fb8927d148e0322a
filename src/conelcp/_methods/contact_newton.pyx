"""Newton's method for the convex law, where every row has a compliance.

The forces are then a function r(y) of the velocities, and the motion minimises a convex energy
with a continuous gradient. From the last time step's forces this takes one step or a few.
"""
cimport cython
cimport numpy as cnp
from libc.math cimport fabs, sqrt

from conelcp._linalg.arrays cimport copy, index, inner, largest
from conelcp._linalg.room cimport kept_reals
from conelcp._linalg.tiles cimport subtract_image
from conelcp._methods.contact_system cimport ContactSystem

cnp.import_array()

# A line search ends where the energy's slope is within this share of its first, or after this many.
cdef double FLAT = 0.1
cdef index TRIALS = 30


@cython.final
cdef class ContactNewton:
    """Attributes:
        predicted: the forces at the end of the last full step, by its linear model.
        alpha: the share of that step which was taken.
    """

    def __cinit__(self):
        self.kept = [None]

    cdef int load(self, ContactSystem system) except -1:
        self.system, self.motion, self.cones = system, system.motion, system.motion.cones
        cdef index slots = self.cones.slots, i
        self.r = kept_reals(self.kept, 0, (4 + self.cones.side) * slots)
        self.predicted, self.compliance = self.r + slots, self.r + 2 * slots
        self.y, self.slopes = self.r + 3 * slots, self.r + 4 * slots
        for i in range(slots):
            self.compliance[i] = self.motion.compliance[i] or 1  # in a slot that only pads
        return 0

    cdef void start(self, const double* r, const double* u, const double* v) noexcept nogil:
        """From the forces r, which cause the velocities u and v.

        A stiff row turns a small change of load into a wild r(y). So the first step is linearised
        where each row would settle if it alone could move, which keeps the start's open, sticking
        and sliding contacts.
        """
        cdef index slots = self.cones.slots, i
        cdef double* mobility = self.predicted
        self.system.start(r, u, v)
        self.is_predicting = largest(r, slots) > 0
        if not self.is_predicting:
            return
        for i in range(slots):
            mobility[i] = self.motion.mobility[i] + self.compliance[i]
            self.y[i] = u[i] - mobility[i] * r[i]
        self.cones.respond(self.y, mobility, 1, self.r, NULL)
        for i in range(slots):
            self.y[i] += self.motion.mobility[i] * self.r[i]

    cdef int step(self) except -1 nogil:
        """Returns whether the energy could be lowered."""
        cdef index slots = self.cones.slots, i
        if self.is_predicting:
            self.cones.respond(self.y, self.compliance, 1, self.r, self.slopes)
            for i in range(slots):
                self.y[i] = self.system.y[i] - self.y[i]
            self.subtract_sloped(self.y, self.r)
        else:
            self.cones.respond(self.system.y, self.compliance, 1, self.r, self.slopes)
        self.system.factor(self.slopes)
        self.system.solve(self.r)
        copy(self.predicted, self.r, slots)
        self.subtract_sloped(self.system.dy, self.predicted)
        if self.is_predicting:
            self.alpha, self.is_predicting = 1, False
        else:
            self.alpha = self.search(self.system.work - inner(self.system.dy, self.r, slots))
        self.system.advance(self.alpha)
        return self.alpha > 0

    cdef void subtract_sloped(self, const double* dy, double* r) noexcept nogil:
        """r −= G dy."""
        cdef index side = self.cones.side, i
        for i in range(self.cones.tiles):
            subtract_image(side, self.slopes + i * side * side, dy + i * side, r + i * side)

    cdef double descent(self, double alpha) noexcept nogil:
        """The slope of the energy along the step, which rises with alpha."""
        cdef index slots = self.cones.slots, i
        for i in range(slots):
            self.y[i] = self.system.y[i] + alpha * self.system.dy[i]
        self.cones.respond(self.y, self.compliance, 1, self.r, NULL)
        return (self.system.work + alpha * self.system.curvature
                - inner(self.system.dy, self.r, slots))

    cdef double search(self, double at_start) noexcept nogil:
        """By secants and by bisections in turn. A stiff row can ask for a tiny step."""
        if not at_start < 0:
            return 0
        cdef double low = 0, high = 1, at_low = at_start, at_high = self.descent(1), alpha, slope
        cdef index trial
        if at_high <= -FLAT * at_start:
            return 1
        for trial in range(TRIALS):
            if trial % 2:
                alpha = sqrt(low * high) if low else high / 10
            else:
                alpha = low + (high - low) * at_low / (at_low - at_high)
            slope = self.descent(alpha)
            if fabs(slope) <= -FLAT * at_start:
                return alpha
            if slope < 0:
                low, at_low = alpha, slope
            else:
                high, at_high = alpha, slope
        return low
