"""Schur complements ⟨Aᵢ, G Aⱼ G⟩ of sparse symmetric or Hermitian constraints Aᵢ.

As in SDPA (Fujisawa, Kojima and Nakata, 1997), the constraints of a block are sorted by their
number of entries, and each meets the sparser ones either entry by entry or through a dense G Aⱼ G,
whichever costs less. A constraint is stored as T, with A = T + Tᴴ.
"""
cimport cython
cimport numpy as cnp
from libc.string cimport memcpy, memset

from conelcp._linalg.arrays cimport index, offsets, reals, scratch_ints
from conelcp._linalg.squares cimport Squares

import numpy as np

from conelcp._base.errors import require_memory
from conelcp._base.stopping import FLOPS_BETWEEN_CHECKS, checkpoint, postpone

cnp.import_array()

ctypedef fused scalar:
    double
    double complex

# How many multiplications of a matrix product cost what one pair of sparse entries does.
cdef double DENSE_ADVANTAGE = 24
# The work between checkpoints, where it can be read without the GIL.
cdef double CHECK_FLOPS = FLOPS_BETWEEN_CHECKS


cdef bint should_stop() noexcept with gil:
    """An algebra's methods cannot raise, so the Newton system raises for them."""
    try:
        checkpoint()
    except BaseException as error:
        postpone(error)
        return True
    return False


cdef inline scalar conjugate(scalar value) noexcept nogil:
    if scalar is double:
        return value
    else:
        return value.conjugate()


cdef inline double real_dot(scalar a, scalar b) noexcept nogil:
    if scalar is double:
        return a * b
    else:
        return a.real * b.real + a.imag * b.imag


cdef void sandwich(SchurPlan plan, Squares squares, index j, index k, scalar* g, scalar* value,
                   scalar* spare) noexcept nogil:
    """The first k² numbers of `spare` become G Tⱼ G, from the columns that Tⱼ touches."""
    cdef scalar* left = spare + k * k
    cdef scalar* right = left + k * k
    cdef index p, i, column, used = 0
    for p in range(plan.first_entry[j], plan.first_entry[j + 1]):
        column = plan.column[p]
        if plan.slot[column] < 0:
            plan.slot[column], plan.touched[used] = used, column
            memset(left + used * k, 0, k * sizeof(scalar))
            memcpy(right + used * k, g + column * k, k * sizeof(scalar))
            used += 1
        for i in range(k):
            left[plan.slot[column] * k + i] += value[p] * g[plan.row[p] * k + i]
    for i in range(used):
        plan.slot[plan.touched[i]] = -1
    squares.multiply(False, True, k, used, <double*>left, <double*>right, <double*>spare)


cdef void scaled_sandwich(SchurPlan plan, Squares squares, index j, index k, scalar* r,
                          scalar* value, scalar* spare) noexcept nogil:
    """The same sum as R (Rᴴ Aⱼ R) Rᴴ. A full Aⱼ often nearly annihilates G's large part, as the
    all-ones matrix does in graph partitioning, and only this order lets that cancel in time."""
    cdef index p, a, b
    memset(spare, 0, k * k * sizeof(scalar))
    for p in range(plan.first_entry[j], plan.first_entry[j + 1]):
        a, b = plan.row[p], plan.column[p]
        spare[b * k + a] += value[p]
        spare[a * k + b] += conjugate(value[p])
    squares.congruence(True, k, <double*>r, <double*>spare, <double*>(spare + k * k))
    squares.congruence(False, k, <double*>r, <double*>spare, <double*>(spare + k * k))
    for b in range(k):
        spare[b * k + b] *= 0.5
        memset(spare + b * k + b + 1, 0, (k - b - 1) * sizeof(scalar))


