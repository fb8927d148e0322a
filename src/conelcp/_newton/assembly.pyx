"""Assembles and factors the matrix of the Newton system, M + D with D = W⁻ᵀGW⁻¹.

Variables E whose own block of M is zero are eliminated, which leaves for the kept ones K

    J (M_KK + D_K + M_EKᵀ D_E⁻¹ M_EK + ρI)

The signs J make it symmetric where they can, and ρ gives it diagonal pivots in any order. This
one matrix is the general form, the quasi-definite KKT form without its bounds, and the Schur form.
"""
cimport numpy as cnp
from libc.math cimport fabs
from libc.string cimport memcpy, memset

from conelcp._cones.algebra cimport NT, SCALE_S, Algebra, SearchDirection
from conelcp._cones.product cimport ELIMINATED, Product
from conelcp._linalg.arrays cimport (
    codes, index, ints, length, new_ints, new_reals, offsets, reals, scratch_ints, scratch_reals,
)
from conelcp._linalg.csr cimport Csr

import numpy as np

from conelcp._cones.base import FREE
from conelcp._linalg.backends import GramFactor, PivotingFactor, make_factor
from conelcp._newton.structure import assign_roles, is_bipartite, signature

cnp.import_array()

# ρ to begin with. Rows with a positive diagonal of their own get only a share of it: those in a
# cone, and those of a Schur complement, whose true entries can be far smaller than any fixed ρ.
FIRST_REGULARISATION = 1e-10
cdef double CONE_SHARE = 1e-8
cdef double SCHUR_SHARE = 1e-14
# A diagonal entry of M raises its row's share, to cover the rounding of a singular M.
cdef double DIAGONAL_SHARE = 1e-4
# The cones' diagonal entries grow by this share, which outweighs the rounding in their blocks.
cdef double RELATIVE_REGULARISATION = 1e-14
# The most flops, and numbers, that an orthogonal factorisation of the Schur form may take.
cdef double ORTHOGONAL_FLOPS = 1e11
cdef double ORTHOGONAL_NUMBERS = 4e7


cdef inline int row_of(NewtonMatrix matrix, int coordinate) noexcept nogil:
    """A cone's extra rows are numbered from n, and come after the kept variables."""
    if coordinate < matrix.n:
        return matrix.place[coordinate]
    return coordinate - matrix.n + matrix.kept_count


