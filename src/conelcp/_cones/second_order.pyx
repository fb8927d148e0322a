"""Second-order cones {(t, v): ‖v‖ ≤ t}.

So that the trace form is the dot product, e = (√2, 0), x ∘ y = (xᵀy, x₀y₁ + y₀x₁)/√2 and the
eigenvalues are (x₀ ± ‖x₁‖)/√2. The scaling is W = η B(w), where w₀² − ‖w₁‖² = 1 and B(w) is the
hyperbolic rotation that takes (1, 0) to w.
"""
cimport cython
cimport numpy as cnp
from libc.math cimport M_SQRT1_2, M_SQRT2, fabs, sqrt

from conelcp._cones.algebra cimport (
    NT, SCALE_S, UNSCALE_X, Algebra, Map, Spectral, Weights, evaluate, smoothing_scale,
    step_to_boundary, weight,
)
from conelcp._linalg.arrays cimport index, scratch_ints, scratch_reals
from conelcp._linalg.csr cimport Csr

cnp.import_array()

cdef enum:
    # A larger block enters the Newton matrix as a diagonal and two extra rows.
    DENSE_SIZE = 8


cdef inline double tail_dot(const double* x, const double* y, index size) noexcept nogil:
    cdef double total = 0
    cdef index i
    if size == 3:
        return x[1] * y[1] + x[2] * y[2]
    for i in range(1, size):
        total += x[i] * y[i]
    return total


cdef inline double tail_norm(const double* x, index size) noexcept nogil:
    return sqrt(tail_dot(x, x, size))


cdef inline double determinant(const double* x, index size) noexcept nogil:
    """x₀² − ‖x₁‖², twice the product of the eigenvalues."""
    return x[0] * x[0] - tail_dot(x, x, size)


cdef inline void boost(const double* w, double orientation, double factor, const double* v,
                       double* out, index size) noexcept nogil:
    """factor · B(w)^orientation v; `out` may be v."""
    cdef double along = tail_dot(w, v, size), head = v[0]
    cdef double shift = orientation * head + along / (1 + w[0])
    cdef index i
    out[0] = factor * (w[0] * head + orientation * along)
    for i in range(1, size):
        out[i] = factor * (v[i] + shift * w[i])


cdef inline void gyrate(const double* w, const double* step, double* v, index size) noexcept nogil:
    """Apply the rotation R in B(w) B(step) = B(B(w) step) R, in a form without cancellation."""
    cdef double a = 1 / (1 + w[0]), b = 1 / (1 + step[0])
    cdef double ww = (w[0] - 1) * a, ss = (step[0] - 1) * b, ws = a * b * tail_dot(w, step, size)
    cdef double wv = a * tail_dot(w, v, size), sv = b * tail_dot(step, v, size)
    cdef double common = 2 / (1 + 2 * ws + ww * ss)
    cdef double along_w = a * common * (sv * (1 + 2 * ws) - wv * ss)
    cdef double along_step = -b * common * (sv * ww + wv)
    cdef index i
    for i in range(1, size):
        v[i] += along_w * w[i] + along_step * step[i]


