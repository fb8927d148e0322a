"""Assembles and factors the matrix of the Newton system, M + D with D = W⁻ᵀGW⁻¹.

Variables E whose own block of M is zero are eliminated, which leaves for the kept ones K

    J (M_KK + D_K + M_EKᵀ D_E⁻¹ M_EK + ρI)

The signs J make it symmetric where they can, and ρ gives it diagonal pivots in any order. This
one matrix is the general form, the quasi-definite KKT form without its bounds, and the Schur form.
Rotated second-order cones enter it in the coordinates of `light_cone.pyx`.
"""
cimport numpy as cnp
from libc.math cimport M_SQRT1_2, fabs
from libc.string cimport memcpy, memset

from conelcp._cones.algebra cimport NT, SCALE_S, Algebra, SearchDirection
from conelcp._cones.product cimport ELIMINATED, Product
from conelcp._linalg.arrays cimport (
    codes, copy, index, ints, length, new_ints, new_reals, reals, scratch_ints, scratch_offsets,
    scratch_reals,
)
from conelcp._linalg.csr cimport Csr
from conelcp._newton.structure cimport has_unequal_pair, is_symmetric

import numpy as np

from conelcp._base.stopping import raise_postponed
from conelcp._cones.base import FREE
from conelcp._linalg.backends import GramFactor, PivotingFactor, make_factor
from conelcp._linalg.csr import mixed_rows
from conelcp._newton.light_cone import find_partners
from conelcp._newton.structure import assign_roles, is_bipartite, signature

cnp.import_array()

# ρ to begin with. Rows with a positive diagonal of their own get only a share of it: those in a
# cone, and those of a Schur complement, whose true entries can be far smaller than any fixed ρ.
cdef double FIRST_REGULARISATION = 1e-10
cdef double CONE_SHARE = 1e-8
cdef double SCHUR_SHARE = 1e-14
# A diagonal entry of M raises its row's share, to cover the rounding of a singular M.
cdef double DIAGONAL_SHARE = 1e-4
# The cones' diagonal entries grow by this share, which outweighs the rounding in their blocks.
cdef double RELATIVE_REGULARISATION = 1e-14
# The most flops that an orthogonal factorisation of the Schur form may take.
cdef double ORTHOGONAL_FLOPS = 1e11
# The most numbers that it may store, as may the long runs of refinement that stand in for it.
SCHUR_NUMBERS = 8e7


cdef inline int row_of(NewtonMatrix matrix, int coordinate) noexcept nogil:
    """A cone's extra rows are numbered from n, and come after the kept variables."""
    if coordinate < matrix.n:
        return matrix.place[coordinate]
    return coordinate - matrix.n + matrix.kept_count


cdef inline bint is_schur(Algebra algebra) noexcept nogil:
    return algebra.eliminated and not algebra.is_flat