cdef void accumulate(SchurPlan plan, Squares squares, index block, index k, scalar* r, scalar* g,
                     scalar* spare, double* out) noexcept nogil:
    cdef scalar* value = <scalar*>plan.value
    cdef index* entry = plan.first_entry
    cdef index first = plan.first_constraint[block], i, j, p, t, a, b, own, high
    cdef scalar* gc
    cdef scalar* gd
    cdef scalar image
    cdef double total, met
    cdef bint dense
    for j in range(first, plan.first_constraint[block + 1]):
        own, met = entry[j + 1] - entry[j], entry[j + 1] - entry[first]
        dense = own * met > met + own * k / 4 + min(own, k) * k * k / DENSE_ADVANTAGE + 50
        plan.unchecked += DENSE_ADVANTAGE * met * (1 if dense else own)
        if dense:
            plan.unchecked += 2.0 * min(own, k) * k * k
        if plan.unchecked > CHECK_FLOPS:
            plan.unchecked, plan.stopped = 0, should_stop()
            if plan.stopped:
                return
        if dense and 4 * own > k * k:
            scaled_sandwich(plan, squares, j, k, r, value, spare)
        elif dense:
            sandwich(plan, squares, j, k, g, value, spare)
        for i in range(first, j + 1):
            total = 0
            for p in range(entry[i], entry[i + 1]):
                a, b = plan.row[p], plan.column[p]
                if dense:
                    image = spare[b * k + a] + conjugate(spare[a * k + b])
                else:
                    image = 0
                    for t in range(entry[j], entry[j + 1]):
                        gc, gd = g + plan.row[t] * k, g + plan.column[t] * k
                        image = (image + value[t] * gc[a] * conjugate(gd[b])
                                 + conjugate(value[t] * gc[b]) * gd[a])
                total += real_dot(value[p], image)
            high = max(plan.local[i], plan.local[j])
            out[high * (high + 1) // 2 + min(plan.local[i], plan.local[j])] += 2 * total


def _triangle(members):
    size = members.size
    rows = np.repeat(members, np.arange(1, size + 1))
    return rows, np.broadcast_to(members, (size, size))[np.tri(size, dtype=bool)]


@cython.final
cdef class SchurPlan:
    def __init__(self, index blocks, int order, block, variable, row, column, value):
        """Entry p adds value[p] at (row[p], column[p]) to the T of `variable[p]` in `block[p]`."""
        stride = int(variable.max(initial=0)) + 1
        keys, constraint, sizes = np.unique(block * stride + variable, return_inverse=True,
                                            return_counts=True)
        # Mirror each entry towards its busier index: T then touches few columns.
        ends = np.concatenate([constraint * order + row, constraint * order + column])
        _, end, uses = np.unique(ends, return_inverse=True, return_counts=True)
        mirror = uses[end[:row.size]] > uses[end[row.size:]]
        row, column = np.where(mirror, column, row), np.where(mirror, row, column)
        value = np.where(mirror, value.conj(), value)

        ranking = np.lexsort((sizes, keys // stride))
        entries = np.argsort(np.argsort(ranking)[constraint], kind="stable")
        members = (keys[ranking] % stride).astype(np.int32)
        first = np.searchsorted(keys // stride, np.arange(blocks + 1))
        counts = np.diff(first)
        triangles = counts * (counts + 1) // 2
        everyone, local = np.unique(members, return_inverse=True)
        self.count = min(triangles.sum(), everyone.size * (everyone.size + 1) // 2)
        require_memory(48.0 * self.count, f"the Schur complement, of order {everyone.size:,},")
        if self.count < triangles.sum():  # the blocks overlap so much that they share one triangle
            base = np.zeros(blocks, np.intp)
            self.rows, self.columns = _triangle(everyone)
        else:
            base = np.cumsum(triangles) - triangles
            local = np.arange(members.size) - np.repeat(first[:blocks], counts)
            parts = [_triangle(members[first[b]:first[b + 1]]) for b in range(blocks)]
            self.rows, self.columns = (np.concatenate(part) for part in zip(*parts))
        self.owner = arrays = [
            np.ascontiguousarray(array, np.intp) for array in
            (first, np.append(0, np.cumsum(sizes[ranking])), local, base, row[entries],
             column[entries])
        ] + [value[entries].view(np.float64)]
        self.first_constraint, self.first_entry = offsets(arrays[0], 1), offsets(arrays[1], 1)
        self.local, self.base = offsets(arrays[2], 0), offsets(arrays[3], blocks)
        self.row, self.column = offsets(arrays[4], 0), offsets(arrays[5], 0)
        self.value = reals(arrays[6], 0)
        self.slot, self.touched = scratch_ints(arrays, order, -1), scratch_ints(arrays, order, 0)

    cdef void add_block(self, Squares squares, index block, int k, double* r, double* g,
                        double* spare, double* out) noexcept nogil:
        """Add one block's share, for G = R Rᴴ of order k; `spare` has room for three such."""
        if squares.width == 1:
            accumulate(self, squares, block, k, r, g, spare, out + self.base[block])
        else:
            accumulate(self, squares, block, k, <double complex*>r, <double complex*>g,
                       <double complex*>spare, out + self.base[block])
