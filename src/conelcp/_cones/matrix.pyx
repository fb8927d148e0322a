"""Positive semidefinite matrices, real symmetric or complex Hermitian.

X ∘ Y = (XY + YX)/2. The scaling is W(V) = R V Rᴴ, chosen so that λ is diagonal.
"""
cimport cython
cimport numpy as cnp
from libc.math cimport M_SQRT1_2, M_SQRT2, fabs, sqrt
from libc.string cimport memcpy, memset

from conelcp._cones.algebra cimport (
    NT, SCALE_S, SCALE_X, UNSCALE_X, Algebra, Map, Spectral, Weights, evaluate, smoothing_scale,
    step_to_boundary, weight,
)
from conelcp._cones.schur cimport SchurPlan
from conelcp._linalg.arrays cimport index, scratch_ints, scratch_offsets, scratch_reals
from conelcp._linalg.csr cimport Csr
from conelcp._linalg.squares cimport Squares

import numpy as np

from conelcp._base.errors import require_memory
from conelcp._linalg.csr import submatrix

cnp.import_array()

# An iteration's products and eigenproblems, roughly.
cdef double FLOPS_PER_CUBE = 50


@cython.final
cdef class MatrixAlgebra(Algebra):
    cdef Squares squares
    cdef SchurPlan plan
    cdef int width, highest
    cdef int* order
    cdef index* first_value   # each block's place among the eigenvalues
    cdef index* first_entry   # and among the stored matrices
    cdef double* forward      # R
    cdef double* backward     # R⁻ᴴ, which an eliminated block never needs
    cdef double* lower        # the trial's Cholesky factor of X̃
    cdef double* rotation     # the eigenvectors of Lᴴ S̃ L
    cdef double* next_values  # and its eigenvalues
    cdef double* values       # λ's diagonal
    cdef double* factors
    cdef double* a
    cdef double* b            # followed by room for two more

    def __init__(self, int width, *arguments):
        Algebra.__init__(self, *arguments)
        cdef list owner = self.owner
        cdef index block, k, total = 0
        self.width, self.order = width, scratch_ints(owner, self.blocks, 0)
        self.first_value = scratch_offsets(owner, self.blocks)
        self.first_entry = scratch_offsets(owner, self.blocks)
        for block in range(self.blocks):
            k = <index>sqrt(2.0 * self.size[block] / width)
            if k + width * k * (k - 1) // 2 != self.size[block]:
                raise ValueError("a block's size is not that of a packed matrix")
            self.order[block], self.highest = k, max(self.highest, k)
            self.first_value[block], self.first_entry[block] = self.rank, total
            self.rank += k
            self.flops += FLOPS_PER_CUBE * (width * k) ** 2 * <double>k
            total += k * k * width
        k = <index>self.highest * self.highest * width
        if total > 1000:
            require_memory(8.0 * (20 * total + 8 * k), f"a matrix cone of order {self.highest:,}")
        self.squares = Squares(self.highest, width)
        self.forward, self.backward = scratch_reals(owner, total), scratch_reals(owner, total)
        self.lower, self.rotation = scratch_reals(owner, total), scratch_reals(owner, total)
        self.values = scratch_reals(owner, self.rank)
        self.next_values = scratch_reals(owner, self.rank)
        self.factors = scratch_reals(owner, self.highest)
        self.a, self.b = scratch_reals(owner, k), scratch_reals(owner, 3 * k)

    cdef void unpack_upper(self, index block, const double* v, double* a) noexcept nogil:
        cdef index k = self.order[block], w = self.width, i, j
        v += self.start[block]
        for j in range(k):
            for i in range(j * w):
                a[i] = M_SQRT1_2 * v[i]
            a[j * w + w - 1] = 0
            a[j * w] = v[j * w]
            a += k * w
            v += j * w + 1

    cdef void unpack(self, index block, const double* v, double* a) noexcept nogil:
        cdef index k = self.order[block], w = self.width, i, j
        self.unpack_upper(block, v, a)
        for j in range(k):
            for i in range(j):
                a[(i * k + j) * w] = a[(j * k + i) * w]
                if w == 2:
                    a[(i * k + j) * w + 1] = -a[(j * k + i) * w + 1]

    cdef void pack(self, index block, const double* a, double* v) noexcept nogil:
        """From the upper triangle."""
        cdef index k = self.order[block], w = self.width, i, j
        v += self.start[block]
        for j in range(k):
            for i in range(j * w):
                v[i] = M_SQRT2 * a[i]
            v[j * w] = a[j * w]
            a += k * w
            v += j * w + 1

    cdef void set_diagonal(self, index block, const double* diagonal, double* v) noexcept nogil:
        cdef index j
        v += self.start[block]
        memset(v, 0, self.size[block] * sizeof(double))
        for j in range(self.order[block]):
            v[j * self.width] = 1 if diagonal == NULL else diagonal[j]
            v += j * self.width + 1

    cdef inline size_t bytes_of(self, index block) noexcept nogil:
        return <size_t>self.order[block] * self.order[block] * self.width * sizeof(double)

    cdef void identity(self, double* out) noexcept nogil:
        cdef index block
        for block in range(self.blocks):
            self.set_diagonal(block, NULL, out)

    cdef void multiply(self, const double* x, const double* y, double* out) noexcept nogil:
        cdef index block, k, i, j, w = self.width
        cdef double* c
        for block in range(self.blocks):
            k = self.order[block]
            c = self.b + k * k * w
            self.unpack(block, x, self.a)
            self.unpack(block, y, self.b)
            self.squares.multiply(False, False, k, k, self.a, self.b, c)
            for j in range(k):
                for i in range(j + 1):
                    c[(j * k + i) * w] = (c[(j * k + i) * w] + c[(i * k + j) * w]) / 2
                    if w == 2:
                        c[(j * k + i) * w + 1] = (c[(j * k + i) * w + 1]
                                                  - c[(i * k + j) * w + 1]) / 2
            self.pack(block, c, out)

    cdef void eigenvalues(self, const double* x, double* out) noexcept nogil:
        cdef index block
        for block in range(self.blocks):
            self.unpack(block, x, self.a)
            self.squares.eigen(False, self.order[block], self.a, out + self.first_value[block])

    cdef bint surely_inside(self, const double* x) noexcept nogil:
        cdef index block
        for block in range(self.blocks):
            self.unpack(block, x, self.a)
            if not self.squares.cholesky(self.order[block], self.a):
                return False
        return True

    cdef void spectral(self, Spectral f, const double* x, double* out) noexcept nogil:
        cdef index block, k, j
        cdef double* c
        for block in range(self.blocks):
            k = self.order[block]
            c = self.b + k * k * self.width
            self.unpack(block, x, self.a)
            self.squares.eigen(True, k, self.a, self.factors)
            for j in range(k):
                self.factors[j] = evaluate(f, self.factors[j])
            memcpy(self.b, self.a, self.bytes_of(block))
            self.squares.scale_columns(k, self.b, self.factors)
            self.squares.multiply(False, True, k, k, self.b, self.a, c)
            self.pack(block, c, out)

    cdef void reset(self) noexcept nogil:
        cdef index block, j, at
        for block in range(self.blocks):
            at = self.first_entry[block]
            memset(self.forward + at, 0, self.bytes_of(block))
            for j in range(self.order[block]):
                self.forward[at + j * (self.order[block] + 1) * self.width] = 1
            if not self.eliminated:
                memcpy(self.backward + at, self.forward + at, self.bytes_of(block))

    cdef bint trial(self, const double* x, const double* s, double* products) noexcept nogil:
        return self.decompose_pair(True, x, s, products)

    cdef bint products(self, const double* x, const double* s, double* out) noexcept nogil:
        return self.decompose_pair(False, x, s, out)

    cdef bint decompose_pair(self, bint vectors, const double* x, const double* s,
                             double* products) noexcept nogil:
        cdef index block
        cdef int k
        cdef double* lower
        cdef double* rotation
        for block in range(self.blocks):
            k, lower = self.order[block], self.lower + self.first_entry[block]
            rotation = self.rotation + self.first_entry[block]
            self.unpack(block, x, lower)
            if not self.squares.cholesky(k, lower):
                return False
            self.unpack(block, s, rotation)
            self.squares.triangular("R", False, False, k, lower, rotation)
            self.squares.triangular("L", True, False, k, lower, rotation)
            self.squares.eigen(vectors, k, rotation, self.next_values + self.first_value[block])
            if not self.next_values[self.first_value[block]] > 0:
                return False
        memcpy(products, self.next_values, self.rank * sizeof(double))
        return True

    cdef void accept(self, double* x, double* s, const double* scaled_x,
                     const double* scaled_s) noexcept nogil:
        """R ← R L V λ^−½, where X̃ = L Lᴴ and Lᴴ S̃ L = V λ² Vᴴ."""
        cdef index block, j, at
        cdef int k, inverse
        cdef double* values
        cdef double* r
        for block in range(self.blocks):
            k, at = self.order[block], self.first_entry[block]
            values = self.values + self.first_value[block]
            for j in range(k):
                values[j] = sqrt(self.next_values[self.first_value[block] + j])
            self.set_diagonal(block, values, self.point)
            for inverse in range(1 if self.eliminated else 2):
                r = (self.backward if inverse else self.forward) + at
                memcpy(self.a, r, self.bytes_of(block))
                self.squares.triangular("R", inverse, inverse, k, self.lower + at, self.a)
                self.squares.multiply(False, False, k, k, self.a, self.rotation + at, r)
                for j in range(k):
                    self.factors[j] = sqrt(values[j]) if inverse else 1 / sqrt(values[j])
                self.squares.scale_columns(k, r, self.factors)
            # X = R λ Rᴴ afresh: adding up the steps would leave it apart from its scaling.
            for j in range(k):
                self.factors[j] = sqrt(values[j])
            memcpy(self.a, self.forward + at, self.bytes_of(block))
            self.squares.scale_columns(k, self.a, self.factors)
            self.squares.gram(k, self.a, self.b)
            self.pack(block, self.b, x)

    cdef void linearise(self, const double* z, double mu, double relative) noexcept nogil:
        cdef index block, j, at
        cdef int k
        cdef double floor
        for block in range(self.blocks):
            k, at = self.order[block], self.first_entry[block]
            self.unpack(block, z, self.forward + at)
            self.squares.eigen(True, k, self.forward + at, self.factors)
            memcpy(self.backward + at, self.forward + at, self.bytes_of(block))
            floor = relative * max(fabs(self.factors[0]), fabs(self.factors[k - 1]))
            for j in range(k):
                self.factors[j] = sqrt(smoothing_scale(self.factors[j], mu, floor))
            self.squares.scale_columns(k, self.forward + at, self.factors)
            for j in range(k):
                self.factors[j] = 1 / self.factors[j]
            self.squares.scale_columns(k, self.backward + at, self.factors)

    cdef void apply(self, Map which, const double* v, double* out) noexcept nogil:
        cdef index block
        cdef double* r = self.forward if which in (UNSCALE_X, SCALE_S) else self.backward
        for block in range(self.blocks):
            self.unpack_upper(block, v, self.a)
            self.squares.congruence(which in (SCALE_S, SCALE_X), self.order[block],
                                    r + self.first_entry[block], self.a, self.b)
            self.pack(block, self.a, out)

    cdef void weigh(self, Weights w, const double* v, double* out) noexcept nogil:
        cdef index block, i, j, p, shift = self.width - 1
        cdef double* values
        for block in range(self.blocks):
            values, p = self.values + self.first_value[block], self.start[block]
            for j in range(self.order[block]):
                for i in range(j * self.width + 1):
                    out[p + i] = v[p + i] * weight(w, values[i >> shift], values[j])
                p += j * self.width + 1

    cdef double step_limit(self, const double* direction) noexcept nogil:
        cdef index block, k, i, j, w = self.width
        cdef double lowest = 0
        for block in range(self.blocks):
            k = self.order[block]
            self.unpack_upper(block, direction, self.a)
            for j in range(k):
                self.factors[j] = 1 / sqrt(self.values[self.first_value[block] + j])
                for i in range((j + 1) * w):
                    self.a[j * k * w + i] *= self.factors[i >> (w - 1)] * self.factors[j]
            lowest = min(lowest, self.squares.smallest_eigenvalue(k, self.a, self.b))
        return step_to_boundary(lowest)

    cdef inline bint has_closed_form(self) noexcept nogil:
        return self.width == 1 and not self.eliminated

    cdef tuple pattern(self, Csr matrix, index first_extra):
        """A kept block's D is the Schur complement of unit constraints, under R⁻ᴴ for R."""
        if self.direction != NT or self.has_closed_form():
            return Algebra.pattern(self, matrix, first_extra)
        block = np.repeat(np.arange(self.blocks), self.sizes)
        place = np.arange(block.size) - (np.cumsum(self.sizes) - self.sizes)[block]
        variable, value = self.starts[block] + place, 1.0
        if self.eliminated:
            coupling = submatrix(matrix, variable, np.arange(self.n))
            rows = coupling.entry_rows()
            block, place = block[rows], place[rows]
            variable, value = coupling.indices, coupling.data
        columns = np.arange(self.highest)
        column_starts = columns + self.width * columns * (columns - 1) // 2
        column = np.searchsorted(column_starts, place, "right") - 1
        row, imaginary = np.divmod(place - column_starts[column], self.width)
        value = value * np.where(row == column, 0.5, M_SQRT1_2)
        if self.width == 2:
            value = value * np.where(imaginary, 1j, 1)
        self.plan = SchurPlan(self.blocks, self.highest, block, variable, row, column, value)
        self.entry_count = self.plan.count
        return self.plan.rows, self.plan.columns, ()

    cdef void entries(self, double* out) noexcept nogil:
        if self.direction != NT:
            Algebra.entries(self, out)
            return
        cdef index block
        cdef double* r = self.forward if self.eliminated else self.backward
        if self.has_closed_form():
            for block in range(self.blocks):
                self.squares.gram(self.order[block], r + self.first_entry[block], self.a)
                out = symmetric_kronecker(self.order[block], self.a, out)
            return
        memset(out, 0, self.entry_count * sizeof(double))
        self.plan.unchecked, self.plan.stopped, self.stopped = 0, False, False
        for block in range(self.blocks):
            self.squares.gram(self.order[block], r + self.first_entry[block], self.a)
            self.plan.add_block(self.squares, block, self.order[block],
                                r + self.first_entry[block], self.a, self.b, out)
            if self.plan.stopped:
                self.stopped = True
                return


cdef double* symmetric_kronecker(index k, const double* g, double* out) noexcept nogil:
    """The lower triangle of V ↦ GVG in packed coordinates. Returns where it ends."""
    cdef index a, b, c, d
    cdef const double* of_a
    cdef const double* of_b
    cdef double own
    for b in range(k):
        for a in range(b + 1):
            of_a, of_b, own = g + a * k, g + b * k, M_SQRT1_2 if a == b else 1
            for d in range(b + 1):
                for c in range((a if d == b else d) + 1):
                    out[c] = own * (of_a[c] * of_b[d] + of_a[d] * of_b[c])
                if d < b or a == b:
                    out[d] *= M_SQRT1_2
                out += (a if d == b else d) + 1
    return out
