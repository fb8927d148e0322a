"""Restates a conic program as the complementarity problem of its optimality conditions.

    minimise xᵀPx/2 + cᵀx  subject to  Ax + s = b, s ∈ K

has the conditions z = (x, y) ⊥ Mz + q with M = [P Aᵀ; −A 0] and q = (c, b). Rows that only say
that variables lie in a cone are *folded* into those variables, which then carry the cone. That
halves a linear program, and lets a matrix variable use the Schur form.
"""
cimport cython
cimport numpy as cnp
from libc.string cimport memcmp

from conelcp._cones.product cimport Product
from conelcp._linalg.arrays cimport (
    codes, flags, index, new_offsets, new_reals, offsets, reals, scratch_ints,
    scratch_offsets, zeros,
)
from conelcp._linalg.csr cimport Csr, allocate
from conelcp._problems.conditions cimport Conditions
from conelcp._reductions.link cimport Link

import numpy as np

from conelcp._cones.base import CONE_TYPES, NONNEG, ZERO, Layout
from conelcp._problems.complementarity import ConeProblem, Point
from conelcp._problems.program import ProgramPoint

cnp.import_array()

# An entry of a ray may be moved by this share of its terms, half of what a certificate is allowed.
cdef double LEEWAY = 5e-13
cdef signed char ORTHANT = NONNEG, UNBOUND = ZERO


@cython.final
cdef class Folding(Link):
    """z is the free variables, the folded ones in the order of their rows, then multipliers."""

    cdef Conditions conditions
    cdef Product variable_cones
    cdef cnp.ndarray places, factors
    # Entry i of (x, y) is z[place[i]] · factor[i]. A folded row's multiplier is a slack instead,
    # and has a place past the end of z; that of a row which binds nothing has the factor 0.
    cdef index* place
    cdef double* factor

    def __init__(self, Conditions conditions not None, Folding earlier=None):
        """An `earlier` reduction lends its matrix, if P, A and the folded rows are the same."""
        cdef index total = conditions.size, size, i
        cdef list owner = []
        cdef index* source = scratch_offsets(owner, total)
        self.conditions, self.size = conditions, total
        self.places, self.factors = new_offsets(total), new_reals(total)
        self.place, self.factor = offsets(self.places, total), reals(self.factors, total)
        cdef int* folded_by = scratch_ints(owner, total, 0)
        find_folds(conditions, folded_by)
        self.reduced_size = size = self.arrange(folded_by, source)
        cdef cnp.ndarray q = new_reals(size)
        cdef double* constant = reals(q, size)
        for i in range(size):
            constant[i] = conditions.constant[source[i]] * self.factor[source[i]]
        if (earlier is not None and earlier.conditions.matrix is conditions.matrix
                and memcmp(earlier.place, self.place, total * sizeof(index)) == 0):
            self.reduced = ConeProblem(earlier.reduced.matrix, q, earlier.reduced.cones)
        else:
            self.reduced = ConeProblem(self.matrix(source), q, self.cones(source, folded_by))

    cdef index arrange(self, const int* folded_by, index* source) except -1:
        """Fill `place`, `factor` and their inverse `source`. Returns the size of z."""
        cdef Csr matrix = self.conditions.matrix
        cdef index n = self.conditions.variables, size = 0, i, j
        for j in range(n):
            if not folded_by[j]:
                self.place[j], self.factor[j], source[size], size = size, 1, j, size + 1
        for i in range(n, self.size):
            if folded_by[i]:
                j = matrix.column[matrix.start[i]]
                self.place[j], self.factor[j] = size, 1 / matrix.value[matrix.start[i]]
                source[size], size = j, size + 1
        for i in range(n, self.size):
            if not folded_by[i] and self.conditions.kind[i] != UNBOUND:
                self.place[i], self.factor[i], source[size], size = size, 1, i, size + 1
        for i in range(n, self.size):
            if folded_by[i]:
                self.place[i], self.factor[i] = size + self.place[matrix.column[matrix.start[i]]], 1
        return size

    cdef Product cones(self, const index* source, const int* folded_by):
        cdef index size = self.reduced_size, k, row
        cdef cnp.ndarray kinds = zeros(size, cnp.NPY_INT8), heads = zeros(size, cnp.NPY_BOOL)
        cdef signed char* kind = codes(kinds, size)
        cdef unsigned char* head = flags(heads, size)
        for k in range(size):
            row = folded_by[source[k]] or source[k]
            kind[k], head[k] = self.conditions.kind[row], self.conditions.head[row]
        return Product(Layout(kinds, heads))

    cdef Csr matrix(self, const index* source):
        """It is written by columns, whose entries need no order, and then transposed."""
        cdef Csr whole = self.conditions.matrix
        cdef index size = self.reduced_size, n = self.conditions.variables, count = 0, k, i, j, p
        cdef Csr columns = allocate(size, size, whole.nnz)
        for k in range(size):
            i = source[k]
            for p in range(whole.start[i], whole.start[i + 1]):
                j = whole.column[p]
                if self.place[j] < size and self.factor[j] != 0:
                    # A column is its row, negated where a variable meets a multiplier.
                    columns.column[count] = self.place[j]
                    columns.value[count] = whole.value[p] * (self.factor[i] * self.factor[j]) * (
                        1 if (i < n) == (j < n) else -1)
                    count += 1
            columns.start[k + 1] = count
        columns.nnz = count
        return columns.transposed()

    cdef void restore(self, const double* x, const double* s, double* x_out,
                      double* s_out) noexcept nogil:
        """(x, y). The verifier finds the slacks."""
        cdef index size = self.reduced_size, i, at
        for i in range(self.size):
            at = self.place[i]
            x_out[i] = 0 if not self.factor[i] else self.factor[i] * (
                x[at] if at < size else s[at - size])

    def restore_point(self, point):
        z, n = Link.restore_point(self, point).x, self.conditions.variables
        return ProgramPoint(z[:n], z[n:])

    def restore_ray(self, ray):
        """x followed by y. A folded row's multiplier is whatever brings Aᵀy nearest to zero."""
        cdef index n = self.conditions.variables
        multipliers, slack = ray.copy(), np.zeros(ray.size)
        multipliers[:n] = 0
        if self.variable_cones is None:
            self.variable_cones = Product(self.reduced.layout.take(np.arange(n)))
        matrix, cones = self.reduced.matrix, self.variable_cones
        image, leeway = matrix.dot(multipliers)[:n], LEEWAY * matrix.terms(multipliers)[:n]
        # Projecting on a curved cone spreads rounding, even to entries without terms.
        is_curved = cones.layout.kinds > NONNEG
        nearest = cones.project(np.where(is_curved & (abs(image) <= leeway), 0, image))
        slack[:n] = np.where(is_curved, nearest.clip(image - leeway, image + leeway), nearest)
        return Link.restore_point(self, (ray, slack)).x

    def reduce_point(self, point):
        """The slacks of the rows that are not folded are those of the present data."""
        cdef index size = self.reduced_size, n = self.conditions.variables
        both, is_used = np.zeros(2 * size), self.factors != 0
        both[self.places[is_used]] = np.concatenate(point)[is_used] / self.factors[is_used]
        both[size + n:] = self.reduced.cones.project(self.reduced.slack(both[:size]))[n:] * (
            self.reduced.layout.kinds[n:] >= NONNEG)
        return Point(both[:size], both[size:])