cdef int stop() except -1 with gil:
    raise_postponed()
    return 0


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
        self.signs = signs if self.symmetric else new_reals(n)
        for i in range(0 if self.symmetric else n):
            reals(self.signs, n)[i] = 1
        self.bipartite = self.symmetric and is_bipartite(matrix, self.signs)
        partners = find_partners(matrix, layout) if fixed and direction == NT else None
        self.n, self.matrix, self.owner, self.sign = n, matrix, [partners], reals(self.signs, n)
        if partners is not None:
            transposed = mixed_rows(mixed_rows(matrix, partners, M_SQRT1_2).transposed(), partners,
                                    M_SQRT1_2)
            matrix, self.partner = transposed.transposed(), ints(partners, n)
        roles = assign_roles(matrix, transposed, layout, self.signs, fixed,
                             fixed and direction == NT)
        self.mixed, self.cones = matrix, Product(layout, roles, direction)
        for algebra in self.cones.algebras:
            (<Algebra>algebra).partner = self.partner
        self.schur_algebras = [algebra for algebra in self.cones.algebras
                               if is_schur(<Algebra>algebra)]
        self.has_schur_form = bool(self.schur_algebras)
        self.kept, self.place = scratch_ints(self.owner, n, 0), scratch_ints(self.owner, n, -1)
        self.share, self.regularisation = scratch_reals(self.owner, 2 * n), FIRST_REGULARISATION
        self.least_share = self.share + n
        cdef signed char* role = codes(roles, n)
        cdef signed char* kind = codes(layout.kinds, n)
        cdef int free = FREE
        for i in range(n):
            if not role[i] & ELIMINATED:
                self.kept[self.kept_count], self.place[i] = i, self.kept_count
                self.least_share[self.kept_count] = 1 if kind[i] == free else CONE_SHARE
                self.kept_count += 1
        self.lay_out()
        self.take_values()
        self.factors = make_factor(self.rows, self.columns, self.pivot_signs, self.symmetric)

    cdef index copy_matrix(self, int* rows, int* columns, double* values) noexcept nogil:
        """Write J M_KK, one triangle of it if symmetric, as triplets; NULL arrays just count."""
        cdef index k, p, i, count = 0
        cdef int j
        for k in range(self.kept_count):
            i = self.kept[k]
            for p in range(self.mixed.start[i], self.mixed.start[i + 1]):
                j = self.place[self.mixed.column[p]]
                if j > k and self.symmetric:
                    break
                if j >= 0:
                    if rows != NULL:
                        rows[count], columns[count] = k, j
                    if values != NULL:
                        if j == k:
                            self.share[k] = max(self.share[k],
                                                DIAGONAL_SHARE * fabs(self.mixed.value[p]))
                        values[count] = self.sign[i] * self.mixed.value[p]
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
            pattern = algebra.pattern(self.mixed, self.n + len(extra_signs))
            extra_signs += [algebra.sign * sign for sign in pattern[2]]
            patterns.append(pattern)
            self.cone_count += algebra.entry_count
            if not self.symmetric:
                k = length(pattern[0])
                given_rows, given_columns = ints(pattern[0], k), ints(pattern[1], k)
                for p in range(k):
                    mirrors += given_rows[p] != given_columns[p]
        self.order = self.kept_count + len(extra_signs)
        self.own_count = self.copy_matrix(NULL, NULL, NULL)
        count = self.own_count + self.kept_count + self.cone_count + mirrors
        self.rows, self.columns = new_ints(count), new_ints(count)
        self.value = scratch_reals(self.owner, count)
        self.pivot_signs = new_reals(self.order)
        self.row = rows = ints(self.rows, count)
        self.column = columns = ints(self.columns, count)
        count = self.copy_matrix(rows, columns, NULL)
        cdef double* pivot_sign = reals(self.pivot_signs, self.order)
        for k in range(self.order):
            if k < self.kept_count:
                rows[count] = columns[count] = k
                count += 1
                pivot_sign[k] = self.sign[self.kept[k]]
            else:
                pivot_sign[k] = extra_signs[k - self.kept_count]
        for algebra, pattern in zip(self.cones.algebras, patterns):
            k, schur = length(pattern[0]), is_schur(algebra)
            given_rows, given_columns = ints(pattern[0], k), ints(pattern[1], k)
            for p in range(k):
                rows[count] = row_of(self, given_rows[p])
                columns[count] = row_of(self, given_columns[p])
                if schur:
                    self.least_share[rows[count]] = SCHUR_SHARE
                count += 1
        self.mirror, self.mirror_count = scratch_offsets(self.owner, mirrors), mirrors
        k = count
        for p in range(k - self.cone_count if mirrors else k, k):
            if rows[p] != columns[p]:
                rows[count], columns[count], self.mirror[count - k] = columns[p], rows[p], p
                count += 1
        return 0

    def update(self, cnp.ndarray data):
        """Take new values for M's pattern. False, with nothing changed, if they lack the
        symmetry that this matrix relies on."""
        cdef Csr matrix = self.matrix.with_data(data), transposed
        cdef Algebra algebra
        cdef bint eliminates = self.kept_count < self.n
        if self.schur_algebras or self.partner != NULL:  # their plans depend on the values
            return False
        if self.symmetric or eliminates:
            transposed, layout = matrix.transposed(), self.cones.layout
            if self.symmetric and not np.array_equal(signature(matrix, transposed, layout),
                                                     self.signs):
                return False
            roles = assign_roles(matrix, transposed, layout, self.signs, True, False)
            if eliminates and not np.array_equal(roles, self.cones.roles):
                return False
        self.matrix = self.mixed = matrix
        self.take_values()
        for algebra in self.cones.algebras:
            if algebra.eliminated:
                algebra.pattern(matrix, 0)
        return True

    cdef void take_values(self) noexcept nogil:
        """Read M again. Its new values must have the symmetry that this matrix relies on."""
        copy(self.share, self.least_share, self.kept_count)
        self.copy_matrix(NULL, NULL, self.value)

    cdef bint reload_values(self) noexcept nogil:
        """Become what a new matrix would be, now that a full M has been overwritten in place.

        False if a new one might differ in structure.
        """
        cdef index i
        for i in range(self.n):
            if self.sign[i] < 0:
                return False
        if not (is_symmetric(self.matrix) if self.symmetric else has_unequal_pair(self.matrix)):
            return False
        self.regularisation = FIRST_REGULARISATION
        self.take_values()
        return True

    cdef int refactor(self) except -1 nogil:
        cdef double* values = self.value
        cdef index k, p, first = self.own_count, end
        cdef double sign, grown = 1 if self.is_orthogonal else 1 + RELATIVE_REGULARISATION
        cdef void* algebra
        for p in range(self.kept_count):
            values[first + p] = self.sign[self.kept[p]] * self.share[p] * self.regularisation
        first += self.kept_count
        for k in range(self.cones.members):
            algebra = self.cones.member[k]
            end, sign = first + (<Algebra>algebra).entry_count, 1
            if self.symmetric and ((<Algebra>algebra).sign < 0) != (<Algebra>algebra).eliminated:
                sign = -1
            if self.is_orthogonal and is_schur(<Algebra>algebra):
                memset(values + first, 0, (end - first) * sizeof(double))
            else:
                (<Algebra>algebra).entries(values + first)
                if (<Algebra>algebra).stopped:
                    stop()
                for p in range(first, end):
                    values[p] *= sign * grown if self.row[p] == self.column[p] else sign
            first = end
        for p in range(self.mirror_count):
            values[first + p] = values[self.mirror[p]]
        if self.is_orthogonal:
            self.set_root()
        self.replaced = self.factors.decompose(values)
        return 0

    cdef int set_root(self) except -1 with gil:
        """B = Wᵀ M_EK over the matrix blocks, so that BᵀB is their Schur complement."""
        cdef Csr by_column = self.mixed.transposed()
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
        self.factors.root = result.T
        return 0

    cdef bint use_pivoting(self) except -1 with gil:
        """Change to an LU with pivoting, if the last factorisation lacked diagonal pivots."""
        if self.factors.pivots or not self.replaced:
            return False
        self.factors = PivotingFactor(self.order, self.rows, self.columns, self.symmetric)
        return True

    cdef bint use_orthogonal_schur(self) except -1 with gil:
        """Change to a QR factorisation of the Schur form, if there is one and it is affordable."""
        signs = {algebra.sign for algebra in self.schur_algebras}
        cdef double numbers = (self.n + 4.0 * self.order) * self.order
        if (len(signs) != 1 or not self.symmetric or self.is_orthogonal
                or numbers > SCHUR_NUMBERS or 2 * numbers * self.order > ORTHOGONAL_FLOPS):
            return False
        self.factors = GramFactor(self.order, self.rows, self.columns, -signs.pop())
        self.is_orthogonal = True
        return True
