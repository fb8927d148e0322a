"""The Cartesian product of cones, which hands each operation to one algebra per kind."""
cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy

from conelcp._cones.algebra cimport NT, Algebra, SearchDirection, Spectral, Weights
from conelcp._cones.pair cimport Pair, pair_of
from conelcp._linalg.arrays cimport (
    add_multiple, codes, flags, index, length, new_reals, reals, scratch_offsets, scratch_reals,
)

import numpy as np

cnp.import_array()

cdef enum:
    # The arc is sampled this often for its first exit, which is then bisected this often.
    ARC_SAMPLES = 16
    ARC_BISECTIONS = 30


cpdef bint in_neighbourhood(cnp.ndarray products, double tau, double beta) except -1:
    """(7): ‖(τμe − w)⁺‖ ≤ βτμ, from the eigenvalues of w."""
    cdef index rank = length(products), i
    cdef double* w = reals(products, rank)
    cdef double level = 0, shortfall = 0
    for i in range(rank):
        level += w[i]
    level *= tau / rank
    for i in range(rank):
        if w[i] < level:
            shortfall += (1 - w[i] / level) ** 2
    return 0 < level < INFINITY and sqrt(shortfall) <= beta


@cython.final
cdef class Product:
    def __init__(self, layout, cnp.ndarray roles=None, SearchDirection direction=NT):
        cdef index n = length(layout.kinds), i, group, previous = -1
        cdef signed char* kind = codes(layout.kinds, n)
        cdef unsigned char* head = flags(layout.heads, n)
        self.roles = np.zeros(n, np.int8) if roles is None else roles
        cdef signed char* role = codes(self.roles, n)
        cdef list owner = [], table = layout.cone_types
        cdef index* start = scratch_offsets(owner, n)
        cdef index* size = scratch_offsets(owner, n)
        cdef index* group_of = scratch_offsets(owner, n)
        cdef index blocks = 0
        cdef bint joins = False
        cdef Algebra algebra
        self.layout, self.n, self.point, self.algebras = layout, n, new_reals(n), []
        groups = set()
        for i in range(n):
            group = kind[i] * ROLES + role[i]
            if group != previous:
                joins = table[kind[i]]._coordinatewise
                groups.add(group)
            if group != previous or (head[i] and not joins):
                start[blocks], group_of[blocks] = i, group
                blocks += 1
            size[blocks - 1] += 1
            previous = group
        starts, sizes, members = (array[:blocks] for array in owner)
        for group in sorted(groups):
            make = table[group // ROLES]._algebra
            if make is not None:
                chosen = members == group
                self.algebras.append(make(self.point, starts[chosen], sizes[chosen],
                                          group & ELIMINATED, -1 if group & NEGATED else 1,
                                          direction))
        self.identity = new_reals(n)
        self.owner = []
        self.member = <void**>scratch_offsets(self.owner, len(self.algebras))
        self.spectrum = scratch_reals(self.owner, n)
        for algebra in self.algebras:
            self.member[self.members] = <void*>algebra
            self.members += 1
            self.rank += algebra.rank
            self.flops += algebra.flops
            algebra.identity(reals(self.identity, n))

    def multiply(self, cnp.ndarray x, cnp.ndarray y):
        """x ∘ y."""
        cdef cnp.ndarray result = new_reals(self.n)
        cdef double* a = reals(x, self.n)
        cdef double* b = reals(y, self.n)
        cdef double* out = reals(result, self.n)
        cdef Algebra algebra
        for algebra in self.algebras:
            with nogil:
                algebra.multiply(a, b, out)
        return result

    def eigenvalues(self, cnp.ndarray x):
        cdef cnp.ndarray result = new_reals(self.rank)
        cdef double* source = reals(x, self.n)
        cdef double* out = reals(result, self.rank)
        cdef Algebra algebra
        for algebra in self.algebras:
            with nogil:
                algebra.eigenvalues(source, out)
            out += algebra.rank
        return result

    def outside(self, cnp.ndarray x):
        """How far the least eigenvalue of x is below zero."""
        cdef double* source = reals(x, self.n)
        cdef double distance
        with nogil:
            distance = self.distance_outside(source)
        return distance

    cdef double distance_outside(self, const double* x) noexcept nogil:
        cdef double lowest = 0
        cdef double* values = self.spectrum
        cdef index k, i
        for k in range(self.members):
            if not (<Algebra>self.member[k]).surely_inside(x):
                (<Algebra>self.member[k]).eigenvalues(x, values)
                for i in range((<Algebra>self.member[k]).rank):
                    lowest = min(lowest, values[i]) if values[i] == values[i] else -INFINITY
        return 0 - lowest

    cdef void map_spectrum(self, Spectral f, const double* x, double* out) noexcept nogil:
        cdef index k
        memcpy(out, x, self.n * sizeof(double))
        for k in range(self.members):
            (<Algebra>self.member[k]).spectral(f, x, out)

    cdef cnp.ndarray mapped(self, Spectral f, cnp.ndarray x):
        cdef cnp.ndarray result = new_reals(self.n)
        cdef double* source = reals(x, self.n)
        cdef double* out = reals(result, self.n)
        with nogil:
            self.map_spectrum(f, source, out)
        return result

    def clip(self, cnp.ndarray x, double low, double high):
        """x with its eigenvalues clipped; free coordinates stay."""
        return self.mapped(Spectral(low, high, 0), x)

    def project(self, cnp.ndarray z, double mu=0):
        """The nearest point of the cone; for mu > 0, the x with x ∘ (x − z) = mu e."""
        return self.mapped(Spectral(0, INFINITY, mu), z)

    def start(self, cnp.ndarray x, cnp.ndarray s):
        """Scale at (x, s) afresh and return its pair, or None if it is not interior."""
        cdef Algebra algebra
        for algebra in self.algebras:
            algebra.reset()
        pair = Pair(x, s, x, s)
        if self.trial(pair) is None:
            return None
        self.accept(pair)
        return pair

    cpdef cnp.ndarray trial(self, Pair pair):
        """The eigenvalues of Q(x^½)s, or None if the pair is not interior."""
        if pair is None:
            raise TypeError("a kernel was given None for a pair")
        cdef cnp.ndarray result = new_reals(self.rank)
        cdef double* scaled = reals(pair.rows, 4 * self.n) + 2 * self.n
        cdef double* out = reals(result, self.rank)
        cdef Algebra algebra
        cdef bint interior
        for algebra in self.algebras:
            with nogil:
                interior = algebra.trial(scaled, scaled + self.n, out)
            if not interior:
                return None
            out += algebra.rank
        return result

    def accept(self, Pair pair not None):
        """Rescale at the pair last tried, whose x̃ and s̃ both become λ."""
        cdef index n = self.n
        cdef double* x = reals(pair.rows, 4 * n)
        cdef Algebra algebra
        for algebra in self.algebras:
            with nogil:
                algebra.accept(x, x + n, x + 2 * n, x + 3 * n)
        memcpy(x + 2 * n, reals(self.point, n), n * sizeof(double))
        memcpy(x + 3 * n, x + 2 * n, n * sizeof(double))

    def linearise(self, cnp.ndarray z, double mu, double relative):
        """Scale so that (I + D)⁻¹ is the derivative of `project(z, mu)`.

        `relative` adds smoothing in proportion to each block, which bounds D when mu is tiny.
        """
        cdef double* source = reals(z, self.n)
        cdef Algebra algebra
        for algebra in self.algebras:
            with nogil:
                algebra.linearise(source, mu, relative)

    def save(self):
        """A copy of the scaling, for `restore`."""
        cdef Algebra algebra
        return [(array, array.copy()) for algebra in self.algebras for array in algebra.owner
                if array.dtype == np.float64]

    def restore(self, saved):
        for array, copy in saved:
            array[:] = copy

    def weigh(self, cnp.ndarray v, int mean=0, int geometric=0, int square=0):
        """L(λ)^mean Q(λ^½)^geometric L(λ²)^square v."""
        cdef cnp.ndarray result = new_reals(self.n)
        cdef double* source = reals(v, self.n)
        cdef double* out = reals(result, self.n)
        cdef Algebra algebra
        for algebra in self.algebras:
            with nogil:
                algebra.weigh(Weights(mean, geometric, square), source, out)
        return result

    def centring(self, double level, Pair bend=None):
        """The NT target that aims at x̃ ∘ s̃ = level · e, less a direction's own Δx̃ ∘ Δs̃."""
        cdef index n = self.n, i
        cdef cnp.ndarray result = new_reals(n), right = new_reals(n)
        cdef double* out = reals(result, n)
        cdef double* aim = reals(right, n)
        cdef double* unit = reals(self.identity, n)
        cdef double* scaled = NULL if bend is None else reals(bend.rows, 4 * n) + 2 * n
        cdef Algebra algebra
        if scaled != NULL:
            for algebra in self.algebras:
                with nogil:
                    algebra.multiply(scaled, scaled + n, aim)
        for i in range(n):
            aim[i] = level * unit[i] - aim[i]
        for algebra in self.algebras:
            with nogil:
                algebra.weigh(Weights(-1, 0, 0), aim, out)
        add_multiple(out, -1, reals(self.point, n), n)
        return result

    def step_limits(self, Pair direction not None):
        """How far a program's primal, and its dual, variables can go and stay in the cones."""
        cdef double* scaled = reals(direction.rows, 4 * self.n) + 2 * self.n
        cdef double primal = INFINITY, dual = INFINITY, of_x, of_s
        cdef Algebra algebra
        for algebra in self.algebras:
            with nogil:
                of_x, of_s = algebra.step_limit(scaled), algebra.step_limit(scaled + self.n)
            primal = min(primal, of_x if algebra.sign > 0 else of_s)
            dual = min(dual, of_s if algebra.sign > 0 else of_x)
        return primal, dual

    def moved(self, Pair pair not None, Pair direction not None, double primal, double dual):
        """The pair after a step of these lengths, in the sense of `step_limits`."""
        cdef index n = self.n, row, i, first = 0, end
        cdef cnp.npy_intp shape[2]
        shape[0], shape[1] = 4, n
        cdef cnp.ndarray result = cnp.PyArray_EMPTY(2, shape, cnp.NPY_DOUBLE, 0)
        cdef double* origin = reals(pair.rows, 4 * n)
        cdef double* change = reals(direction.rows, 4 * n)
        cdef double* out = reals(result, 4 * n)
        cdef signed char* role = codes(self.roles, n)
        cdef double on_x, on_s
        while first < n:  # by runs of one sign
            end = first + 1
            while end < n and (role[end] ^ role[first]) & NEGATED == 0:
                end += 1
            on_x, on_s = (dual, primal) if role[first] & NEGATED else (primal, dual)
            for row in range(4):
                for i in range(row * n + first, row * n + end):
                    out[i] = origin[i] + on_x * change[i]
                on_x, on_s = on_s, on_x
            first = end
        return pair_of(result)

    def gap_after(self, Pair pair not None, Pair direction not None, double primal,
                  double dual):
        """⟨x, s⟩ at the pair that `moved` would return."""
        cdef index n = self.n, i
        cdef double* point = reals(pair.rows, 4 * n) + 2 * n
        cdef double* change = reals(direction.rows, 4 * n) + 2 * n
        cdef signed char* role = codes(self.roles, n)
        cdef double total = 0
        cdef double lengths[2]
        lengths[0], lengths[1] = primal, dual
        for i in range(n):
            total += ((point[i] + lengths[role[i] & NEGATED] * change[i])
                      * (point[n + i] + lengths[1 - (role[i] & NEGATED)] * change[n + i]))
        return total

    def arc_limit(self, Pair pair not None, Pair first not None, Pair second not None,
                  double longest, double tau, double beta):
        """Where pair + α first + α² second first leaves N(τ, β), or `longest`."""
        cdef index n = self.n, i
        cdef double* origin = reals(pair.rows, 4 * n)
        cdef double* linear = reals(first.rows, 4 * n)
        cdef double* curved = reals(second.rows, 4 * n)
        cdef cnp.ndarray moved = new_reals(4 * n), products
        cdef double* out = reals(moved, 4 * n)
        cdef double inside = 0, outside = INFINITY, alpha
        cdef int samples = 0, bisections = 0
        while bisections < ARC_BISECTIONS and inside < longest:
            if outside == INFINITY:
                samples += 1
                alpha = longest * samples / ARC_SAMPLES
            else:
                bisections += 1
                alpha = (inside + outside) / 2
            for i in range(2 * n, 4 * n):
                out[i] = origin[i] + alpha * (linear[i] + alpha * curved[i])
            products = self.trial(pair_of(moved))
            if products is not None and in_neighbourhood(products, tau, beta):
                inside = alpha
            else:
                outside = alpha
        return inside
