cimport numpy as cnp
from libc.math cimport fabs, sqrt

from conelcp._linalg.arrays cimport index
from conelcp._linalg.csr cimport Csr

# The paper's search directions. G, in the Newton system, is Q(λ)^d L(λ²)^−d for the direction d.
cpdef enum SearchDirection:
    NT = 0
    XS = 1
    SX = -1

# The scaling W gives x = W x̃ and s̃ = Wᵀ s.
cdef enum Map:
    UNSCALE_X  # W
    SCALE_S    # Wᵀ
    SCALE_X    # W⁻¹
    UNSCALE_S  # W⁻ᵀ

# A function of an eigenvalue: clipped to [low, high] if mu is 0, else max(·, 0) smoothed by mu.
cdef struct Spectral:
    double low, high, mu

# On the Peirce space of λ's eigenvalues a and b, the powers of (a + b)/2, √(ab) and (a² + b²)/2.
# They are the eigenvalues of L(λ), Q(λ^½) and L(λ²).
cdef struct Weights:
    int mean, geometric, square


cdef inline double smoothed_plus(double value, double mu) noexcept nogil:
    cdef double half_sum = (fabs(value) + sqrt(value * value + 4 * mu)) / 2
    return half_sum if value >= 0 else mu / half_sum

cdef inline double evaluate(Spectral f, double value) noexcept nogil:
    if f.mu > 0:
        return smoothed_plus(value, f.mu)
    return f.low if value < f.low else f.high if value > f.high else value

cdef inline double raised(double base, int power) noexcept nogil:
    cdef double result = 1
    cdef int k
    for k in range(power if power > 0 else -power):
        result *= base
    return result if power >= 0 else 1 / result

cdef inline double weight(Weights w, double a, double b) noexcept nogil:
    if w.geometric == 0 and w.square == 0:
        return raised((a + b) / 2, w.mean)
    return (raised((a + b) / 2, w.mean) * raised(sqrt(a * b), w.geometric)
            * raised((a * a + b * b) / 2, w.square))

cdef inline double smoothing_scale(double value, double mu, double floor) noexcept nogil:
    # W's eigenvalue at the central pair whose difference has this eigenvalue.
    mu += floor * floor
    return smoothed_plus(value, mu) / sqrt(mu)

cdef inline double step_to_boundary(double lowest) noexcept nogil:
    # `lowest` is the least eigenvalue of a direction, relative to the point.
    return 1e300 if lowest >= 0 else -1 / lowest


cdef class Algebra:
    cdef list owner
    cdef readonly index n, blocks, rank, runs, entry_count
    cdef readonly double flops  # of an iteration's eigenproblems and matrix products
    cdef readonly bint eliminated, is_flat
    cdef bint stopped  # whether `entries` was interrupted, and has postponed an exception
    cdef readonly int sign
    cdef readonly SearchDirection direction
    cdef readonly cnp.ndarray starts, sizes
    cdef index* start
    cdef index* size
    cdef index* run_start
    cdef index* run_end
    cdef double* point
    cdef double* probe
    cdef const int* partner  # NULL, or the light-cone coordinates that `entries` is to use

    cdef void identity(self, double* out) noexcept nogil
    cdef void multiply(self, const double* x, const double* y, double* out) noexcept nogil
    cdef void eigenvalues(self, const double* x, double* out) noexcept nogil
    cdef bint surely_inside(self, const double* x) noexcept nogil
    cdef void spectral(self, Spectral f, const double* x, double* out) noexcept nogil

    cdef void reset(self) noexcept nogil
    cdef bint trial(self, const double* x, const double* s, double* products) noexcept nogil
    cdef bint products(self, const double* x, const double* s, double* out) noexcept nogil
    cdef void accept(self, double* x, double* s, const double* scaled_x,
                     const double* scaled_s) noexcept nogil
    cdef void linearise(self, const double* z, double mu, double relative) noexcept nogil
    cdef void apply(self, Map which, const double* v, double* out) noexcept nogil
    cdef void weigh(self, Weights w, const double* v, double* out) noexcept nogil
    cdef double step_limit(self, const double* direction) noexcept nogil

    cdef tuple pattern(self, Csr matrix, index first_extra)
    cdef void entries(self, double* out) noexcept nogil
    cdef void complement(self, const double* target, const double* scaled_x,
                         double* scaled_s) noexcept nogil
