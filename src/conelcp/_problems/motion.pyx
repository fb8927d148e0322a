"""A friction problem's checked data, and the motion that forces cause, in tiles."""
cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs

from conelcp._linalg.arrays cimport add_multiple, clear, copy, gathered, index, length, reals
from conelcp._linalg.csr cimport Csr
from conelcp._linalg.room cimport kept_ints, kept_reals
from conelcp._linalg.tiled cimport TiledMatrix
from conelcp._linalg.tiled_lu cimport TiledLU
from conelcp._linalg.tiles cimport WIDE
from conelcp._problems.friction_cones cimport FrictionCones

cnp.import_array()

# A pivot of M below this share of its diagonal entry calls for a factorisation that pivots fully.
cdef double LEAST_PIVOT = 1e-9
# Mv = Hr + f must hold to this share of the largest terms in each tile of rows.
cdef double BALANCE = 1e-12


@cython.final
cdef class ContactData:
    """u = Wr + q + compliance · r, or Mv = Hr + f and u = Hᵀv + w + compliance · r.

    Attributes:
        matrix, constant: W and q, or M and w.
        jacobian, f: Hᵀ and f, or None in the local form.
        compliance: None if there is none.
    """

    def __cinit__(self, Csr matrix not None, Csr jacobian, cnp.ndarray f,
                  cnp.ndarray constant not None, cnp.ndarray compliance,
                  FrictionCones cones not None):
        cdef index n = cones.size if jacobian is None else jacobian.columns
        if not (matrix.rows == matrix.columns == n and length(constant) == cones.size
                and (jacobian is None or (jacobian.rows == cones.size and length(f) == n))):
            raise ValueError("the parts of a contact problem differ in size")
        self.matrix, self.jacobian, self.f = matrix, jacobian, f
        self.constant, self.compliance, self.cones = constant, compliance, cones


