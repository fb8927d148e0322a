"""The forces that are allowed, and the law of a single row or contact.

The first rows are single forces between bounds. Each contact then has r = (r_N, r_T) with
‖r_T / mu‖ ≤ r_N. One that rolls has two such limits, each on two of its components.

Kernels pad their vectors to tiles of 3 or 6 *slots*: first the bounded rows, and then a tile for
each contact. A slot that only pads can carry no force.
"""
cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy

from conelcp._linalg.arrays cimport (
    clear, copy, gathered, index, length, new_reals, reals, scratch_ints, scratch_reals,
)
from conelcp._linalg.tiles cimport NARROW, WIDE

import numpy as np

cnp.import_array()

cdef enum:
    # Each scalar equation is concave, so Newton's method rises to its root, and in a few steps.
    ROOT_STEPS = 60

cdef double ROOT_ACCURACY = 1e-15
cdef cnp.ndarray STATES = np.array(["open", "sticking", "sliding"])
cdef object new_array = np.empty, STATE_TYPE = STATES.dtype
cdef double[6] ONES = [1, 1, 1, 1, 1, 1]


# One limit ‖r_T / mu‖ ≤ n of a contact whose velocity is u = y + D r. With a = mu y and b = mu² D,
# the force is r_T = −mu n t, where t = a / (b n + s). The slip s = ‖mu u_T‖ is 0, or makes ‖t‖ = 1.
cdef struct Limit:
    index begin, end
    double pull, least, most  # ‖a‖, and the extremes of b
    double slip, decline      # s, and −ds/dn


cdef inline void find_slip(Limit* limit, const double* a, const double* b, double n) noexcept nogil:
    cdef double s = max(limit.pull - limit.most * n, 0.0), square, bend, weighted, t, inverse, step
    cdef index i, _
    limit.decline = limit.most
    for _ in range(ROOT_STEPS if limit.least < limit.most and limit.pull > 0 else 0):
        square = bend = weighted = 0
        for i in range(limit.begin, limit.end):
            if a[i] != 0:
                inverse = 1 / (b[i] * n + s)
                t = a[i] * inverse
                square, bend = square + t * t, bend + t * t * inverse
                weighted += t * t * inverse * b[i]
        limit.decline, step = weighted / bend, (sqrt(square) - 1) * square / bend
        if not step > ROOT_ACCURACY * s:
            break
        s += step
    limit.slip, limit.decline = s, limit.decline if s > 0 else 0


cdef inline void respond_contact(index side, index split, index dimension, const double* mu,
                                 const double* y, const double* D, double lift, double* r,
                                 double* slope) noexcept nogil:
    cdef Limit limits[2]
    cdef Limit* limit
    cdef double a[WIDE]
    cdef double b[WIDE]
    cdef double t[WIDE]
    cdef double along[WIDE]  # mu · ds/da
    cdef index count = 1 + (split < dimension), g, i, j, _
    cdef double pulls = 0, n, slips, declines = 0, step, bend, inverse
    for g in range(count):
        limit = &limits[g]
        limit[0] = Limit(split if g else 1, dimension if g else split, 0, INFINITY, 0, 0, 0)
        for i in range(limit.begin, limit.end):
            a[i], b[i] = mu[i] * y[i], mu[i] * mu[i] * D[i]
            limit.pull += a[i] * a[i]
            limit.least, limit.most = min(limit.least, b[i]), max(limit.most, b[i])
        limit.pull = sqrt(limit.pull)
        pulls += limit.pull
    clear(r, side)
    if y[0] >= lift * pulls:
        return
    # The normal force solves u_N = y_N + D_N n = lift · Σ s(n).
    n = max(-y[0] / D[0], 0.0)
    for _ in range(ROOT_STEPS):
        slips = declines = 0
        for g in range(count):
            find_slip(&limits[g], a, b, n)
            slips, declines = slips + limits[g].slip, declines + limits[g].decline
        if lift * slips == 0:
            break
        step = (lift * slips - y[0] - D[0] * n) / (D[0] + lift * declines)
        if not step > ROOT_ACCURACY * n:
            break
        n += step
    r[0] = n
    for g in range(count):
        limit = &limits[g]
        for i in range(limit.begin, limit.end):
            t[i] = a[i] / (b[i] * n + limit.slip) if a[i] != 0 else 0
            r[i] = -mu[i] * n * t[i] if limit.slip > 0 or mu[i] == 0 else -y[i] / D[i]
    if slope == NULL:
        return
    clear(along, side)
    for g in range(count):
        limit, bend = &limits[g], 0
        for i in range(limit.begin, limit.end):
            if limit.slip > 0:
                along[i] = t[i] / (b[i] * n + limit.slip)
                bend += along[i] * t[i]
            elif mu[i] > 0:
                slope[i * side + i] = 1 / D[i]
        if limit.slip > 0:
            for i in range(limit.begin, limit.end):
                along[i] *= mu[i] / bend
            for i in range(limit.begin, limit.end):
                inverse = mu[i] * n / (b[i] * n + limit.slip)
                for j in range(limit.begin, limit.end):
                    slope[i * side + j] = inverse * ((i == j) * mu[i] - t[i] * along[j])
    along[0], inverse = -1, 1 / (D[0] + lift * declines)
    for i in range(side):
        for j in range(side):
            slope[i * side + j] += inverse * along[i] * along[j] * (lift if j else 1)


