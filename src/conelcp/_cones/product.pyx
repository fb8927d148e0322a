"""The Cartesian product of cones, which hands each operation to one algebra per kind.

Compiled callers pass pointers, and need no GIL. A *pair* is then the four rows of a `Pair`, one
after another. The methods for Python, at the end, wrap the same code.
"""
cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memset

from conelcp._cones.algebra cimport NT, Algebra, SearchDirection, Spectral, Weights
from conelcp._cones.pair cimport Pair
from conelcp._linalg.arrays cimport (
    add_multiple, clear, codes, copy, flags, index, length, new_offsets, new_reals, offsets, reals,
    scratch_offsets, scratch_reals, zeros,
)

cnp.import_array()


cdef double neighbourhood_margin(const double* products, index rank, double tau,
                                 double beta) noexcept nogil:
    """(7) is ‖(τμe − w)⁺‖ ≤ βτμ, for w with these eigenvalues. The margin is ≥ 0 if it holds.

    Where no eigenvalue is below τμ it goes on growing with the least, so a search can follow it.
    """
    cdef double level = 0, shortfall = 0, least = INFINITY, below
    cdef index i
    for i in range(rank):
        level += products[i]
        least = min(least, products[i])
    level *= tau / rank
    if not 0 < level < INFINITY:
        return -INFINITY
    if least >= level:
        return beta + least / level - 1
    cdef double inverse = 1 / level
    for i in range(rank):
        below = max(1 - products[i] * inverse, 0.0)
        shortfall += below * below
    return beta - sqrt(shortfall)


def lay_out(cones, int half_line):
    """Each coordinate's code, and whether an irreducible cone begins there."""
    cdef list sizes = [cone.size for cone in cones]
    cdef index n = sum(sizes), first = 0, size, k = 0
    cdef cnp.ndarray kinds = zeros(n, cnp.NPY_INT8), heads = zeros(n, cnp.NPY_BOOL)
    cdef signed char* kind = codes(kinds, n)
    cdef unsigned char* head = flags(heads, n)
    cdef int code
    for cone in cones:
        size, code = sizes[k], cone._code
        if size < 0:
            raise ValueError("a cone has a negative size")
        # Every symmetric cone of size one is the half-line.
        memset(kind + first, half_line if size == 1 and code > half_line else code, size)
        memset(head + first, 1, size if code <= half_line else min(size, 1))
        first, k = first + size, k + 1
    return kinds, heads


