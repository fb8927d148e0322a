"""The nonnegative orthant. A block is a run of coordinates, each a cone of rank one."""
cimport cython
cimport numpy as cnp
from libc.math cimport sqrt

from conelcp._cones.algebra cimport (
    NT, SCALE_S, UNSCALE_X, Algebra, Map, Spectral, Weights, evaluate, raised, smoothing_scale,
    step_to_boundary,
)
from conelcp._linalg.arrays cimport index, scratch_ints, scratch_reals
from conelcp._linalg.csr cimport Csr

cnp.import_array()


@cython.final
cdef class OrthantAlgebra(Algebra):
    cdef double* scale
    cdef double* inverse_scale
    cdef double* inverse_point
    cdef double* coupling  # an eliminated row's single entry of M

    def __init__(self, *arguments):
        Algebra.__init__(self, *arguments)
        cdef index b
        self.is_flat, self.direction = True, NT  # the three directions coincide
        self.scale = scratch_reals(self.owner, 3 * self.n)
        self.inverse_scale, self.inverse_point = self.scale + self.n, self.scale + 2 * self.n
        for b in range(self.blocks):
            self.rank += self.size[b]

    cdef void identity(self, double* out) noexcept nogil:
        cdef index run, i
        for run in range(self.runs):
            for i in range(self.run_start[run], self.run_end[run]):
                out[i] = 1

    cdef void multiply(self, const double* x, const double* y, double* out) noexcept nogil:
        cdef index run, i
        for run in range(self.runs):
            for i in range(self.run_start[run], self.run_end[run]):
                out[i] = x[i] * y[i]

    cdef void eigenvalues(self, const double* x, double* out) noexcept nogil:
        cdef index run, i
        for run in range(self.runs):
            for i in range(self.run_start[run], self.run_end[run]):
                out[0] = x[i]
                out += 1

    cdef void spectral(self, Spectral f, const double* x, double* out) noexcept nogil:
        cdef index run, i
        for run in range(self.runs):
            for i in range(self.run_start[run], self.run_end[run]):
                out[i] = evaluate(f, x[i])

    cdef void reset(self) noexcept nogil:
        self.identity(self.scale)
        self.identity(self.inverse_scale)

    cdef bint trial(self, const double* x, const double* s, double* products) noexcept nogil:
        cdef index run, i
        for run in range(self.runs):
            for i in range(self.run_start[run], self.run_end[run]):
                if not (x[i] > 0 and s[i] > 0):
                    return False
                products[0] = x[i] * s[i]
                products += 1
        return True

    cdef void accept(self, double* x, double* s, const double* scaled_x,
                     const double* scaled_s) noexcept nogil:
        cdef index run, i
        for run in range(self.runs):
            for i in range(self.run_start[run], self.run_end[run]):
                self.point[i] = sqrt(scaled_x[i] * scaled_s[i])
            for i in range(self.run_start[run], self.run_end[run]):
                self.inverse_point[i] = 1 / self.point[i]
        self.apply(UNSCALE_X, scaled_x, x)
        self.multiply(self.inverse_scale, scaled_s, s)
        self.multiply(x, self.inverse_point, self.scale)
        self.multiply(s, self.inverse_point, self.inverse_scale)

    cdef void linearise(self, const double* z, double mu, double relative) noexcept nogil:
        cdef index run, i
        for run in range(self.runs):
            for i in range(self.run_start[run], self.run_end[run]):
                self.scale[i] = smoothing_scale(z[i], mu, relative * z[i])
                self.inverse_scale[i] = 1 / self.scale[i]

    cdef void apply(self, Map which, const double* v, double* out) noexcept nogil:
        self.multiply(self.scale if which in (UNSCALE_X, SCALE_S) else self.inverse_scale, v, out)

    cdef void weigh(self, Weights w, const double* v, double* out) noexcept nogil:
        cdef index run, i
        cdef int power = w.mean + w.geometric + 2 * w.square
        if power == -1:
            self.multiply(self.inverse_point, v, out)
            return
        for run in range(self.runs):
            for i in range(self.run_start[run], self.run_end[run]):
                out[i] = v[i] * raised(self.point[i], power)

    cdef double step_limit(self, const double* direction) noexcept nogil:
        cdef index run, i
        cdef double lowest = 0, ratio
        for run in range(self.runs):
            for i in range(self.run_start[run], self.run_end[run]):
                ratio = direction[i] * self.inverse_point[i]
                lowest = ratio if ratio < lowest else lowest
        return step_to_boundary(lowest)

    cdef tuple pattern(self, Csr matrix, index first_extra):
        cdef list arrays = []
        cdef int* diagonal = scratch_ints(arrays, self.rank, 0)
        cdef index run, i
        self.entry_count = self.rank
        self.coupling = scratch_reals(self.owner, self.n if self.eliminated else 0)
        for run in range(self.runs):
            for i in range(self.run_start[run], self.run_end[run]):
                diagonal[0] = i
                if self.eliminated:
                    diagonal[0] = matrix.column[matrix.start[i]]
                    self.coupling[i] = matrix.value[matrix.start[i]]
                diagonal += 1
        return arrays[0], arrays[0], ()

    cdef void entries(self, double* out) noexcept nogil:
        cdef index run, i
        cdef double root
        for run in range(self.runs):
            for i in range(self.run_start[run], self.run_end[run]):
                root = (self.coupling[i] * self.scale[i] if self.eliminated
                        else self.inverse_scale[i])
                out[0] = root * root
                out += 1