@cython.final
cdef class Motion:
    """Keeps its memory from one problem to the next."""

    def __cinit__(self):
        self.kept, self.mass = [None] * 3, TiledLU()
        self.matrix, self.jacobian = TiledMatrix(), TiledMatrix()

    cdef int load(self, ContactData data) except -1:
        """Returns whether the motion can be found: M must be safely regular."""
        cdef FrictionCones cones = data.cones
        self.cones, self.is_global, self.body_slots = cones, data.jacobian is not None, 0
        self.constant = kept_reals(self.kept, 0, 3 * cones.slots)
        self.compliance = self.constant + cones.slots
        self.mobility = self.compliance + cones.slots
        cones.pad(reals(data.constant, cones.size), self.constant)
        if data.compliance is None:
            clear(self.compliance, cones.slots)
        else:
            cones.pad(reals(data.compliance, cones.size), self.compliance)
        cdef bint is_regular = True
        if self.is_global:
            is_regular = self.load_bodies(data)
        else:
            self.matrix.load(data.matrix, cones.slot, cones.tiles, cones.side, cones.slot,
                             cones.tiles, cones.side)
        self.find_mobility()
        return is_regular

    cdef int load_bodies(self, ContactData data) except -1:
        cdef FrictionCones cones = self.cones
        cdef TiledMatrix M = self.matrix
        cdef index bodies = self.group_freedoms(data.jacobian), i, p, at
        cdef double* f = reals(data.f, self.freedoms)
        self.body_slots = WIDE * bodies
        M.load(data.matrix, self.body_slot, bodies, WIDE, self.body_slot, bodies, WIDE)
        self.jacobian.load(data.jacobian, cones.slot, cones.tiles, cones.side, self.body_slot,
                           bodies, WIDE)
        self.f = kept_reals(self.kept, 1, 3 * self.body_slots)
        self.mass_diagonal, self.impulse = self.f + self.body_slots, self.f + 2 * self.body_slots
        clear(self.f, 2 * self.body_slots)
        for i in range(self.freedoms):
            at = self.body_slot[i]
            self.f[at] = f[i]
            for p in range(M.start[at // WIDE], M.start[at // WIDE + 1]):
                if M.column[p] == at // WIDE:
                    self.mass_diagonal[at] = M.tile(p)[at % WIDE * (WIDE + 1)]
            if not self.mass_diagonal[at] > 0:
                return False
        if not self.mass.covers(bodies, WIDE, M.start, M.column):
            self.mass.analyse(bodies, WIDE, M.start, M.column)
        self.mass.reset()
        self.add_mass(self.mass)
        self.mass.decompose()
        for at in range(self.body_slots):
            if not (LEAST_PIVOT * self.mass_diagonal[at]
                    * fabs(self.mass.inverse_pivot(at // WIDE, at % WIDE)) < 1):
                return False
        return True

    cdef index group_freedoms(self, Csr jacobian) except -1:
        """Divide the velocities into *bodies* of up to six, cut where the fewest rows join them."""
        cdef index n = jacobian.columns, bodies = 0, begin = 0, end, i, p
        if WIDE * n >= 2**31:
            raise ValueError("there are too many velocities")
        self.freedoms, self.body_slot = n, kept_ints(self.kept, 2, 2 * n + 1)
        cdef int* joins = self.body_slot + n  # of velocity i to the one before it
        cdef const int* column = jacobian.column
        for i in range(n + 1):
            joins[i] = 0
        for p in range(1, jacobian.nnz):
            joins[column[p]] += column[p] == column[p - 1] + 1
        while begin < n:
            end = min(begin + WIDE, n)
            for i in range(end - 1, begin, -1):
                end = i if joins[i] < joins[end] else end
            for i in range(begin, end):
                self.body_slot[i] = WIDE * bodies + i - begin
            begin, bodies = end, bodies + 1
        return bodies

    cdef void add_mass(self, TiledLU target) noexcept nogil:
        """Add M, with a mass of 1 in each slot that only pads."""
        cdef index i, p, k
        for i in range(self.matrix.rows):
            for p in range(self.matrix.start[i], self.matrix.start[i + 1]):
                add_multiple(target.tile(i, self.matrix.column[p]), 1, self.matrix.tile(p),
                             WIDE * WIDE)
            for k in range(WIDE):
                if self.mass_diagonal[WIDE * i + k] == 0:
                    target.tile(i, i)[k * (WIDE + 1)] = 1

    cdef void find_mobility(self) noexcept nogil:
        """The translations of a contact share one value, so that a round cone stays round."""
        cdef index side = self.cones.side, shared = min(self.cones.dimension, 3), i, p, k, j
        cdef double* own
        cdef double* tile
        cdef double* weight
        cdef double* inverse_mass = self.impulse
        cdef double total, top = 0
        clear(self.mobility, self.cones.slots)
        for j in range(self.body_slots):
            inverse_mass[j] = 1 / self.mass_diagonal[j] if self.mass_diagonal[j] else 0
        for i in range(self.cones.tiles):
            own = self.mobility + i * side
            if self.is_global:
                for p in range(self.jacobian.start[i], self.jacobian.start[i + 1]):
                    tile = self.jacobian.tile(p)
                    weight = inverse_mass + self.jacobian.column[p] * WIDE
                    for k in range(side):
                        total = 0
                        for j in range(WIDE):
                            total += tile[k * WIDE + j] * tile[k * WIDE + j] * weight[j]
                        own[k] += total
            else:
                for p in range(self.matrix.start[i], self.matrix.start[i + 1]):
                    for k in range(side if self.matrix.column[p] == i else 0):
                        own[k] = fabs(self.matrix.tile(p)[k * side + k])
            if i * side >= self.cones.first:
                total = 0
                for k in range(shared):
                    total += own[k]
                for k in range(shared):
                    own[k] = total / shared
            for k in range(side):
                top = max(top, own[k])
        for i in range(self.cones.slots):
            if not 0 < self.mobility[i] < INFINITY:  # a row that moves nothing
                self.mobility[i] = top or 1

    cdef void move(self, const double* r, double* v, double* u) noexcept nogil:
        """The velocities v, in the global form, and u."""
        cdef index i
        for i in range(self.cones.slots):
            u[i] = self.constant[i] + self.compliance[i] * r[i]
        if self.is_global:
            copy(v, self.f, self.body_slots)
            self.jacobian.add_transposed_times(r, v)
            self.mass.substitute(v)
            self.jacobian.add_times(1, v, u)
        else:
            self.matrix.add_times(1, r, u)

    cdef bint is_balanced(self, const double* r, const double* v) noexcept nogil:
        """Whether Mv = Hr + f holds to rounding, which shows that the factors of M are sound."""
        cdef index i, p, k, j
        cdef double terms, term
        if not self.is_global:
            return True
        copy(self.impulse, self.f, self.body_slots)
        self.jacobian.add_transposed_times(r, self.impulse)
        self.matrix.add_times(-1, v, self.impulse)
        for i in range(self.matrix.rows):
            terms = 0
            for p in range(self.matrix.start[i], self.matrix.start[i + 1]):
                for j in range(WIDE):
                    term = 0
                    for k in range(WIDE):
                        term += fabs(self.matrix.tile(p)[k * WIDE + j])
                    terms += term * fabs(v[self.matrix.column[p] * WIDE + j])
            for k in range(WIDE):
                if not fabs(self.impulse[i * WIDE + k]) <= BALANCE * terms:
                    return False
        return True

    cdef cnp.ndarray unpadded(self, const double* v):
        return gathered(v, self.body_slot, self.freedoms)


def mobility_of(ContactData data not None):
    """About the diagonal of W, in either form."""
    cdef Motion motion = Motion()
    motion.load(data)
    return data.cones.unpadded(motion.mobility)
