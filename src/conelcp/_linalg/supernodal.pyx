"""Left-looking supernodal L D Uᵀ with diagonal pivots: analyse once, refactor often.

L and U are unit lower triangular and share one layout of column-major panels. A symmetric matrix
has U = L, so the same loops give LDLᵀ in half the work.
"""
cimport cython
cimport numpy as cnp
from libc.math cimport fabs
from libc.string cimport memset
from scipy.linalg.cython_blas cimport dgemm, dgemv

from conelcp._linalg.arrays cimport (
    add_multiple, flags, index, inner, ints, length, reals, scratch_ints, scratch_offsets,
    scratch_reals, zeros,
)
from conelcp._linalg.factor cimport Factor
from conelcp._linalg.leaves cimport Leaves
from conelcp._linalg.symbolic cimport Analysis

from conelcp._base.errors import require_memory
from conelcp._base.stopping import FLOPS_BETWEEN_CHECKS, checkpoint

cnp.import_array()

cdef enum:
    NONE = -1
    # Sizes below which plain loops beat the cost of a BLAS call.
    SCALAR_UPDATE = 96  # multiplications in an update
    SCALAR_PANEL = 4     # columns of a panel
    SCALAR_SOLVE = 128  # entries below a panel's triangle

# A pivot of the wrong sign, or below this share of its diagonal entry, is rounding noise.
cdef double PIVOT_NOISE = 1e-15
# Its replacement, as a share of the largest entry in its column, keeps the multipliers bounded.
cdef double PIVOT_REPLACEMENT = 1e-7
# Rounding in a pivot is about this share of its terms for each row of the tallest column.
cdef double NOISE_PER_ROW = 4e-18
# The work between checkpoints, where it can be read without the GIL.
cdef double CHECK_FLOPS = FLOPS_BETWEEN_CHECKS
# Placing an entry in the panels misses the cache, so this many take about as long.
cdef index CHECK_ENTRIES = 1 << 21


