"""What a Euclidean Jordan algebra must provide. One instance serves all the blocks of its kind.

Every vector has the whole product's length n, and an algebra touches only its own blocks. The
inner product is the plain dot product.

An algebra also holds the Nesterov–Todd scaling of the current pair: an automorphism W of the
cone with W⁻¹x = Wᵀs = λ. W is updated as a product from scaled points, which stay well
conditioned however near the boundary x and s come.
"""
cimport numpy as cnp
from libc.string cimport memset

from conelcp._linalg.arrays cimport (
    index, length, offsets, reals, scratch_ints, scratch_offsets, scratch_reals,
)
from conelcp._linalg.csr cimport Csr

from conelcp._base.errors import require_memory

cnp.import_array()


cdef class Algebra:
    def __init__(self, cnp.ndarray point, cnp.ndarray starts, cnp.ndarray sizes, bint eliminated,
                 int sign, SearchDirection direction):
        """`point` holds λ."""
        cdef index b
        self.owner, self.starts, self.sizes = [point], starts, sizes
        self.n, self.blocks = length(point), length(starts)
        self.point = reals(point, self.n)
        self.start, self.size = offsets(starts, self.blocks), offsets(sizes, self.blocks)
        self.eliminated, self.sign, self.direction = eliminated, sign, direction
        self.run_start = scratch_offsets(self.owner, self.blocks)
        self.run_end = scratch_offsets(self.owner, self.blocks)
        for b in range(self.blocks):
            if self.runs == 0 or self.run_end[self.runs - 1] != self.start[b]:
                self.run_start[self.runs] = self.start[b]
                self.runs += 1
            self.run_end[self.runs - 1] = self.start[b] + self.size[b]

    cdef void identity(self, double* out) noexcept nogil:
        """e, written into zeros."""

    cdef void multiply(self, const double* x, const double* y, double* out) noexcept nogil:
        """x ∘ y."""

    cdef void eigenvalues(self, const double* x, double* out) noexcept nogil:
        """`rank` numbers, block after block."""

    cdef bint surely_inside(self, const double* x) noexcept nogil:
        """True if a test cheaper than `eigenvalues` shows that x is in the cone."""
        return False

    cdef void spectral(self, Spectral f, const double* x, double* out) noexcept nogil:
        """f applied to the eigenvalues of x."""

    cdef void reset(self) noexcept nogil:
        """W = I."""

    cdef bint trial(self, const double* x, const double* s, double* products) noexcept nogil:
        """Whether a scaled pair is interior; if so, the eigenvalues of Q(x^½)s."""
        return False

    cdef bint products(self, const double* x, const double* s, double* out) noexcept nogil:
        """As `trial`, for a pair that will not be accepted, which may cost less."""
        return self.trial(x, s, out)

    cdef void accept(self, double* x, double* s, const double* scaled_x,
                     const double* scaled_s) noexcept nogil:
        """Move W and λ to the pair of the last trial. x and s may be refreshed from them."""

    cdef void linearise(self, const double* z, double mu, double relative) noexcept nogil:
        """W of the pair with x − s = z and x ∘ s = (mu + (relative · ‖block of z‖)²) e."""

    cdef void apply(self, Map which, const double* v, double* out) noexcept nogil:
        pass

    cdef void weigh(self, Weights w, const double* v, double* out) noexcept nogil:
        """Multiply v's Peirce components, in the frame of λ, by their weights."""

    cdef double step_limit(self, const double* direction) noexcept nogil:
        """The largest α with λ + α · direction in the cone."""
        return 0

    cdef tuple pattern(self, Csr matrix, index first_extra):
        """Where `entries` go: (rows, columns) of one triangle, and pivot signs of extra rows.

        A kept algebra adds D = W⁻ᵀGW⁻¹ on its own blocks. An eliminated one adds BᵀD⁻¹B, B being
        its rows of `matrix`. The default is a dense D, found by applying it to unit vectors.
        """
        cdef index b, i, j, p = 0
        cdef list arrays = []
        self.entry_count = 0
        for b in range(self.blocks):
            self.entry_count += self.size[b] * (self.size[b] + 1) // 2
        if self.entry_count > 1000:
            require_memory(48.0 * self.entry_count, "the Newton matrix of these cones")
        cdef int* rows = scratch_ints(arrays, self.entry_count, 0)
        cdef int* columns = scratch_ints(arrays, self.entry_count, 0)
        self.probe = scratch_reals(self.owner, 3 * self.n)
        for b in range(self.blocks):
            for i in range(self.size[b]):
                for j in range(i + 1):
                    rows[p], columns[p] = self.start[b] + i, self.start[b] + j
                    p += 1
        return arrays[0], arrays[1], ()

    cdef void entries(self, double* out) noexcept nogil:
        cdef double* unit = self.probe
        cdef double* scaled = unit + self.n
        cdef double* image = scaled + self.n
        cdef index b, i, j, p, longest = 0
        for b in range(self.blocks):
            longest = max(longest, self.size[b])
        for i in range(longest):
            memset(unit, 0, self.n * sizeof(double))
            for b in range(self.blocks):
                if i < self.size[b]:
                    unit[self.start[b] + i] = -1
            self.apply(SCALE_X, unit, image)
            self.complement(NULL, image, scaled)
            self.apply(UNSCALE_S, scaled, image)
            p = i * (i + 1) // 2
            for b in range(self.blocks):
                if i < self.size[b]:
                    for j in range(i + 1):
                        out[p + j] = image[self.start[b] + j]
                p += self.size[b] * (self.size[b] + 1) // 2

    cdef void complement(self, const double* target, const double* scaled_x,
                         double* scaled_s) noexcept nogil:
        """Δs̃ from G Δx̃ + Δs̃ = target, where NULL means 0. G is I for the NT direction."""
        cdef index run, i
        if self.direction != NT:
            self.weigh(Weights(0, 2 * self.direction, -self.direction), scaled_x, scaled_s)
            scaled_x = scaled_s
        for run in range(self.runs):
            if target == NULL:
                for i in range(self.run_start[run], self.run_end[run]):
                    scaled_s[i] = -scaled_x[i]
            else:
                for i in range(self.run_start[run], self.run_end[run]):
                    scaled_s[i] = target[i] - scaled_x[i]