@cython.final
cdef class Product:
    def __init__(self, layout, cnp.ndarray roles=None, SearchDirection direction=NT):
        cdef index n = length(layout.kinds), i
        cdef Algebra algebra
        self.owner = [layout.kinds, layout.heads]
        self.kind, self.head = codes(layout.kinds, n), flags(layout.heads, n)
        self.roles = zeros(n, cnp.NPY_INT8) if roles is None else roles
        self.role = codes(self.roles, n)
        self.layout, self.n, self.point, self.identity = layout, n, new_reals(n), new_reals(n)
        self.scaled, self.e = reals(self.point, n), reals(self.identity, n)
        self.work, self.is_polyhedral = scratch_reals(self.owner, n), True
        self.find_algebras(direction)
        self.turn = scratch_offsets(self.owner, n + 1 + len(self.algebras))
        self.member = <void**>(self.turn + n + 1)
        for algebra in self.algebras:
            self.member[self.members] = <void*>algebra
            self.members += 1
            self.rank += algebra.rank
            self.flops += algebra.flops
            self.is_polyhedral &= algebra.is_flat
            algebra.identity(self.e)
        for i in range(n):
            if i == 0 or (self.role[i] ^ self.role[i - 1]) & NEGATED:
                self.turn[self.turns] = i
                self.turns += 1
        self.turn[self.turns] = n

    cdef int find_algebras(self, int direction) except -1:
        cdef list owner = [], table = self.layout.cone_types
        cdef index n = self.n, groups = len(table) * ROLES, blocks = 0, i, b, group, previous = -1
        cdef index* start = scratch_offsets(owner, 2 * n + 1 + groups)
        cdef index* group_of = start + n + 1
        cdef index* count = group_of + n
        cdef cnp.ndarray starts, sizes
        cdef bint joins = False
        for i in range(n):
            group = self.kind[i] * ROLES + self.role[i]
            if not 0 <= group < groups:
                raise ValueError("a coordinate has no known cone")
            if group != previous:
                joins = table[self.kind[i]]._coordinatewise
            if group != previous or (self.head[i] and not joins):
                start[blocks], group_of[blocks] = i, group
                blocks += 1
                count[group] += 1
            previous = group
        start[blocks], self.algebras = n, []
        for group in range(groups):
            if not count[group]:
                continue
            make = table[group // ROLES]._algebra
            if make is None:
                self.has_free = True
                continue
            starts, sizes, i = new_offsets(count[group]), new_offsets(count[group]), 0
            for b in range(blocks):
                if group_of[b] == group:
                    offsets(starts, 0)[i], offsets(sizes, 0)[i] = start[b], start[b + 1] - start[b]
                    i += 1
            self.algebras.append(make(self.point, starts, sizes, group & ELIMINATED,
                                      -1 if group & NEGATED else 1, direction))
        return 0

    # The algebra.

    cdef void jordan(self, const double* x, const double* y, double* out) noexcept nogil:
        """x ∘ y, which is zero on free coordinates."""
        cdef index k
        if self.has_free:
            clear(out, self.n)
        for k in range(self.members):
            (<Algebra>self.member[k]).multiply(x, y, out)

    cdef void find_eigenvalues(self, const double* x, double* out) noexcept nogil:
        cdef index k
        for k in range(self.members):
            (<Algebra>self.member[k]).eigenvalues(x, out)
            out += (<Algebra>self.member[k]).rank

    cdef double distance_outside(self, const double* x) noexcept nogil:
        """How far the least eigenvalue of x is below zero."""
        cdef double lowest = 0
        cdef double* values = self.work
        cdef index k, i
        for k in range(self.members):
            if not (<Algebra>self.member[k]).surely_inside(x):
                (<Algebra>self.member[k]).eigenvalues(x, values)
                for i in range((<Algebra>self.member[k]).rank):
                    lowest = min(lowest, values[i]) if values[i] == values[i] else -INFINITY
        return 0 - lowest

    cdef void map_spectrum(self, Spectral f, const double* x, double* out) noexcept nogil:
        """f applied to the eigenvalues of x; free coordinates stay."""
        cdef index k
        if self.has_free:
            copy(out, x, self.n)
        for k in range(self.members):
            (<Algebra>self.member[k]).spectral(f, x, out)

    cdef void weighted(self, Weights w, const double* v, double* out) noexcept nogil:
        """L(λ)^mean Q(λ^½)^geometric L(λ²)^square v."""
        cdef index k
        if self.has_free:
            clear(out, self.n)
        for k in range(self.members):
            (<Algebra>self.member[k]).weigh(w, v, out)

    cdef double largest_block_product(self, const double* x, const double* s) noexcept nogil:
        cdef double total = 0, most = 0
        cdef index i
        for i in range(self.n - 1, -1, -1):
            total += x[i] * s[i]
            if self.head[i]:
                most, total = max(most, fabs(total)), 0
        return most

    # The scaling.

    cdef bint scale_at(self, double* pair) noexcept nogil:
        """Scale afresh at the pair's x and s, and complete it. False if it is not interior."""
        cdef index k
        for k in range(self.members):
            (<Algebra>self.member[k]).reset()
        copy(pair + 2 * self.n, pair, 2 * self.n)
        if not self.try_pair(pair, self.work):
            return False
        self.take_pair(pair)
        return True

    cdef bint try_pair(self, const double* pair, double* products) noexcept nogil:
        """Whether the pair is interior; if so, the eigenvalues of Q(x^½)s."""
        cdef index k, n = self.n
        for k in range(self.members):
            if not (<Algebra>self.member[k]).trial(pair + 2 * n, pair + 3 * n, products):
                return False
            products += (<Algebra>self.member[k]).rank
        return True

    cdef bint find_products(self, const double* pair, double* products) noexcept nogil:
        """The same, for a pair that will not be taken."""
        cdef index k, n = self.n
        for k in range(self.members):
            if not (<Algebra>self.member[k]).products(pair + 2 * n, pair + 3 * n, products):
                return False
            products += (<Algebra>self.member[k]).rank
        return True

    cdef void take_pair(self, double* pair) noexcept nogil:
        """Rescale at the pair last tried, whose x̃ and s̃ both become λ."""
        cdef index k, n = self.n
        for k in range(self.members):
            (<Algebra>self.member[k]).accept(pair, pair + n, pair + 2 * n, pair + 3 * n)
        copy(pair + 2 * n, self.scaled, n)
        copy(pair + 3 * n, self.scaled, n)

    cdef void scale_for_slope(self, const double* z, double mu, double relative) noexcept nogil:
        """Scale so that (I + D)⁻¹ is the derivative of `project(z, mu)`.

        `relative` adds smoothing in proportion to each block, which bounds D when mu is tiny.
        """
        cdef index k
        for k in range(self.members):
            (<Algebra>self.member[k]).linearise(z, mu, relative)

    cdef int make_room_to_keep(self) except -1 with gil:
        cdef Algebra algebra
        cdef list arrays = [array for algebra in self.algebras for array in algebra.owner
                            if cnp.PyArray_TYPE(array) == cnp.NPY_DOUBLE]
        cdef index count = len(arrays), k, total = 0
        cdef index* sizes = scratch_offsets(self.owner, 3 * count)
        cdef double** stored = <double**>(sizes + count)
        for k in range(count):
            sizes[k], stored[2 * k] = length(arrays[k]), reals(arrays[k], 0)
            total += sizes[k]
        cdef double* room = scratch_reals(self.owner, total)
        for k in range(count):
            stored[2 * k + 1], room = room, room + sizes[k]
        self.stored, self.stored_size, self.stored_count = stored, sizes, count
        return 0

    cdef int keep_scaling(self) except -1 nogil:
        """Copy the scaling, for `recall_scaling`."""
        cdef index k
        if self.stored == NULL:
            self.make_room_to_keep()
        for k in range(self.stored_count):
            copy(self.stored[2 * k + 1], self.stored[2 * k], self.stored_size[k])
        return 0

    cdef void recall_scaling(self) noexcept nogil:
        cdef index k
        for k in range(self.stored_count):
            copy(self.stored[2 * k], self.stored[2 * k + 1], self.stored_size[k])

    # Steps from the pair at which the cones are scaled.

    cdef void aim(self, double level, const double* bend, double* out) noexcept nogil:
        """The NT target for x̃ ∘ s̃ = level · e, less the Δx̃ ∘ Δs̃ of `bend` if not NULL."""
        cdef index n = self.n, i
        cdef double* right = self.work
        if bend == NULL:
            clear(right, n)
        else:
            self.jordan(bend + 2 * n, bend + 3 * n, right)
        for i in range(n):
            right[i] = level * self.e[i] - right[i]
        self.weighted(Weights(-1, 0, 0), right, out)
        add_multiple(out, -1, self.scaled, n)

    cdef Lengths limits(self, const double* direction) noexcept nogil:
        """How far a program's primal, and its dual, variables can go and stay in the cones."""
        cdef Lengths most = Lengths(INFINITY, INFINITY)
        cdef double of_x, of_s
        cdef index k
        for k in range(self.members):
            of_x = (<Algebra>self.member[k]).step_limit(direction + 2 * self.n)
            of_s = (<Algebra>self.member[k]).step_limit(direction + 3 * self.n)
            if (<Algebra>self.member[k]).sign < 0:
                of_x, of_s = of_s, of_x
            most = Lengths(min(most.primal, of_x), min(most.dual, of_s))
        return most

    cdef void move(self, const double* pair, const double* direction, Lengths lengths,
                   index first_row, double* out) noexcept nogil:
        """The pair after a step of these lengths. With `first_row` 2, only its x̃ and s̃."""
        cdef index n = self.n, run, row, i
        cdef double on_x, on_s
        for run in range(self.turns):
            on_x, on_s = lengths.primal, lengths.dual
            if self.role[self.turn[run]] & NEGATED:
                on_x, on_s = on_s, on_x
            for row in range(first_row, 4):
                for i in range(row * n + self.turn[run], row * n + self.turn[run + 1]):
                    out[i] = pair[i] + on_x * direction[i]
                on_x, on_s = on_s, on_x

    cdef double gap_after(self, const double* direction, Lengths lengths) noexcept nogil:
        """⟨x, s⟩ after a step of these lengths."""
        cdef index n = self.n, run, i
        cdef double on_x, on_s, total = 0
        for run in range(self.turns):
            on_x, on_s = lengths.primal, lengths.dual
            if self.role[self.turn[run]] & NEGATED:
                on_x, on_s = on_s, on_x
            for i in range(self.turn[run], self.turn[run + 1]):
                total += ((self.scaled[i] + on_x * direction[2 * n + i])
                          * (self.scaled[i] + on_s * direction[3 * n + i]))
        return total

    # For Python.

    def multiply(self, cnp.ndarray x, cnp.ndarray y):
        cdef cnp.ndarray result = new_reals(self.n)
        self.jordan(reals(x, self.n), reals(y, self.n), reals(result, 0))
        return result

    def eigenvalues(self, cnp.ndarray x):
        cdef cnp.ndarray result = new_reals(self.rank)
        cdef double* source = reals(x, self.n)
        cdef double* out = reals(result, 0)
        with nogil:
            self.find_eigenvalues(source, out)
        return result

    def outside(self, cnp.ndarray x):
        return self.distance_outside(reals(x, self.n))

    def contains_dual(self, cnp.ndarray q):
        """Whether q is in the dual cone, which is zero on free coordinates."""
        cdef double* given = reals(q, self.n)
        cdef index i
        for i in range(self.n):
            # A negative diagonal spares a matrix block its eigenvalues.
            if given[i] * self.e[i] < 0 or (given[i] and self.head[i] and not self.e[i]):
                return False
        return self.distance_outside(given) == 0

    def clip(self, cnp.ndarray x, double low, double high):
        """x with its eigenvalues clipped."""
        return mapped(self, Spectral(low, high, 0), x)

    def project(self, cnp.ndarray z, double mu=0):
        """The nearest point of the cone; for mu > 0, the x with x ∘ (x − z) = mu e."""
        return mapped(self, Spectral(0, INFINITY, mu), z)

    def start(self, cnp.ndarray x, cnp.ndarray s):
        """Scale at (x, s) afresh and return its pair, or None if it is not interior."""
        cdef Pair pair = Pair(x, s, x, s)
        return pair if self.scale_at(reals(pair.rows, 4 * self.n)) else None

    def trial(self, Pair pair not None):
        cdef cnp.ndarray result = new_reals(self.rank)
        return result if self.try_pair(reals(pair.rows, 4 * self.n), reals(result, 0)) else None

    def accept(self, Pair pair not None):
        self.take_pair(reals(pair.rows, 4 * self.n))

    def linearise(self, cnp.ndarray z, double mu, double relative):
        self.scale_for_slope(reals(z, self.n), mu, relative)

    def save(self):
        self.keep_scaling()

    def restore(self):
        self.recall_scaling()

    def weigh(self, cnp.ndarray v, int mean=0, int geometric=0, int square=0):
        cdef cnp.ndarray result = new_reals(self.n)
        self.weighted(Weights(mean, geometric, square), reals(v, self.n), reals(result, 0))
        return result

    def centring(self, double level):
        cdef cnp.ndarray result = new_reals(self.n)
        self.aim(level, NULL, reals(result, 0))
        return result

    def step_limits(self, Pair direction not None):
        cdef Lengths most = self.limits(reals(direction.rows, 4 * self.n))
        return most.primal, most.dual


cdef cnp.ndarray mapped(Product cones, Spectral f, cnp.ndarray x):
    cdef cnp.ndarray result = new_reals(cones.n)
    cdef double* source = reals(x, cones.n)
    cdef double* out = reals(result, 0)
    with nogil:
        cones.map_spectrum(f, source, out)
    return result