cdef int find_folds(Conditions conditions, int* folded_by) except -1:
    """Finds the blocks that read sᵢ = −aᵢxⱼ, each j used by no other such row.

    `folded_by` gets that row at both i and j, and stays 0 elsewhere.
    """
    cdef Csr matrix = conditions.matrix
    cdef index n = conditions.variables, i, p, first, end
    cdef list owner = []
    cdef int* schur_uses = scratch_ints(owner, n, 0)
    cdef int* is_schur = scratch_ints(owner, len(CONE_TYPES), 0)
    cdef const signed char* kind = conditions.kind
    cdef int is_curved
    for i in range(len(CONE_TYPES) if not conditions.is_polyhedral else 0):
        is_schur[i] = CONE_TYPES[i]._has_schur_form
    for i in range(n, conditions.size):
        for p in range(matrix.start[i], matrix.start[i + 1] if is_schur[kind[i]] else 0):
            schur_uses[matrix.column[p]] += 1
    for is_curved in range(1, -1, -1):  # a larger cone has the first claim on its variables
        first = conditions.size
        while first > n:
            end, first = first, first - 1
            while first > n and not conditions.head[first]:
                first -= 1
            if kind[first] < ORTHANT or (kind[first] > ORTHANT) != is_curved:
                continue
            for i in range(first, end):
                p = matrix.start[i]
                # A variable of a matrix inequality must stay in its Schur complement.
                if (matrix.start[i + 1] != p + 1 or conditions.constant[i] != 0
                        or folded_by[matrix.column[p]]
                        or schur_uses[matrix.column[p]] != is_schur[kind[i]]):
                    for p in range(first, i):
                        folded_by[p] = folded_by[matrix.column[matrix.start[p]]] = 0
                    break
                folded_by[i] = folded_by[matrix.column[p]] = i
    return 0