@cython.final
cdef class SupernodalFactor(Factor):
    cdef Analysis plan
    cdef Leaves leaves
    cdef list owner
    cdef int sides, replaced
    cdef index stored
    cdef double unchecked  # flops since the last checkpoint
    cdef index* position
    cdef index* diagonal
    cdef double* panels[2]  # L and U
    cdef double* pivot
    cdef double cover  # the share of its growth that a diagonal entry gets on top
    cdef double* inverse_pivot
    cdef double* sign
    cdef double* weighted
    cdef double* product
    cdef double* permuted
    cdef int* local_row
    cdef int* targets
    cdef int* waiting  # for each supernode, the first earlier one whose next rows fall in it
    cdef int* following
    cdef int* rows_done

    def __init__(self, Analysis plan not None, cnp.ndarray rows, cnp.ndarray columns,
                 cnp.ndarray signs, bint symmetric):
        """`plan` analyses the graph of these entries; `signs` are those the pivots should have."""
        Factor.__init__(self, plan.n, length(rows), False)
        require_memory((10.0 if symmetric else 20.0) * plan.nonzeros,
                       f"the sparse factor, with {plan.nonzeros:,.0f} entries,")
        plan.lay_out()
        self.plan, self.owner = plan, []
        self.sides = 1 if symmetric else 2
        self.flops, self.nonzeros = plan.flops * self.sides, plan.nonzeros
        self.stored = plan.panel_start[plan.supernodes]
        cdef int* row = ints(rows, self.count)
        cdef int* column = ints(columns, self.count)
        cdef double* sign = reals(signs, plan.n)
        cdef list owner = self.owner
        cdef int i, j
        cdef index p
        self.position = scratch_offsets(owner, self.count)
        for p in range(self.count):
            if (p + 1) % CHECK_ENTRIES == 0:
                checkpoint()
            i, j = plan.place[row[p]], plan.place[column[p]]
            self.position[p] = plan.locate(max(i, j), min(i, j))
            if i < j and not symmetric:
                self.position[p] += self.stored
        self.panels[0] = scratch_reals(owner, self.stored * self.sides)
        self.panels[1] = self.panels[0] + self.stored * (self.sides - 1)
        self.pivot, self.sign = scratch_reals(owner, plan.n), scratch_reals(owner, plan.n)
        self.permuted = scratch_reals(owner, plan.n)
        self.inverse_pivot = scratch_reals(owner, plan.n)
        self.weighted = scratch_reals(owner, plan.widest * plan.widest)
        self.product = scratch_reals(owner, <index>plan.tallest * plan.widest)
        self.leaves, self.diagonal = Leaves(plan, self.sides), scratch_offsets(owner, plan.n)
        self.local_row = scratch_ints(owner, plan.n, 0)
        self.targets = scratch_ints(owner, plan.tallest, 0)
        self.waiting = scratch_ints(owner, plan.supernodes, NONE)
        self.following = scratch_ints(owner, plan.supernodes, 0)
        self.rows_done = scratch_ints(owner, plan.supernodes, 0)
        for i in range(plan.n):
            self.sign[i], self.diagonal[i] = sign[plan.order[i]], plan.locate(i, i)

    cdef int decompose(self, const double* value) except -1 nogil:
        cdef index p
        cdef index size = self.stored * self.sides, piece = 8 * CHECK_ENTRIES, cleared = 0
        cdef int node, level
        self.replaced, self.orientation, self.unchecked = 0, 1, 0
        # An interrupted factorisation leaves supernodes waiting.
        for node in range(self.plan.leaves, self.plan.supernodes):
            self.waiting[node] = NONE
        while cleared < size:
            if cleared:
                self.check()
            memset(self.panels[0] + cleared, 0, min(piece, size - cleared) * sizeof(double))
            cleared += piece
        for p in range(self.count):
            self.panels[0][self.position[p]] += value[p]
        for p in range(self.n):
            self.pivot[p] = self.panels[0][self.diagonal[p]]
        for level in range(self.plan.levels):
            for node in range(self.plan.level_start[level], self.plan.level_start[level + 1]):
                self.take_pivot(self.diagonal[node], self.plan.count[node], node)
            self.leaves.eliminate(level, self.panels, self.inverse_pivot)
            if level == 0 and self.cover:
                self.cover_growth(self.plan.level_start[1])
        for node in range(self.plan.leaves, self.plan.supernodes):
            self.factor_supernode(node)
        return self.replaced

    def negative_pivots(self):
        """For each row, whether its last pivot was negative."""
        cdef cnp.ndarray result = zeros(self.n, cnp.NPY_BOOL)
        cdef unsigned char* is_negative = flags(result, self.n)
        cdef int i
        for i in range(self.n):
            is_negative[self.plan.order[i]] = self.pivot[i] < 0
        return result

    cdef bint outweigh_rounding(self) noexcept nogil:
        """In a tall factor, the rounding that cancellation leaves can pass for a pivot."""
        cdef double before = self.cover
        cdef int column
        for column in range(self.n):
            if NOISE_PER_ROW * self.plan.count[column] > PIVOT_NOISE:
                self.cover = max(self.cover, NOISE_PER_ROW * self.plan.count[column])
        return self.cover > before

    cdef void cover_growth(self, int first) noexcept nogil:
        """A constraint's diagonal grows by its variables' terms, which may later cancel again."""
        cdef double* entry
        cdef int column
        for column in range(first, self.n):
            entry = self.panels[0] + self.diagonal[column]
            if self.sign[column] * (entry[0] - self.pivot[column]) > 0:
                entry[0] += self.cover * (entry[0] - self.pivot[column])

    cdef int check(self) except -1 with gil:
        self.unchecked = 0
        checkpoint()
        return 0

    cdef int factor_supernode(self, int node) except -1 nogil:
        cdef int first = self.plan.first[node], width = self.plan.first[node + 1] - first
        cdef int height = self.plan.row_start[node + 1] - self.plan.row_start[node]
        cdef int* rows = self.plan.row + self.plan.row_start[node]
        cdef index panel = self.plan.panel_start[node]
        cdef int i, source = self.waiting[node], after
        if source != NONE:
            for i in range(height):
                self.local_row[rows[i]] = i
        self.waiting[node] = NONE
        while source != NONE:
            after = self.following[source]
            self.update(source, first + width, panel, height)
            source = after
            if self.unchecked > CHECK_FLOPS:
                self.check()
        if width == 1:
            self.divide(panel, height, first)
        else:
            self.factor_panel(panel, height, first, 0, width)
        self.pass_on(node, width)
        return 0

    cdef inline void pass_on(self, int node, int done) noexcept nogil:
        cdef index p = self.plan.row_start[node] + done
        cdef int target
        if p < self.plan.row_start[node + 1]:
            target = self.plan.supernode_of[self.plan.row[p]]
            self.rows_done[node] = done
            self.following[node], self.waiting[target] = self.waiting[target], node

    cdef inline void update(self, int source, int end, index panel, int height) noexcept nogil:
        """Subtract supernode `source`'s share from the panel whose columns stop before `end`."""
        cdef int first = self.plan.first[source], depth = self.plan.first[source + 1] - first
        cdef int stride = self.plan.row_start[source + 1] - self.plan.row_start[source]
        cdef int done = self.rows_done[source], tall = stride - done, wide = 1, i, j, k, side
        cdef int* rows = self.plan.row + self.plan.row_start[source] + done
        cdef int* local = self.local_row
        cdef index origin = self.plan.panel_start[source] + done
        cdef double* left
        cdef double* right
        cdef double* out
        cdef double weight
        while wide < tall and rows[wide] < end:
            wide += 1
        self.unchecked += 2.0 * self.sides * tall * wide * depth
        for side in range(self.sides):
            left, right = self.panels[side] + origin, self.panels[1 - side] + origin
            out = self.panels[side] + panel
            if depth > 1 and <index>tall * wide * depth > SCALAR_UPDATE:
                self.update_block(left, right, stride, first, rows, tall, wide, depth, out, height)
                continue
            for k in range(depth):
                for j in range(wide):
                    weight = right[j] * self.pivot[first + k]
                    out = self.panels[side] + panel + <index>local[rows[j]] * height
                    for i in range(j, tall):
                        out[local[rows[i]]] -= left[i] * weight
                left += stride
                right += stride
        self.pass_on(source, done + wide)

    cdef void update_block(self, double* left, double* right, int stride, int first, int* rows,
                           int tall, int wide, int depth, double* panel, int height) noexcept nogil:
        cdef int* target = self.targets
        cdef int top = self.local_row[rows[0]], i, j
        cdef double* out
        cdef double* piece
        if self.local_row[rows[tall - 1]] - top == tall - 1:  # the rows are contiguous there too
            out = panel + <index>top * height + top
            self.subtract(left, right, stride, first, tall, wide, depth, 1, out, height)
            return
        self.subtract(left, right, stride, first, tall, wide, depth, 0, self.product, tall)
        for i in range(tall):
            target[i] = self.local_row[rows[i]]
        for j in range(wide):
            out, piece = panel + <index>target[j] * height, self.product + <index>j * tall
            for i in range(j, tall):
                out[target[i]] += piece[i]

    cdef inline void subtract(self, double* left, double* right, int stride, int first, int tall,
                              int wide, int depth, double keep, double* out,
                              int out_stride) noexcept nogil:
        """out = keep · out − left · D · rightᵀ, D being the pivots from `first` on."""
        cdef double minus = -1
        cdef int j, k
        for k in range(depth):
            for j in range(wide):
                self.weighted[k * wide + j] = right[<index>k * stride + j] * self.pivot[first + k]
        dgemm("N", "T", &tall, &wide, &depth, &minus, left, &stride, self.weighted, &wide,
              &keep, out, &out_stride)

    cdef void factor_panel(self, index panel, int height, int first, int begin,
                           int end) noexcept nogil:
        cdef int middle = (begin + end) // 2, side, j, k
        cdef index here, earlier
        if end - begin > SCALAR_PANEL:
            self.factor_panel(panel, height, first, begin, middle)
            earlier = panel + <index>begin * height + middle
            here = panel + <index>middle * height + middle
            for side in range(self.sides):
                self.subtract(self.panels[side] + earlier, self.panels[1 - side] + earlier, height,
                              first + begin, height - middle, end - middle, middle - begin, 1,
                              self.panels[side] + here, height)
            self.factor_panel(panel, height, first, middle, end)
            return
        for j in range(begin, end):
            here = panel + <index>j * height + j
            for side in range(self.sides):
                for k in range(begin, j):
                    earlier = panel + <index>k * height + j
                    add_multiple(self.panels[side] + here,
                                 -self.panels[1 - side][earlier] * self.pivot[first + k],
                                 self.panels[side] + earlier, height - j)
            self.divide(here, height - j, first + j)

    cdef inline void divide(self, index here, int tall, int column) noexcept nogil:
        cdef int side, i
        self.take_pivot(here, tall, column)
        cdef double inverse = self.inverse_pivot[column]
        for side in range(self.sides):
            for i in range(1, tall):
                self.panels[side][here + i] *= inverse

    cdef inline void take_pivot(self, index here, int tall, int column) noexcept nogil:
        """Of a finished column. Until now `self.pivot` held its entry as it was given."""
        cdef double pivot = self.panels[0][here]
        if not pivot * self.sign[column] > PIVOT_NOISE * fabs(self.pivot[column]):
            pivot = self.replacement(here, tall, column)
        self.orientation *= 1 - 2 * (pivot < 0)
        self.pivot[column] = pivot
        self.inverse_pivot[column] = 1 / pivot

    cdef double replacement(self, index here, int tall, int column) noexcept nogil:
        cdef double scale = max(1.0, fabs(self.pivot[column]))
        cdef int i
        for i in range(1, tall):
            scale = max(scale, fabs(self.panels[0][here + i]))
        self.replaced += 1
        if fabs(self.panels[0][here]) > PIVOT_REPLACEMENT * scale:  # the matrix is not monotone
            return self.panels[0][here]
        return self.sign[column] * PIVOT_REPLACEMENT * scale

    cdef int substitute(self, double* given) except -1 nogil:
        cdef double* x = self.permuted
        cdef int i
        for i in range(self.n):
            x[i] = given[self.plan.order[i]]
        self.leaves.forward(x)
        self.forward(x)
        for i in range(self.n):
            x[i] *= self.inverse_pivot[i]
        self.backward(x)
        self.leaves.backward(x)
        for i in range(self.n):
            given[self.plan.order[i]] = x[i]
        return 0

    cdef void forward(self, double* x) noexcept nogil:
        cdef int* firsts = self.plan.first
        cdef index* row_start = self.plan.row_start
        cdef int* rows = self.plan.row + row_start[self.plan.leaves]
        cdef double* panel = self.panels[0] + self.plan.panel_start[self.plan.leaves]
        cdef double* own
        cdef int node, width, height, below, i, j, one = 1
        cdef double unit = 1, zero = 0, known
        for node in range(self.plan.leaves, self.plan.supernodes):
            own, width = x + firsts[node], firsts[node + 1] - firsts[node]
            height = row_start[node + 1] - row_start[node]
            below = height - width
            if width == 1 or <index>width * height <= SCALAR_SOLVE:
                for j in range(width):
                    known = own[j]
                    for i in range(j + 1, height):
                        x[rows[i]] -= panel[i] * known
                    panel += height
            else:
                for j in range(width - 1):
                    add_multiple(own + j + 1, -own[j], panel + <index>j * height + j + 1,
                                 width - j - 1)
                dgemv("N", &below, &width, &unit, panel + width, &height, own, &one, &zero,
                      self.product, &one)
                for i in range(below):
                    x[rows[width + i]] -= self.product[i]
                panel += <index>width * height
            rows += height

    cdef void backward(self, double* x) noexcept nogil:
        cdef int* firsts = self.plan.first
        cdef index* row_start = self.plan.row_start
        cdef int* rows
        cdef double* panel = self.panels[1] + self.stored
        cdef double* own
        cdef int node, width, height, below, i, j, one = 1
        cdef double unit = 1, minus = -1, total
        for node in range(self.plan.supernodes - 1, self.plan.leaves - 1, -1):
            own, width = x + firsts[node], firsts[node + 1] - firsts[node]
            rows, height = self.plan.row + row_start[node], row_start[node + 1] - row_start[node]
            below = height - width
            if width == 1 or <index>width * height <= SCALAR_SOLVE:
                for j in range(width - 1, -1, -1):
                    panel -= height
                    total = own[j]
                    for i in range(height - 1, j, -1):
                        total -= panel[i] * x[rows[i]]
                    own[j] = total
            else:
                panel -= <index>width * height
                for i in range(below):
                    self.product[i] = x[rows[width + i]]
                dgemv("T", &below, &width, &minus, panel + width, &height, self.product, &one,
                      &unit, own, &one)
                for j in range(width - 2, -1, -1):
                    own[j] -= inner(panel + <index>j * height + j + 1, own + j + 1, width - j - 1)
