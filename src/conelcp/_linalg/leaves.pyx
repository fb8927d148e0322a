"""The short columns at the foot of the elimination tree, which are most of a very sparse factor.

A loop over one such column is over before the processor has learnt its length. So the columns of a
level, which are independent, are eliminated together from flat lists of their operations.
"""
cimport cython
cimport numpy as cnp

from conelcp._linalg.arrays cimport index, scratch_ints, scratch_offsets, scratch_reals
from conelcp._linalg.symbolic cimport Analysis

cnp.import_array()


@cython.final
cdef class Leaves:
    def __cinit__(self, Analysis plan not None, int sides):
        cdef index updates = 0, below, p
        cdef int j, level
        self.owner, self.sides, self.levels = [plan], sides, plan.levels
        self.first_column = plan.level_start
        self.entries = plan.row_start[plan.leaves] - plan.leaves
        self.first_entry = scratch_offsets(self.owner, 2 * (plan.levels + 1))
        self.first_update = self.first_entry + plan.levels + 1
        self.row = scratch_ints(self.owner, 2 * self.entries, 0)
        self.column = self.row + self.entries
        self.given[0] = scratch_reals(self.owner, 2 * sides * self.entries)
        self.given[1] = self.given[0] + (sides - 1) * self.entries
        self.unit[0] = self.given[0] + sides * self.entries
        self.unit[1] = self.unit[0] + (sides - 1) * self.entries
        for level in range(plan.levels):
            for j in range(plan.level_start[level], plan.level_start[level + 1]):
                below = plan.row_start[j + 1] - plan.row_start[j] - 1
                updates += below * (below + 1) // 2
                for p in range(plan.row_start[j] + 1, plan.row_start[j + 1]):
                    self.row[p - j - 1], self.column[p - j - 1] = plan.row[p], j
            j = plan.level_start[level + 1]
            self.first_entry[level + 1] = plan.row_start[j] - j
            self.first_update[level + 1] = updates
        self.update = scratch_ints(self.owner, 3 * updates, 0)
        self.list_updates(plan)

    cdef int list_updates(self, Analysis plan) except -1:
        cdef int* update = self.update
        cdef index a, b
        for b in range(self.entries):
            a = b
            while a < self.entries and self.column[a] == self.column[b]:
                update[0], update[1], update[2] = plan.locate(self.row[a], self.row[b]), a, b
                update += 3
                a += 1
        return 0

    cdef void eliminate(self, int level, double** panels,
                        const double* inverse_pivot) noexcept nogil:
        """For a level whose pivots have been taken."""
        cdef index e, u
        cdef int side
        cdef const int* update = self.update
        cdef const double* left
        cdef const double* right
        cdef double* out
        for side in range(self.sides):
            for e in range(self.first_entry[level], self.first_entry[level + 1]):
                self.given[side][e] = panels[side][e + self.column[e] + 1]
                self.unit[side][e] = self.given[side][e] * inverse_pivot[self.column[e]]
        for side in range(self.sides):
            left, right, out = self.unit[side], self.given[1 - side], panels[side]
            for u in range(self.first_update[level], self.first_update[level + 1]):
                out[update[3 * u]] -= left[update[3 * u + 1]] * right[update[3 * u + 2]]

    cdef void forward(self, double* x) noexcept nogil:
        cdef const double* lower = self.unit[0]
        cdef index e
        for e in range(self.entries):
            x[self.row[e]] -= lower[e] * x[self.column[e]]

    cdef void backward(self, double* x) noexcept nogil:
        cdef const double* upper = self.unit[1]
        cdef index e
        for e in range(self.entries - 1, -1, -1):
            x[self.column[e]] -= upper[e] * x[self.row[e]]
