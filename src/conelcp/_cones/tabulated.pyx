"""Any Euclidean Jordan algebra, from its multiplication table alone.

L(x) is a symmetric matrix that has every idempotent cᵢ of x's frame as an eigenvector, with x's
eigenvalue, and e = Σcᵢ. So f(x) = f(L(x)) e, with no frame to find and no trouble where
eigenvalues coincide. W is a dense matrix; an operation costs the cube of a block's size.
"""
cimport cython
cimport numpy as cnp
from libc.math cimport fabs, pow, sqrt
from libc.string cimport memcpy, memset

from conelcp._cones.algebra cimport (
    SCALE_S, UNSCALE_S, UNSCALE_X, Algebra, Map, Spectral, Weights, evaluate, smoothing_scale,
    step_to_boundary,
)
from conelcp._linalg.arrays cimport (
    add_multiple, index, inner, offsets, reals, scratch_offsets, scratch_reals,
)
from conelcp._linalg.squares cimport Squares

import numpy as np

from conelcp._base.errors import require_memory

cnp.import_array()

# An iteration's products and eigenproblems, roughly.
cdef double FLOPS_PER_CUBE = 200


cdef void times(const double* matrix, bint transposed, const double* v, double* out,
                index size) noexcept nogil:
    cdef index j
    memset(out, 0, size * sizeof(double))
    for j in range(size):
        if transposed:
            out[j] = inner(matrix + j * size, v, size)
        else:
            add_multiple(out, v[j], matrix + j * size, size)


