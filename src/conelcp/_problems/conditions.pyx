"""A program's optimality conditions, which are a complementarity problem."""
cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY
from libc.string cimport memcmp

from conelcp._cones.product cimport Product
from conelcp._linalg.arrays cimport (
    codes, flags, index, length, new_reals, reals, scratch_reals, zeros,
)

from conelcp._cones.base import FREE, NONNEG, ZERO, Layout
from conelcp._linalg.csr import saddle
from conelcp._problems.complementarity import ConeProblem
from conelcp._problems.program import INFINITE

cnp.import_array()

cdef signed char ANY = FREE, NONE = ZERO, ORTHANT = NONNEG
cdef double NO_LIMIT = INFINITE


@cython.final
cdef class Conditions:
    """z = (x, y) ∈ Rⁿ × K* ⊥ Mz + q, with M = [P Aᵀ; −A 0] and q = (c, b).

    A multiplier is free on an equation. A row that binds nothing, because it is `Free` or has no
    limit, has the multiplier 0 and no constant.
    """

    def __init__(self, program, Conditions earlier=None):
        """`earlier` lends its matrix and its cones, where they are the same."""
        cdef index n = length(program.c), m = length(program.b), size = n + m, i
        cdef double* c = reals(program.c, n)
        cdef double* b = reals(program.b, m)
        cdef signed char* given = codes(program.layout.kinds, m)
        cdef unsigned char* begins = flags(program.layout.heads, m)
        self.program, self.variables, self.size, self.owner = program, n, size, []
        self.q, self.kinds = new_reals(size), zeros(size, cnp.NPY_INT8)
        self.heads, self.is_polyhedral = zeros(size, cnp.NPY_BOOL), True
        self.constant, self.kind = reals(self.q, size), codes(self.kinds, size)
        self.head, self.lower = flags(self.heads, size), scratch_reals(self.owner, 2 * size)
        self.upper = self.lower + size
        cdef signed char* kind = self.kind
        for i in range(size):
            if i < n or given[i - n] == NONE:
                kind[i] = ANY
            elif given[i - n] == ANY or (given[i - n] == ORTHANT and b[i - n] >= NO_LIMIT):
                kind[i] = NONE
            else:
                kind[i] = given[i - n]
            self.head[i] = i < n or begins[i - n]
            self.constant[i] = c[i] if i < n else 0 if kind[i] == NONE else b[i - n]
            self.lower[i] = 0 if kind[i] == NONE or kind[i] == ORTHANT else -INFINITY
            self.upper[i] = 0 if kind[i] == NONE else INFINITY
            self.is_polyhedral &= self.head[i]
        if (earlier is not None and earlier.program.P is program.P
                and earlier.program.A is program.A and earlier.size == size
                and memcmp(earlier.kind, kind, size) == 0):
            self.matrix, self.known_cones = earlier.matrix, earlier.known_cones
        else:
            self.matrix = saddle(program.P, program.A)
        if self.matrix.rows != size:
            raise ValueError("the program's matrices and vectors differ in size")

    @property
    def cones(self):
        if self.known_cones is None:
            self.known_cones = Product(Layout(self.kinds, self.heads))
        return self.known_cones

    @property
    def problem(self):
        return ConeProblem(self.matrix, self.q, self.cones)