cdef class NewtonMatrix:
    def __init__(self, Csr matrix not None, layout, SearchDirection direction=NT,
                 bint fixed=True):
        """`fixed=False` assumes nothing of M's values, so that `update` can take any."""
        cdef Csr transposed = matrix.transposed() if fixed else matrix
        cdef index i, n = length(layout.kinds)
        if not matrix.rows == matrix.columns == n:
            raise ValueError("the matrix and the cones differ in size")
        signs = signature(matrix, transposed, layout) if fixed else None
        self.symmetric = signs is not None
        self.signs = signs if self.symmetric else np.ones(n)
        self.bipartite = self.symmetric and is_bipartite(matrix, self.signs)
        roles = assign_roles(matrix, transposed, layout, self.signs, fixed,
                             fixed and direction == NT)
        self.n, self.matrix, self.owner, self.sign = n, matrix, [], reals(self.signs, n)
        self.cones = Product(layout, roles, direction)
        self.schur_algebras = [algebra for algebra in self.cones.algebras
                               if algebra.eliminated and algebra.rank < algebra.sizes.sum()]
        self.kept, self.place = scratch_ints(self.owner, n, 0), scratch_ints(self.owner, n, -1)
        self.share, self.regularisation = scratch_reals(self.owner, n), FIRST_REGULARISATION
        cdef signed char* role = codes(roles, n)
        cdef signed char* kind = codes(layout.kinds, n)
        cdef int free = FREE
        for i in range(n):
            if not role[i] & ELIMINATED:
                self.kept[self.kept_count], self.place[i] = i, self.kept_count
                self.share[self.kept_count] = 1 if kind[i] == free else CONE_SHARE
                self.kept_count += 1
        self.lay_out()
        self.factors = make_factor(self.rows, self.columns, self.pivot_signs, self.symmetric)

    cdef index copy_matrix(self, int* rows, int* columns, double* values) noexcept nogil:
        """Write J M_KK, one triangle of it if symmetric, as triplets; NULL arrays just count."""
        cdef index k, p, i, count = 0
        cdef int j
        for k in range(self.kept_count):
            i = self.kept[k]
            for p in range(self.matrix.start[i], self.matrix.start[i + 1]):
                j = self.place[self.matrix.column[p]]
                if j > k and self.symmetric:
                    break
                if j >= 0:
                    if rows != NULL:
                        rows[count], columns[count] = k, j
                    if j == k:
                        self.share[k] = max(self.share[k],
                                            DIAGONAL_SHARE * fabs(self.matrix.value[p]))
                    if values != NULL:
                        values[count] = self.sign[i] * self.matrix.value[p]
                    count += 1
        return count

    cdef int lay_out(self) except -1:
        """Triplets, in order: M, ρI, each algebra's entries, and their mirror images for an LU."""
        cdef Algebra algebra
        cdef list patterns = [], extra_signs = []
        cdef index p, k, count, mirrors = 0
        cdef bint schur
        cdef int* rows
        cdef int* columns
        cdef int* given_rows
        cdef int* given_columns
        for algebra in self.cones.algebras:
            pattern = algebra.pattern(self.matrix, self.n + len(extra_signs))
            extra_signs += [algebra.sign * sign for sign in pattern[2]]
            patterns.append(pattern)
            self.cone_count += algebra.entry_count
            if not self.symmetric:
                mirrors += np.count_nonzero(pattern[0] != pattern[1])
        self.order = self.kept_count + len(extra_signs)
        self.own_count = self.copy_matrix(NULL, NULL, NULL)
        count = self.own_count + self.kept_count + self.cone_count + mirrors
        self.rows, self.columns, self.values = new_ints(count), new_ints(count), new_reals(count)
        self.pivot_signs = new_reals(self.order)
        rows, columns = ints(self.rows, count), ints(self.columns, count)
        count = self.copy_matrix(rows, columns, reals(self.values, count))
        cdef double* pivot_sign = reals(self.pivot_signs, self.order)
        for k in range(self.order):
            if k < self.kept_count:
                rows[count] = columns[count] = k
                count += 1
                pivot_sign[k] = self.sign[self.kept[k]]
            else:
                pivot_sign[k] = extra_signs[k - self.kept_count]
        for algebra, pattern in zip(self.cones.algebras, patterns):
            k, schur = length(pattern[0]), algebra in self.schur_algebras
            given_rows, given_columns = ints(pattern[0], k), ints(pattern[1], k)
            for p in range(k):
                rows[count] = row_of(self, given_rows[p])
                columns[count] = row_of(self, given_columns[p])
                if schur:
                    self.share[rows[count]] = SCHUR_SHARE
                count += 1
        self.mirrored = np.empty(mirrors, np.intp)
        cdef index* mirrored = offsets(self.mirrored, mirrors)
        k = count
        for p in range(k - self.cone_count if mirrors else k, k):
            if rows[p] != columns[p]:
                rows[count], columns[count], mirrored[count - k] = columns[p], rows[p], p
                count += 1
        return 0

    def update(self, cnp.ndarray data):
        """Take new values for M's pattern. False, with nothing changed, if they lack the
        symmetry that this matrix relies on."""
        cdef Csr matrix = self.matrix.with_data(data), transposed
        cdef Algebra algebra
        cdef bint eliminates = self.kept_count < self.n
        if self.schur_algebras:  # their plans depend on the values
            return False
        if self.symmetric or eliminates:
            transposed, layout = matrix.transposed(), self.cones.layout
            if self.symmetric and not np.array_equal(signature(matrix, transposed, layout),
                                                     self.signs):
                return False
            roles = assign_roles(matrix, transposed, layout, self.signs, True, False)
            if eliminates and not np.array_equal(roles, self.cones.roles):
                return False
        self.matrix = matrix
        self.copy_matrix(NULL, NULL, reals(self.values, self.own_count))
        for algebra in self.cones.algebras:
            if algebra.eliminated:
                algebra.pattern(matrix, 0)
        return True

    cdef int refactor(self) except -1:
        cdef double* values = reals(self.values, 0)
        cdef int* rows = ints(self.rows, 0)
        cdef int* columns = ints(self.columns, 0)
        cdef index* mirrored = offsets(self.mirrored, 0)
        cdef index p, first = self.own_count
        cdef bint orthogonal = isinstance(self.factors, GramFactor)
        cdef double sign, grown = 1 if orthogonal else 1 + RELATIVE_REGULARISATION
        cdef Algebra algebra
        for p in range(self.kept_count):
            values[first + p] = self.sign[self.kept[p]] * self.share[p] * self.regularisation
        first += self.kept_count
        for algebra in self.cones.algebras:
            sign = -1 if self.symmetric and (algebra.sign < 0) != algebra.eliminated else 1
            if orthogonal and algebra in self.schur_algebras:
                memset(values + first, 0, algebra.entry_count * sizeof(double))
            else:
                with nogil:
                    algebra.entries(values + first)
                    for p in range(first, first + algebra.entry_count):
                        values[p] *= sign * grown if rows[p] == columns[p] else sign
            first += algebra.entry_count
        for p in range(length(self.mirrored)):
            values[first + p] = values[mirrored[p]]
        if orthogonal:
            self.factors.root = self.scaled_constraints()
        self.replaced = self.factors.factor(self.values)
        return 0

    cdef cnp.ndarray scaled_constraints(self):
        """B = Wᵀ M_EK over the matrix blocks, so that BᵀB is their Schur complement."""
        cdef Csr by_column = self.matrix.transposed()
        cdef Algebra algebra
        cdef index k, p, i, run, size, height = 0
        for algebra in self.schur_algebras:
            height += algebra.sizes.sum()
        cdef cnp.ndarray result = np.empty((self.kept_count, height))
        cdef double* out = reals(result, 0)
        cdef list owner = []
        cdef double* column = scratch_reals(owner, self.n)
        cdef double* scaled = scratch_reals(owner, self.n)
        for k in range(self.kept_count):
            i = self.kept[k]
            memset(column, 0, self.n * sizeof(double))
            for p in range(by_column.start[i], by_column.start[i + 1]):
                column[by_column.column[p]] = by_column.value[p]
            for algebra in self.schur_algebras:
                with nogil:
                    algebra.apply(SCALE_S, column, scaled)
                for run in range(algebra.runs):
                    size = algebra.run_end[run] - algebra.run_start[run]
                    memcpy(out, scaled + algebra.run_start[run], size * sizeof(double))
                    out += size
        return result.T

    cdef bint use_pivoting(self) except -1:
        """Change to an LU with pivoting, if the last factorisation lacked diagonal pivots."""
        if self.factors.pivots or not self.replaced:
            return False
        self.factors = PivotingFactor(self.order, self.rows, self.columns, self.symmetric)
        return True

    cdef bint use_orthogonal_schur(self) except -1:
        """Change to a QR factorisation of the Schur form, if there is one and it is affordable."""
        signs = {algebra.sign for algebra in self.schur_algebras}
        cdef double numbers = (self.n + 4.0 * self.order) * self.order
        if (len(signs) != 1 or not self.symmetric or isinstance(self.factors, GramFactor)
                or numbers > ORTHOGONAL_NUMBERS or 2 * numbers * self.order > ORTHOGONAL_FLOPS):
            return False
        self.factors = GramFactor(self.order, self.rows, self.columns, -signs.pop())
        return True
