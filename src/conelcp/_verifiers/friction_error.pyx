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

# The field's measure adds forces to velocities, so it overlooks any force on a very light body.
# Here a force counts for no less than this share of the velocity that it causes.
cdef double LEAST_EFFECT = 1e-3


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
        cdef double* room = kept_reals(self.kept, 0, 2 * size + 4 * n)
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
        self.last.error = law_error(self.motion.cones, self.last.r, self.last.u,
                                    self.motion.mobility, self.is_convex,
                                    self.scratch) / (self.q_norm or 1)
        if not self.last.error < self.best.error:
            return False
        copy(self.best.r, self.last.r, 2 * n + self.motion.body_slots)
        self.best.error = self.last.error
        return True


cdef double law_error(FrictionCones cones, const double* r, const double* u, const double* mobility,
                      bint is_convex, double* scratch) noexcept nogil:
    """‖ρr − Π(ρr − û)‖₂, never hidden by the rounding of a huge r. `scratch` holds four vectors.

    Each row or contact has its own ρ ≥ 1. The error grows with ρ, so it bounds the field's.
    """
    cdef index n = cones.slots, i, at, k
    cdef double* modified = scratch
    cdef double* z = scratch + n
    cdef double* projected = scratch + 2 * n
    cdef double* rho = scratch + 3 * n
    cdef double square = 0, part
    copy(modified, u, n)
    for i in range(cones.first):
        rho[i] = max(LEAST_EFFECT * mobility[i], 1.0)
    for i in range(cones.contacts):
        at = cones.first + i * cones.side
        for k in range(cones.side):
            rho[at + k] = max(LEAST_EFFECT * mobility[at], 1.0)
        if not is_convex:
            modified[at] += cones.slip(at, u)
    for i in range(n):
        z[i] = r[i] - modified[i] / rho[i]
    if not largest(z, n) < INFINITY:
        return INFINITY
    cones.nearest(z, projected)
    for i in range(n):
        # Where the projection changes nothing the error is û itself, without any rounding.
        part = (modified[i] if projected[i] == z[i]
                else rho[i] * (fabs(r[i] - projected[i]) + DBL_EPSILON * fabs(r[i])))
        square += part * part
    return sqrt(square) if square < INFINITY else INFINITY


def natural_error(FrictionCones cones not None, cnp.ndarray r, cnp.ndarray u, cnp.ndarray mobility,
                  str law):
    r, u, mobility = cones.padded(r), cones.padded(u), cones.padded(mobility)
    scratch = new_reals(4 * cones.slots)
    return law_error(cones, reals(r, 0), reals(u, 0), reals(mobility, 0), law == "convex",
                     reals(scratch, 0))
