# The complementary pairs of a friction problem on its central path, where each pair's product is a
# small *level*. A step makes a pair linear, and then *settles* it on the path again. So a step may
# overshoot a boundary, which an ordinary interior-point method cannot allow.
from libc.math cimport sqrt

from conelcp._linalg.arrays cimport index

# A force's distance x from a bound, and the velocity s that presses it there: x s = level.
# A step obeys s + ds = aim − (s / x) dx.
cdef struct Bound:
    index slot
    double sign, x, s
    double level, aim, dx

# The limit ‖r_T / mu‖ ≤ n on the k tangential forces of a contact whose normal force is n. It has
# r_T / mu = −n t and mu u_T = slip · t, with the gap 1 − ‖t‖² and n · gap · slip = level.
# With e = n dt and the stiffness c = slip / n, a step obeys
#     slip + dslip = aim − c dn + rise,   rise = 2c t·e / gap,   d(mu u_T) = t dslip + c e.
cdef struct Limit:
    double t[5]
    double slip, gap
    double least_mu     # which turns the slip into the largest tangential velocity
    double level, aim, dslip
    double e[5]
    double inverse[5]   # 1 / (c + mu² D), for the compliance D
    double p[5]         # t times that
    double stiffness, kappa, decline, rise, inset


cdef inline double dot(index k, const double* a, const double* b) noexcept nogil:
    cdef double total = a[0] * b[0]
    cdef index i
    for i in range(1, k):
        total += a[i] * b[i]
    return total

cdef inline double positive_root(double z, double product) noexcept nogil:
    # The x > 0 with x (x − z) = product, which is max(z, 0) smoothed.
    cdef double root = sqrt(z * z + 4 * product)
    return (z + root) / 2 if z > 0 else 2 * product / (root - z)

cdef inline void settle_bound(Bound* bound, double z, double stiffness,
                              double level) noexcept nogil:
    # At the point of the path with x − s / stiffness = z.
    bound.x = positive_root(z, level / stiffness)
    bound.s = level / bound.x

cdef inline void settle_limit(index k, Limit* limit, const double* pull, double hold,
                              double s) noexcept nogil:
    # At the point with (slip + hold) t = pull, and gap · slip within a factor of two of s.
    cdef double size = sqrt(dot(k, pull, pull))
    cdef double product = s / (1 + min(size / (hold + s), 1.0))  # of slip and 1 − ‖t‖
    cdef index i
    limit.slip = positive_root(size - hold + product, product * hold)
    cdef double scale = 1 / (hold + limit.slip)
    limit.gap = product / limit.slip * (1 + size * scale)
    for i in range(k):
        limit.t[i] = pull[i] * scale

cdef inline void eliminate(index k, Limit* limit, double n, const double* mu,
                           const double* D) noexcept nogil:
    # Solve the limit for its forces, given the change a in mu u_T that they do not cause:
    #     d(r_T / mu) = −inverse · b + p κ (p·b − dn),   b = mu u_T + a − aim · t,
    #     slip + dslip = aim + κ p·b − decline · dn.
    # No term of κ or of the decline cancels, however small the gap.
    cdef double weight = 0, yielding = 0, give
    cdef index i
    limit.stiffness = limit.slip / n
    for i in range(k):
        give = mu[i] * mu[i] * D[i]
        limit.inverse[i] = 1 / (limit.stiffness + give)
        limit.p[i] = limit.t[i] * limit.inverse[i]
        weight += limit.t[i] * limit.p[i]
        yielding += limit.t[i] * limit.p[i] * give
    limit.kappa = 2 * limit.stiffness / (limit.gap + 2 * limit.stiffness * weight)
    limit.decline = limit.kappa * (limit.gap / 2 + yielding)