@cython.final
cdef class SecondOrderAlgebra(Algebra):
    cdef double* axis  # w
    cdef double* step  # scratch
    cdef double* eta
    cdef double* radius  # √determinant(λ)

    def __init__(self, *arguments):
        Algebra.__init__(self, *arguments)
        self.rank = 2 * self.blocks
        self.axis, self.step = scratch_reals(self.owner, self.n), scratch_reals(self.owner, self.n)
        self.eta = scratch_reals(self.owner, self.blocks)
        self.radius = scratch_reals(self.owner, self.blocks)

    cdef void identity(self, double* out) noexcept nogil:
        cdef index b
        for b in range(self.blocks):
            out[self.start[b]] = M_SQRT2

    cdef void multiply(self, const double* x, const double* y, double* out) noexcept nogil:
        cdef index b, i, at
        for b in range(self.blocks):
            at = self.start[b]
            out[at] = M_SQRT1_2 * (x[at] * y[at] + tail_dot(x + at, y + at, self.size[b]))
            for i in range(at + 1, at + self.size[b]):
                out[i] = M_SQRT1_2 * (x[at] * y[i] + y[at] * x[i])

    cdef void eigenvalues(self, const double* x, double* out) noexcept nogil:
        cdef index b
        cdef double norm
        for b in range(self.blocks):
            norm = tail_norm(x + self.start[b], self.size[b])
            out[2 * b] = M_SQRT1_2 * (x[self.start[b]] - norm)
            out[2 * b + 1] = M_SQRT1_2 * (x[self.start[b]] + norm)

    cdef void spectral(self, Spectral f, const double* x, double* out) noexcept nogil:
        cdef index b, i, at
        cdef double norm, low, high, new_low, new_high, stretch
        for b in range(self.blocks):
            at = self.start[b]
            norm = tail_norm(x + at, self.size[b])
            low, high = M_SQRT1_2 * (x[at] - norm), M_SQRT1_2 * (x[at] + norm)
            new_low, new_high = evaluate(f, low), evaluate(f, high)
            if new_low == low and new_high == high:
                out[at], stretch = x[at], 1
            else:
                out[at] = M_SQRT1_2 * (new_low + new_high)
                stretch = M_SQRT1_2 * (new_high - new_low) / norm if norm > 0 else 0
            for i in range(at + 1, at + self.size[b]):
                out[i] = stretch * x[i]

    cdef void reset(self) noexcept nogil:
        cdef index b, i
        for b in range(self.blocks):
            self.eta[b] = 1
            for i in range(self.size[b]):
                self.axis[self.start[b] + i] = i == 0

    cdef bint trial(self, const double* x, const double* s, double* products) noexcept nogil:
        cdef index b, at, size
        cdef double of_x, of_s, half_trace, product
        for b in range(self.blocks):
            at, size = self.start[b], self.size[b]
            of_x, of_s = determinant(x + at, size), determinant(s + at, size)
            if not (x[at] > 0 and s[at] > 0 and of_x > 0 and of_s > 0):
                return False
            half_trace = (x[at] * s[at] + tail_dot(x + at, s + at, size)) / 2
            product = of_x * of_s / 4
            products[2 * b + 1] = half_trace + sqrt(max(half_trace * half_trace - product, 0.0))
            products[2 * b] = product / products[2 * b + 1]
        return True

    cdef void accept(self, double* x, double* s, const double* scaled_x,
                     const double* scaled_s) noexcept nogil:
        cdef index b, i, at, size
        cdef const double* u
        cdef const double* v
        cdef double* w
        cdef double* step
        cdef double* point
        cdef double of_u, of_v, gamma, radius, share, half
        for b in range(self.blocks):
            at, size = self.start[b], self.size[b]
            u, v = scaled_x + at, scaled_s + at
            w, step, point = self.axis + at, self.step + at, self.point + at
            of_u, of_v = 1 / sqrt(determinant(u, size)), 1 / sqrt(determinant(v, size))
            gamma = sqrt((1 + of_u * of_v * (u[0] * v[0] + tail_dot(u, v, size))) / 2)
            self.radius[b] = radius = 1 / sqrt(of_u * of_v)
            share, half = radius / (of_u * u[0] + of_v * v[0] + 2 * gamma), 0.5 / gamma
            step[0], point[0] = half * (of_u * u[0] + of_v * v[0]), radius * gamma
            for i in range(1, size):
                step[i] = half * (of_u * u[i] - of_v * v[i])
                point[i] = share * ((gamma + of_v * v[0]) * of_u * u[i]
                                    + (gamma + of_u * u[0]) * of_v * v[i])
            gyrate(w, step, point, size)
            boost(w, 1, 1, step, step, size)
            for i in range(1, size):
                w[i] = step[i]
            w[0] = sqrt(1 + tail_dot(w, w, size))
            self.eta[b] *= radius * of_v
            boost(w, 1, self.eta[b], point, x + at, size)
            boost(w, -1, 1 / self.eta[b], point, s + at, size)

    cdef void linearise(self, const double* z, double mu, double relative) noexcept nogil:
        cdef index b, i, at
        cdef double norm, floor, low, high, rho
        for b in range(self.blocks):
            at = self.start[b]
            norm = tail_norm(z + at, self.size[b])
            floor = relative * M_SQRT1_2 * (fabs(z[at]) + norm)
            low = smoothing_scale(M_SQRT1_2 * (z[at] - norm), mu, floor)
            high = smoothing_scale(M_SQRT1_2 * (z[at] + norm), mu, floor)
            self.eta[b], rho = sqrt(low * high), sqrt(high / low)
            self.axis[at] = (rho + 1 / rho) / 2
            for i in range(at + 1, at + self.size[b]):
                self.axis[i] = (rho - 1 / rho) / 2 * z[i] / norm if norm > 0 else 0

    cdef void apply(self, Map which, const double* v, double* out) noexcept nogil:
        cdef index b, at
        cdef bint forward = which in (UNSCALE_X, SCALE_S)
        for b in range(self.blocks):
            at = self.start[b]
            boost(self.axis + at, 1 if forward else -1, self.eta[b] if forward else 1 / self.eta[b],
                  v + at, out + at, self.size[b])

    cdef void weigh(self, Weights w, const double* v, double* out) noexcept nogil:
        cdef index b, i, at
        cdef double norm, low, high, along, on_low, on_high, across, shift
        for b in range(self.blocks):
            at = self.start[b]
            norm = tail_norm(self.point + at, self.size[b])
            high = M_SQRT1_2 * (self.point[at] + norm)
            low = self.radius[b] * self.radius[b] / (2 * high)
            norm = 1 / norm if norm > 0 else 0
            along = tail_dot(self.point + at, v + at, self.size[b]) * norm
            on_low = weight(w, low, low) * (v[at] - along) / 2
            on_high = weight(w, high, high) * (v[at] + along) / 2
            across = weight(w, low, high)
            shift = (on_high - on_low - across * along) * norm
            out[at] = on_low + on_high
            for i in range(at + 1, at + self.size[b]):
                out[i] = across * v[i] + shift * self.point[i]

    cdef double step_limit(self, const double* direction) noexcept nogil:
        cdef index b, i, size
        cdef const double* d
        cdef const double* point
        cdef double lowest = 0, inverse, head, shift, tail, entry
        for b in range(self.blocks):
            # Rotate λ to a multiple of e; the direction's eigenvalues are then relative to it.
            d, point, size = direction + self.start[b], self.point + self.start[b], self.size[b]
            inverse = 1 / self.radius[b]
            head = (point[0] * d[0] - tail_dot(point, d, size)) * inverse
            shift, tail = (head + d[0]) / (point[0] + self.radius[b]), 0
            for i in range(1, size):
                entry = d[i] - shift * point[i]
                tail += entry * entry
            lowest = min(lowest, (head - sqrt(tail)) * inverse)
        return step_to_boundary(lowest)

    cdef tuple pattern(self, Csr matrix, index first_extra):
        if self.direction != NT:
            return Algebra.pattern(self, matrix, first_extra)
        cdef list arrays = [], extra_signs = []
        cdef index b, i, j, at, size, extra = first_extra, p = 0
        self.entry_count = 0
        for b in range(self.blocks):
            size = self.size[b]
            self.entry_count += size * (size + 1) // 2 if size <= DENSE_SIZE else 3 * size + 2
        cdef int* rows = scratch_ints(arrays, self.entry_count, 0)
        cdef int* columns = scratch_ints(arrays, self.entry_count, 0)
        for b in range(self.blocks):
            at, size = self.start[b], self.size[b]
            for i in range(at, at + size):
                for j in range(at if size <= DENSE_SIZE else i, i + 1):
                    rows[p], columns[p] = i, j
                    p += 1
            if size > DENSE_SIZE:
                for j in range(2):
                    for i in range(size + 1):
                        rows[p], columns[p] = extra, at + i if i < size else extra
                        p += 1
                    extra += 1
                extra_signs += [-1, 1]
        return arrays[0], arrays[1], extra_signs

    cdef void entries(self, double* out) noexcept nogil:
        """η²D = 2(Jw)(Jw)ᵀ − J = I + uuᵀ − vvᵀ, with J = diag(1, −I) and u, v along (1, ∓w₁).

        In light-cone coordinates it is that of w without its partner entry, stretched by `skew`
        on one of the two and shrunk on the other. So no digits are lost to a lopsided w.
        """
        if self.direction != NT:
            Algebra.entries(self, out)
            return
        cdef index b, i, j, size, partner
        cdef double* w
        cdef double* y
        cdef double scale, head, rho, length, norm = 0, skew = 1
        for b in range(self.blocks):
            w, size = self.axis + self.start[b], self.size[b]
            y, scale = self.step + self.start[b], 1 / (self.eta[b] * self.eta[b])
            partner = 0 if self.partner == NULL else self.partner[self.start[b]]
            for i in range(size):  # Jw
                y[i] = 0 if i == partner else -w[i]
            y[0] = head = w[0]
            if partner or size > DENSE_SIZE:
                norm = tail_norm(y, size)
            if partner:
                head = sqrt(1 + norm * norm)
                skew = (w[0] + fabs(w[partner])) / head
                skew = skew if w[partner] > 0 else 1 / skew
                y[0], y[partner] = M_SQRT1_2 * head / skew, M_SQRT1_2 * head * skew
            if size <= DENSE_SIZE:
                for i in range(size):
                    for j in range(i + 1):
                        out[j] = 2 * scale * y[i] * y[j]
                    if i == partner:
                        out[0] -= scale
                    elif i:
                        out[i] += scale
                    out += i + 1
                continue
            for i in range(size):
                out[i] = scale
            if partner:
                out[0], out[partner] = scale / (skew * skew), scale * skew * skew
            out += size
            rho = head + norm
            for j in range(-1, 2, 2):
                length = sqrt(scale * norm * (rho if j < 0 else 1 / rho))
                for i in range(size):
                    out[i] = (length * y[i] / head if i == 0 or i == partner
                              else -j * length * y[i] / norm if norm > 0 else 0)
                out[size] = j
                out += size + 1