cdef inline void project_round(double mu, const double* z, double* r) noexcept nogil:
    """A round cone in three dimensions needs no equation solved."""
    cdef double size = sqrt(z[1] * z[1] + z[2] * z[2]), normal = z[0], shrink = 1
    if size > mu * normal:
        normal = max((normal + mu * size) / (1 + mu * mu), 0.0)
        shrink = mu * normal / size if normal > 0 else 0
    r[0], r[1], r[2] = normal, shrink * z[1], shrink * z[2]


@cython.final
cdef class FrictionCones:
    """Attributes:
        lower, upper: the bounds of the first rows.
        mu: a row for each contact, and a column for each component after the normal one.
        rolls: whether the last two of five components have a limit of their own.
    """

    def __cinit__(self, cnp.ndarray lower not None, cnp.ndarray upper not None,
                  cnp.ndarray mu not None, bint rolls):
        if cnp.PyArray_NDIM(mu) != 2 or not 1 <= cnp.PyArray_DIM(mu, 1) < WIDE:
            raise ValueError("a contact has two to six components")
        cdef index d = cnp.PyArray_DIM(mu, 1) + 1, side = NARROW if d <= NARROW else WIDE, c, i
        self.lower, self.upper, self.mu, self.rolls, self.owner = lower, upper, mu, rolls, []
        self.bounded, self.contacts, self.dimension = length(lower), cnp.PyArray_DIM(mu, 0), d
        self.size, self.split = self.bounded + d * self.contacts, min(3, d) if rolls else d
        self.side, self.tiles = side, (self.bounded + side - 1) // side + self.contacts
        self.slots, self.first = side * self.tiles, side * (self.tiles - self.contacts)
        if self.slots >= 2**31:
            raise ValueError("there are too many contacts")
        self.slot = scratch_ints(self.owner, self.size, 0)
        self.coefficient = scratch_reals(self.owner, self.slots + 2 * self.first)
        self.low = self.coefficient + self.slots
        self.high = self.low + self.first
        copy(self.low, reals(lower, self.bounded), self.bounded)
        copy(self.high, reals(upper, self.bounded), self.bounded)
        cdef double* given = reals(mu, self.contacts * (d - 1))
        for i in range(self.bounded):
            self.slot[i] = i
        for c in range(self.contacts):
            for i in range(d):
                self.slot[self.bounded + c * d + i] = self.first + c * side + i
                self.coefficient[self.first + c * side + i] = given[c * (d - 1) + i - 1] if i else 0

    def __reduce__(self):
        return FrictionCones, (self.lower, self.upper, self.mu, self.rolls)

    cdef void pad(self, const double* vector, double* padded) noexcept nogil:
        cdef index i
        clear(padded, self.slots)
        for i in range(self.size):
            padded[self.slot[i]] = vector[i]

    cdef cnp.ndarray padded(self, cnp.ndarray vector):
        cdef cnp.ndarray result = new_reals(self.slots)
        self.pad(reals(vector, self.size), reals(result, self.slots))
        return result

    cdef cnp.ndarray unpadded(self, const double* padded):
        return gathered(padded, self.slot, self.size)

    cdef double slip(self, index at, const double* u) noexcept nogil:
        """De Saxcé's term ‖mu u_T‖, of the contact whose normal slot is `at`."""
        cdef double sliding = 0, rolling = 0, part
        cdef index i
        for i in range(1, self.dimension):
            part = self.coefficient[at + i] * u[at + i]
            if i < self.split:
                sliding += part * part
            else:
                rolling += part * part
        return sqrt(sliding) + (sqrt(rolling) if rolling != 0 else 0)

    cdef void respond(self, const double* y, const double* compliance, double lift, double* r,
                      double* slopes) noexcept nogil:
        """The forces that obey the law if u = y + compliance · r, for a positive compliance.

        A sliding contact separates at `lift` times its slip: 0 is Coulomb's law and 1 the convex
        one. Unless `slopes` is NULL it gets the tiles of −∂r/∂y.
        """
        cdef index i, at, side = self.side
        if slopes != NULL:
            clear(slopes, self.slots * side)
        for i in range(self.tiles):
            at = i * side
            self.respond_in_tile(at, y + at, compliance + at, lift, r + at,
                                 NULL if slopes == NULL else slopes + at * side)

    cdef void respond_in_tile(self, index at, const double* y, const double* compliance,
                              double lift, double* r, double* slope) noexcept nogil:
        """The same for the one tile that begins at this slot, whose slope must be zero."""
        cdef index i
        if at < self.first:
            for i in range(self.side):
                r[i] = min(max(-y[i] / compliance[i], self.low[at + i]), self.high[at + i])
                if slope != NULL and self.low[at + i] < r[i] < self.high[at + i]:
                    slope[i * self.side + i] = 1 / compliance[i]
        elif self.dimension == NARROW:  # with constants for the compiler
            respond_contact(NARROW, NARROW, NARROW, self.coefficient + at, y, compliance, lift, r,
                            slope)
        else:
            respond_contact(self.side, self.split, self.dimension, self.coefficient + at, y,
                            compliance, lift, r, slope)

    cdef void nearest(self, const double* z, double* r) noexcept nogil:
        """The projection Π(z), which is the convex law's response to −z at a compliance of 1."""
        cdef double y[WIDE]
        cdef index i, c, at
        cdef double* mu
        for i in range(self.first):
            r[i] = min(max(z[i], self.low[i]), self.high[i])
        for c in range(self.contacts):
            at = self.first + c * self.side
            mu = self.coefficient + at
            if self.dimension == NARROW and mu[1] == mu[2] > 0:
                project_round(mu[1], z + at, r + at)
                continue
            for i in range(self.side):
                y[i] = -z[at + i]
            respond_contact(self.side, self.split, self.dimension, mu, y, ONES, 1, r + at, NULL)

    cdef cnp.ndarray name_states(self, const double* r, const double* u, bint is_convex,
                                 double r_noise, double u_noise):
        """Open if it separates or carries no force, else sliding if it has tangential velocity."""
        cdef cnp.ndarray states = new_array(self.contacts, STATE_TYPE)
        cdef index c, i, at, code, width = cnp.PyArray_ITEMSIZE(STATES)
        cdef double square
        for c in range(self.contacts):
            at, square = self.first + c * self.side, 0
            for i in range(1, min(self.dimension, 3)):
                square += u[at + i] * u[at + i]
            code = 1 + (sqrt(square) > u_noise)
            if u[at] - (self.slip(at, u) if is_convex else 0) > u_noise or r[at] <= r_noise:
                code = 0
            memcpy(cnp.PyArray_BYTES(states) + c * width, cnp.PyArray_BYTES(STATES) + code * width,
                   width)
        return states

    def states(self, cnp.ndarray r, cnp.ndarray u, str law, double r_noise, double u_noise):
        forces, velocities = self.padded(r), self.padded(u)
        return self.name_states(reals(forces, 0), reals(velocities, 0), law == "convex", r_noise,
                                u_noise)

    def project(self, cnp.ndarray z):
        given, result = self.padded(z), new_reals(self.slots)
        self.nearest(reals(given, 0), reals(result, 0))
        return self.unpadded(reals(result, 0))

    def modified(self, cnp.ndarray u, str law):
        """û: De Saxcé's term turns Coulomb's law into complementarity."""
        result = self.padded(u)
        cdef double* shifted = reals(result, 0)
        cdef index c
        for c in range(0 if law == "convex" else self.contacts):
            shifted[self.first + c * self.side] += self.slip(self.first + c * self.side, shifted)
        return self.unpadded(shifted)