@cython.final
cdef class TabulatedAlgebra(Algebra):
    cdef Squares squares
    cdef index* term_start  # each block's table is the terms from here to term_end
    cdef index* term_end
    cdef index* terms       # (i, j, k): coordinate k of x ∘ y gains coefficient · xᵢ yⱼ
    cdef double* coefficient
    cdef double* unit
    cdef index* first_entry
    cdef double* forward    # W
    cdef double* backward   # W⁻ᵀ
    cdef double* basis      # eigenvectors of the latest L(x)
    cdef double* values     # and its eigenvalues
    cdef double* matrices   # room for two
    cdef double* vectors    # room for three; the first is `combine`'s own

    def __init__(self, table_of_size, *arguments):
        """`table_of_size(size)` gives (identity, terms, coefficients) for a block of that size."""
        Algebra.__init__(self, *arguments)
        cdef list owner = self.owner, terms = [], coefficients = []
        cdef index b, total = 0, used = 0, longest = self.sizes.max()
        require_memory(80.0 * (self.sizes.astype(float) ** 2).sum(), f"a cone of size {longest:,}")
        self.squares = Squares(longest, 1)
        self.term_start = scratch_offsets(owner, self.blocks)
        self.term_end = scratch_offsets(owner, self.blocks)
        self.first_entry = scratch_offsets(owner, self.blocks)
        unit, tables = np.zeros(self.n), {}
        for b in range(self.blocks):
            if self.size[b] not in tables:
                identity, indices, values = table_of_size(self.size[b])
                tables[self.size[b]] = identity, used, used + len(values)
                terms.append(indices)
                coefficients.append(values)
                used += len(values)
            identity, self.term_start[b], self.term_end[b] = tables[self.size[b]]
            unit[self.start[b]:self.start[b] + self.size[b]] = identity
            self.rank += round(identity @ identity)
            self.flops += FLOPS_PER_CUBE * self.size[b] * self.size[b] * self.size[b]
            self.first_entry[b] = total
            total += self.size[b] * self.size[b]
        arrays = [unit, np.concatenate(terms).astype(np.intp, "C"), np.concatenate(coefficients)]
        owner.extend(arrays)
        self.unit, self.terms = reals(unit, self.n), offsets(arrays[1], 3 * used)
        self.coefficient = reals(arrays[2], used)
        self.forward, self.backward = scratch_reals(owner, total), scratch_reals(owner, total)
        self.basis = scratch_reals(owner, longest * longest)
        self.matrices = scratch_reals(owner, 2 * longest * longest)
        self.values, self.vectors = scratch_reals(owner, longest), scratch_reals(owner, 3 * longest)

    # These helpers take pointers to the block itself.

    cdef void product(self, index b, const double* x, const double* y, double* out) noexcept nogil:
        cdef index p
        cdef index* term
        memset(out, 0, self.size[b] * sizeof(double))
        for p in range(self.term_start[b], self.term_end[b]):
            term = self.terms + 3 * p
            out[term[2]] += self.coefficient[p] * x[term[0]] * y[term[1]]

    cdef void add_operator(self, index b, double factor, const double* x,
                           double* matrix) noexcept nogil:
        cdef index p
        cdef index* term
        for p in range(self.term_start[b], self.term_end[b]):
            term = self.terms + 3 * p
            matrix[term[1] * self.size[b] + term[2]] += factor * self.coefficient[p] * x[term[0]]

    cdef void quadratic(self, index b, const double* x, double* out) noexcept nogil:
        """Q(x) = 2 L(x)² − L(x²). Uses the first spare matrix and vector."""
        cdef index size = self.size[b]
        memset(self.matrices, 0, size * size * sizeof(double))
        self.add_operator(b, sqrt(2), x, self.matrices)
        self.squares.multiply(False, False, size, size, self.matrices, self.matrices, out)
        self.product(b, x, x, self.vectors)
        self.add_operator(b, -1, self.vectors, out)

    cdef void decompose(self, index b, const double* x) noexcept nogil:
        memset(self.basis, 0, self.size[b] * self.size[b] * sizeof(double))
        self.add_operator(b, 1, x, self.basis)
        self.squares.eigen(True, self.size[b], self.basis, self.values)

    cdef void combine(self, index b, double power, const double* v, double* out) noexcept nogil:
        """L^power v, for the L last decomposed; v = NULL means e, giving that power of x."""
        cdef index i, size = self.size[b]
        times(self.basis, True, v if v != NULL else self.unit + self.start[b], self.vectors, size)
        for i in range(size):
            self.vectors[i] *= pow(self.values[i], power)
        times(self.basis, False, self.vectors, out, size)

    cdef index spectrum(self, index b, double* out) noexcept nogil:
        """The eigenvalues of the x last decomposed: each holds one unit of e's squared length."""
        cdef index i, found = 0, size = self.size[b]
        cdef double seen = 0
        cdef double* unit = self.unit + self.start[b]
        cdef index rank = <index>(inner(unit, unit, size) + 0.5)
        times(self.basis, True, unit, self.vectors, size)
        for i in range(size):
            seen += self.vectors[i] * self.vectors[i]
            while found < rank and (seen > found + 0.5 or i == size - 1):
                out[found] = self.values[i]
                found += 1
        return rank

    cdef void relative(self, index b, double power, const double* x, const double* v,
                       double* out) noexcept nogil:
        """Q(x^power) v, leaving L(x) decomposed. Uses the second spare matrix and vector."""
        cdef index size = self.size[b]
        self.decompose(b, x)
        self.combine(b, power, NULL, self.vectors + size)
        self.quadratic(b, self.vectors + size, self.matrices + size * size)
        times(self.matrices + size * size, False, v, out, size)

    cdef void compose(self, index b, double power) noexcept nogil:
        """W ← W Q(x^power), for the x last decomposed."""
        cdef index size = self.size[b], side
        cdef double* factor = self.matrices + size * size
        cdef double* w
        for side in range(2):
            w = (self.backward if side else self.forward) + self.first_entry[b]
            self.combine(b, -power if side else power, NULL, self.vectors + size)
            self.quadratic(b, self.vectors + size, factor)
            memcpy(self.matrices, w, size * size * sizeof(double))
            self.squares.multiply(False, False, size, size, self.matrices, factor, w)

    cdef void identity(self, double* out) noexcept nogil:
        add_multiple(out, 1, self.unit, self.n)

    cdef void multiply(self, const double* x, const double* y, double* out) noexcept nogil:
        cdef index b
        for b in range(self.blocks):
            self.product(b, x + self.start[b], y + self.start[b], out + self.start[b])

    cdef void eigenvalues(self, const double* x, double* out) noexcept nogil:
        cdef index b
        for b in range(self.blocks):
            self.decompose(b, x + self.start[b])
            out += self.spectrum(b, out)

    cdef void spectral(self, Spectral f, const double* x, double* out) noexcept nogil:
        cdef index b, i
        for b in range(self.blocks):
            self.decompose(b, x + self.start[b])
            for i in range(self.size[b]):
                self.values[i] = evaluate(f, self.values[i])
            self.combine(b, 1, NULL, out + self.start[b])

    cdef void reset(self) noexcept nogil:
        cdef index b, i, at
        for b in range(self.blocks):
            at = self.first_entry[b]
            for i in range(self.size[b] * self.size[b]):
                self.forward[at + i] = self.backward[at + i] = i % (self.size[b] + 1) == 0

    cdef bint trial(self, const double* x, const double* s, double* products) noexcept nogil:
        cdef index b
        cdef double* image
        for b in range(self.blocks):
            image = self.vectors + 2 * self.size[b]
            self.relative(b, 0.5, x + self.start[b], s + self.start[b], image)
            if not self.values[0] > 0:
                return False
            self.decompose(b, image)
            if not self.values[0] > 0:
                return False
            products += self.spectrum(b, products)
        return True

    cdef void accept(self, double* x, double* s, const double* scaled_x,
                     const double* scaled_s) noexcept nogil:
        """With t = Q(x̃^½)s̃: W ← W Q(x̃^½) Q(t^−¼), and λ = t^½."""
        cdef index b
        cdef double* image
        for b in range(self.blocks):
            image = self.vectors + 2 * self.size[b]
            self.relative(b, 0.5, scaled_x + self.start[b], scaled_s + self.start[b], image)
            self.compose(b, 0.5)
            self.decompose(b, image)
            self.compose(b, -0.25)
            self.combine(b, 0.5, NULL, self.point + self.start[b])

    cdef void linearise(self, const double* z, double mu, double relative) noexcept nogil:
        cdef index b, i
        cdef double floor
        self.reset()
        for b in range(self.blocks):
            self.decompose(b, z + self.start[b])
            floor = relative * max(fabs(self.values[0]), fabs(self.values[self.size[b] - 1]))
            for i in range(self.size[b]):
                self.values[i] = smoothing_scale(self.values[i], mu, floor)
            self.compose(b, 0.5)

    cdef void apply(self, Map which, const double* v, double* out) noexcept nogil:
        cdef index b
        cdef double* w = self.forward if which in (UNSCALE_X, SCALE_S) else self.backward
        for b in range(self.blocks):
            times(w + self.first_entry[b], which not in (UNSCALE_X, UNSCALE_S), v + self.start[b],
                  out + self.start[b], self.size[b])

    cdef void weigh(self, Weights w, const double* v, double* out) noexcept nogil:
        cdef index b, at
        cdef double* square
        for b in range(self.blocks):
            at, square = self.start[b], self.vectors + 2 * self.size[b]
            self.relative(b, w.geometric / 2.0, self.point + at, v + at, out + at)
            self.combine(b, w.mean, out + at, out + at)
            if w.square:
                self.product(b, self.point + at, self.point + at, square)
                self.decompose(b, square)
                self.combine(b, w.square, out + at, out + at)

    cdef double step_limit(self, const double* direction) noexcept nogil:
        cdef index b
        cdef double lowest = 0
        cdef double* image
        for b in range(self.blocks):
            image = self.vectors + 2 * self.size[b]
            self.relative(b, -0.5, self.point + self.start[b], direction + self.start[b], image)
            self.decompose(b, image)
            lowest = min(lowest, self.values[0])
        return step_to_boundary(lowest)
