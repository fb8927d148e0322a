"""The Newton system of a friction problem: the motion, given forces that are linear in it.

The unknown x is the velocities v in the global form, and forces in the local one. It gives the
contact velocities y = Hᵀv + w or y = Wx + q. For forces r − G dy, with G block diagonal, a step
solves (M + H G Hᵀ) dv = Hr + f − Mv, or (I + G W) dx = r − x. The two give the same dy.
"""
cimport cython
cimport numpy as cnp

from conelcp._linalg.arrays cimport add_multiple, clear, copy, index, inner
from conelcp._linalg.room cimport kept_ints, kept_reals
from conelcp._linalg.tiled cimport TiledMatrix
from conelcp._linalg.tiled_lu cimport TiledLU
from conelcp._linalg.tiles cimport (
    WIDE, add_product, add_transposed_product, subtract_image, wide_product,
)
from conelcp._problems.motion cimport Motion

cnp.import_array()

cdef enum:
    NONE = -1
    # A row that moves more bodies than this would fill M + H G Hᵀ, where a larger system is sparse.
    MOST_BODIES = 64


@cython.final
cdef class ContactSystem:
    """Attributes:
        work, curvature: the forces that would cause the motion x + α dx do the work
            `work` + α · `curvature` along dy.
    """

    def __cinit__(self):
        self.kept, self.lu = [None] * 4, TiledLU()

    cdef int load(self, Motion motion) except -1:
        """Returns whether this system suits the problem."""
        cdef index slots = motion.cones.slots
        cdef TiledMatrix W = motion.matrix
        self.motion, self.n = motion, motion.body_slots if motion.is_global else slots
        self.x = kept_reals(self.kept, 0, 4 * self.n + 2 * slots)
        self.dx, self.excess = self.x + self.n, self.x + 2 * self.n
        self.d_excess, self.y = self.x + 3 * self.n, self.x + 4 * self.n
        self.dy, self.is_active = self.y + slots, kept_ints(self.kept, 1, motion.cones.tiles)
        if motion.is_global:
            return self.link_bodies()
        if not self.lu.covers(W.rows, W.tall, W.start, W.column):
            self.lu.analyse(W.rows, W.tall, W.start, W.column)
        return True

    cdef int link_bodies(self) except -1:
        """Analyse the graph of the bodies that M or a row joins, unless that has been done."""
        cdef TiledMatrix M = self.motion.matrix, J = self.motion.jacobian
        cdef index bodies = M.rows, links = J.start[J.rows], edges = M.start[bodies]
        cdef index i, p, other, row, body, count = 0
        cdef int* start = kept_ints(self.kept, 2, 3 * bodies + 1 + 2 * links)
        cdef int* seen = start + bodies + 1
        cdef int* first = seen + bodies  # of each body's tiles in Hᵀ, a linked list
        cdef int* following = first + bodies
        cdef int* row_of = following + links
        for i in range(bodies):
            seen[i] = first[i] = NONE
        for row in range(J.rows):
            if J.start[row + 1] - J.start[row] > MOST_BODIES:
                return False
            for p in range(J.start[row], J.start[row + 1]):
                following[p], row_of[p], first[J.column[p]] = first[J.column[p]], row, p
                edges += J.start[row + 1] - J.start[row]
        edges = min(edges, bodies * bodies)
        if edges >= 2**31:
            return False
        cdef int* neighbour = kept_ints(self.kept, 3, edges)
        for i in range(bodies):
            start[i] = count
            for p in range(M.start[i], M.start[i + 1]):
                seen[M.column[p]], neighbour[count] = i, M.column[p]
                count += 1
            p = first[i]
            while p != NONE:
                for other in range(J.start[row_of[p]], J.start[row_of[p] + 1]):
                    body = J.column[other]
                    if seen[body] != i:
                        seen[body], neighbour[count] = i, body
                        count += 1
                p = following[p]
        start[bodies] = count
        if not self.lu.covers(bodies, WIDE, start, neighbour):
            self.lu.analyse(bodies, WIDE, start, neighbour)
        return True

    cdef void start(self, const double* r, const double* u, const double* v) noexcept nogil:
        """At the forces r, which cause the velocities u and, in the global form, v."""
        cdef index i
        copy(self.x, v if self.motion.is_global else r, self.n)
        for i in range(self.motion.cones.slots):
            self.y[i] = u[i] - self.motion.compliance[i] * r[i]
        if self.motion.is_global:
            for i in range(self.n):
                self.excess[i] = -self.motion.f[i]
            self.motion.matrix.add_times(1, v, self.excess)

    cdef int factor(self, const double* slopes) except -1 nogil:
        """For these tiles of G, which must stay as they are while steps are solved."""
        cdef index side = self.motion.cones.side, i, k
        self.slopes = slopes
        for i in range(self.motion.cones.tiles):
            self.is_active[i] = False
            for k in range(side):
                self.is_active[i] |= slopes[(i * side + k) * side + k] != 0
        self.lu.reset()
        if self.motion.is_global:
            self.motion.add_mass(self.lu)
            add_stiffness(self.lu, self.motion.jacobian, slopes, self.is_active)
        else:
            add_coupling(self.lu, self.motion.matrix, slopes, self.is_active)
        return self.lu.decompose()

    cdef void solve(self, const double* r) noexcept nogil:
        cdef index n = self.n, side = self.motion.cones.side, slots = self.motion.cones.slots, i, k
        clear(self.dy, slots)
        if self.motion.is_global:
            clear(self.dx, n)
            self.motion.jacobian.add_transposed_times(r, self.dx)
            add_multiple(self.dx, -1, self.excess, n)
            self.lu.substitute(self.dx)
            self.motion.jacobian.add_times(1, self.dx, self.dy)
            clear(self.d_excess, n)
            self.motion.matrix.add_times(1, self.dx, self.d_excess)
            self.work = inner(self.dx, self.excess, n)
            self.curvature = inner(self.dx, self.d_excess, n)
            return
        # Where G is zero dx is known, and those columns go to the right-hand side.
        for i in range(slots // side):
            for k in range(i * side, (i + 1) * side):
                self.dx[k] = 0 if self.is_active[i] else r[k] - self.x[k]
        self.motion.matrix.add_times(1, self.dx, self.dy)
        for k in range(n):
            self.dx[k] = r[k] - self.x[k]
        for i in range(slots // side):
            subtract_image(side, self.slopes + i * side * side, self.dy + i * side,
                           self.dx + i * side)
        self.lu.substitute(self.dx)
        clear(self.dy, slots)
        self.motion.matrix.add_times(1, self.dx, self.dy)
        self.work, self.curvature = inner(self.dy, self.x, n), inner(self.dy, self.dx, n)

    cdef void advance(self, double alpha) noexcept nogil:
        add_multiple(self.x, alpha, self.dx, self.n)
        add_multiple(self.y, alpha, self.dy, self.motion.cones.slots)
        if self.motion.is_global:
            add_multiple(self.excess, alpha, self.d_excess, self.n)


cdef void add_stiffness(TiledLU lu, TiledMatrix J, const double* slopes,
                        const int* is_active) noexcept nogil:
    """Add Jᵀ G J."""
    cdef double weighted[WIDE * WIDE]
    cdef index side = J.tall, i, p, other
    for i in range(J.rows):
        for p in range(J.start[i], J.start[i + 1] if is_active[i] else 0):
            wide_product(side, slopes + i * side * side, J.tile(p), weighted)
            for other in range(J.start[i], J.start[i + 1]):
                add_transposed_product(side, J.tile(other), weighted,
                                       lu.tile(J.column[other], J.column[p]))


cdef void add_coupling(TiledLU lu, TiledMatrix W, const double* slopes,
                       const int* is_active) noexcept nogil:
    """Add I + G W, without the columns where G is zero."""
    cdef index side = W.tall, i, p, k
    cdef double* own
    for i in range(W.rows):
        own = lu.tile(i, i)
        for k in range(side):
            own[k * side + k] = 1
        for p in range(W.start[i], W.start[i + 1] if is_active[i] else 0):
            if is_active[W.column[p]]:
                add_product(side, slopes + i * side * side, W.tile(p), lu.tile(i, W.column[p]))
