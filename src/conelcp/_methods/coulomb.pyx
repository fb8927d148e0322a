"""Coulomb's law as the methods see it: the term ‖s_T‖ added to each cone's s_N."""
cimport cython
cimport numpy as cnp
from libc.math cimport sqrt

from conelcp._linalg.arrays cimport add_multiple, copy, copy_of, index, inner, reals, scratch_reals
from conelcp._linalg.csr cimport Csr
from conelcp._methods.equations cimport Equations
from conelcp._newton.system cimport NewtonSystem

import numpy as np

from conelcp._linalg.matrices import assemble, triplets

cnp.import_array()


@cython.final
cdef class CoulombEquations(Equations):
    """Mx + q = s − ‖s_T‖e_N, multiplied through by I + e_N nᵀ with n = s_T/‖s_T‖.

    That leaves s alone on the right, and makes the Newton matrix (I + e_N nᵀ) M.
    """

    cdef Csr matrix     # M itself; the Newton system has a copy that changes
    cdef double* slip   # n

    is_linear = False

    @staticmethod
    def newton_pattern(matrix, layout):
        """Adds explicit zeros to each normal row, wherever a tangential row of it has an entry."""
        rows, columns, values = triplets(matrix)
        heads = np.flatnonzero(layout.heads)[layout.block_numbers]
        room = (heads[rows], columns, np.zeros(values.size))
        return assemble((matrix.rows, matrix.rows), [(rows, columns, values), room],
                        keep_zeros=True)

    def __init__(self, NewtonSystem newton not None, q):
        Equations.__init__(self, newton, q)
        self.matrix = newton.matrix.with_data(newton.matrix.data.copy())
        self.slip, self.separable = scratch_reals(self.owner, self.n), False

    cdef void find_slips(self, const double* s) noexcept nogil:
        cdef index end = self.n, i, k
        cdef double speed
        for i in range(self.n - 1, -1, -1):
            if self.cones.head[i]:
                speed = sqrt(inner(s + i + 1, s + i + 1, end - i - 1))
                for k in range(i + 1, end):
                    self.slip[k] = s[k] / speed if speed > 0 else 0
                end = i

    cdef void mix(self, double* v, bint transposed) noexcept nogil:
        """v ← (I + e_N nᵀ) v, or the transpose."""
        cdef index i, normal = 0
        for i in range(self.n):
            if self.cones.head[i]:
                normal = i
            elif transposed:
                v[i] += self.slip[i] * v[normal]
            else:
                v[normal] += self.slip[i] * v[i]

    cdef void evaluate(self, const double* x, const double* s, double* out) noexcept nogil:
        cdef index i
        for i in range(self.n):
            out[i] = self.matrix.row_dot(i, x) + self.constant[i]
        self.find_slips(s)
        self.mix(out, False)
        add_multiple(out, -1, s, self.n)

    cdef int linearise(self, const double* x, const double* s) except -1 nogil:
        cdef double* mixed = self.newton.matrix.value
        cdef const int* column = self.matrix.column
        cdef index i, p, at, normal = 0
        self.find_slips(s)
        copy(mixed, self.matrix.value, self.matrix.nnz)
        for i in range(self.n):
            if self.cones.head[i]:
                normal = i
                continue
            at = self.matrix.start[normal]
            for p in range(self.matrix.start[i], self.matrix.start[i + 1]):
                while at < p and column[at] != column[p]:
                    at += 1
                mixed[at] += self.slip[i] * self.matrix.value[p]
        self.newton.take_values()
        return self.newton.decompose()

    def sensitivity(self, cnp.ndarray s, cnp.ndarray change, transposed=False):
        cdef cnp.ndarray result = copy_of(reals(change, self.n), self.n)
        self.find_slips(reals(s, self.n))
        self.mix(reals(result, 0), transposed)
        return result
