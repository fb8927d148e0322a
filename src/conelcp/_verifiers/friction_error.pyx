"""The error of contact forces, as the field measures it."""
cimport cython
cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt

from conelcp._linalg.arrays cimport clear, copy, index, inner, largest, new_reals, reals
from conelcp._linalg.room cimport kept_reals
from conelcp._problems.friction_cones cimport FrictionCones
from conelcp._problems.motion cimport Motion

cnp.import_array()


@cython.final
cdef class ContactJudge:
    """Measures forces on the user's data, and keeps the best.

    Attributes:
        best, last: the best forces so far, and those offered last.
    """

    def __cinit__(self):
        self.kept = [None]

    cdef int load(self, Motion motion, bint is_convex, cnp.ndarray start) except -1:
        """Begin by judging the start, or no forces if that is None."""
        cdef index n = motion.cones.slots, size = 2 * n + motion.body_slots
        cdef double* room = kept_reals(self.kept, 0, 2 * size + 3 * n)
        self.motion, self.is_convex, self.scratch = motion, is_convex, room + 2 * size
        self.best = Judged(room, room + n, room + 2 * n, INFINITY)
        self.last = Judged(room + size, room + size + n, room + size + 2 * n, INFINITY)
        clear(self.best.r, n)
        motion.move(self.best.r, self.best.v, self.best.u)
        self.q_norm = sqrt(inner(self.best.u, self.best.u, n))
        if start is not None:
            motion.cones.pad(reals(start, motion.cones.size), self.scratch)
        self.offer(self.best.r if start is None else self.scratch)
        return 0

    cdef bint offer(self, const double* forces) noexcept nogil:
        """Judge the nearest forces that are allowed. Returns whether they are the best."""
        cdef index n = self.motion.cones.slots
        self.motion.cones.nearest(forces, self.last.r)
        self.motion.move(self.last.r, self.last.v, self.last.u)
        self.last.error = law_error(self.motion.cones, self.last.r, self.last.u, self.is_convex,
                                    self.scratch) / (self.q_norm or 1)
        if not self.last.error < self.best.error:
            return False
        copy(self.best.r, self.last.r, 2 * n + self.motion.body_slots)
        self.best.error = self.last.error
        return True


cdef double law_error(FrictionCones cones, const double* r, const double* u, bint is_convex,
                      double* scratch) noexcept nogil:
    """‖r − Π(r − û)‖₂, never hidden by the rounding of a huge r. `scratch` holds three vectors."""
    cdef index n = cones.slots, i
    cdef double* modified = scratch
    cdef double* z = scratch + n
    cdef double* projected = scratch + 2 * n
    cdef double square = 0, part
    copy(modified, u, n)
    for i in range(0 if is_convex else cones.contacts):
        modified[cones.first + i * cones.side] += cones.slip(cones.first + i * cones.side, u)
    for i in range(n):
        z[i] = r[i] - modified[i]
    if not largest(z, n) < INFINITY:
        return INFINITY
    cones.nearest(z, projected)
    for i in range(n):
        # Where the projection changes nothing the error is û itself, without any rounding.
        part = (modified[i] if projected[i] == z[i]
                else fabs(r[i] - projected[i]) + DBL_EPSILON * fabs(r[i]))
        square += part * part
    return sqrt(square) if square < INFINITY else INFINITY


def natural_error(FrictionCones cones not None, cnp.ndarray r, cnp.ndarray u, str law):
    forces, velocities, scratch = cones.padded(r), cones.padded(u), new_reals(3 * cones.slots)
    return law_error(cones, reals(forces, 0), reals(velocities, 0), law == "convex",
                     reals(scratch, 0))
