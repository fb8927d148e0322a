# Gauss–Seidel for the local form of friction: each contact in turn obeys the law, given the others.
# Where W is full a sweep costs a sliver of a factorisation, and a few dozen solve an easy problem.
from conelcp._linalg.arrays cimport index
from conelcp._linalg.tiles cimport WIDE, add_images
from conelcp._problems.motion cimport Motion


cdef inline void sweep(Motion motion, double lift, double* r) noexcept nogil:
    # A contact's own block of W stands in as its mobility, which leaves the solutions as they are.
    cdef index side = motion.cones.side, i, k, at
    cdef double y[WIDE]
    cdef double give[WIDE]
    for i in range(motion.cones.tiles):
        at = i * side
        for k in range(side):
            y[k] = motion.constant[at + k] - motion.mobility[at + k] * r[at + k]
            give[k] = motion.mobility[at + k] + motion.compliance[at + k]
        add_images(side, side, 1, motion.matrix.start + i, motion.matrix.column,
                   motion.matrix.tile(motion.matrix.start[i]), 1, r, y)
        motion.cones.respond_in_tile(at, y, give, lift, r + at, NULL)
