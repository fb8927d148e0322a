"""A search through all complementary bases, for a matrix with no structure to exploit.

The tableau is kept feasible. While some pair has both w and z positive, one of the two is driven to
zero by the simplex method and held there, and the other is tried if that leads nowhere (Al-Khayyal,
1987; Júdice and Mitra, 1988). Letting a variable go leaves the basis feasible, so backing up costs
nothing. If the search runs to its end, there is no solution.
"""
cimport cython
cimport numpy as cnp
from libc.math cimport fabs

from conelcp._linalg.arrays cimport index, largest, scratch_ints
from conelcp._methods.tableau cimport FAILED, RUNNING, SOLVED, Tableau

cnp.import_array()

# A value below this share of the largest is zero.
cdef double ZERO = 1e-13
# Where the feasible set has no interior, its vertices are degenerate and ill-conditioned. So a
# value may overshoot zero by this share to avoid a tiny pivot, and a branch is cut only beyond it.
cdef double NOISE = 1e-9
# A rate below this share of the largest in its row is no pivot.
cdef double SMALLEST_PIVOT = 1e-10
# The simplex method gets this many pivots per variable for one linear program.
cdef index SIMPLEX_PIVOTS = 20
# Rounding is cleared by pivoting to the same basis afresh, after this many pivots per variable.
cdef index PIVOTS_BETWEEN_REBUILDS = 10


@cython.final
cdef class Branching:
    cdef Tableau tableau
    cdef list owner
    cdef int* held       # the variable held at zero at each depth
    cdef int* is_second  # whether its complement has been tried at that depth
    cdef int* is_held    # by variable
    cdef int* was_basic
    cdef index depth, earlier_pivots

    def __cinit__(self, Tableau tableau not None):
        """The tableau must have just been loaded, with a covering vector of ones."""
        cdef index count = 2 * tableau.capacity + 1
        if tableau.matrix == NULL:
            raise ValueError("the tableau holds no problem")
        self.tableau, self.owner = tableau, []
        self.held = scratch_ints(self.owner, 4 * count, 0)
        self.is_second, self.is_held = self.held + count, self.held + 2 * count
        self.was_basic = self.held + 3 * count
        tableau.enter_until_feasible(2 * tableau.size)
        tableau.state = RUNNING if self.hold(2 * tableau.size) else FAILED

    def advance(self, index most_pivots):
        cdef index limit = self.earlier_pivots + self.tableau.pivots + most_pivots, nodes
        with nogil:
            for nodes in range(most_pivots):
                if (self.tableau.state != RUNNING
                        or self.earlier_pivots + self.tableau.pivots >= limit):
                    break
                if self.tableau.pivots > PIVOTS_BETWEEN_REBUILDS * self.tableau.size:
                    self.rebuild()
                self.branch()
        return self.tableau.state

    cdef void branch(self) noexcept nogil:
        """Go one level deeper, or back up to the last untried choice."""
        cdef int m = self.tableau.size, k, variable = -1
        cdef double zero = ZERO * largest(self.tableau.values, m), worst = 0, w, z
        for k in range(m):
            w, z = self.tableau.value(k), self.tableau.value(m + k)
            if min(w, z) > zero and w * z > worst and not (self.is_held[k] or self.is_held[m + k]):
                worst, variable = w * z, k if w < z else m + k
        if variable < 0:
            self.tableau.state = SOLVED
            return
        self.held[self.depth], self.is_second[self.depth] = variable, False
        while not self.hold(self.held[self.depth]):
            while self.is_second[self.depth]:
                if self.depth == 0:
                    self.tableau.state = FAILED
                    return
                self.depth -= 1
                self.is_held[self.held[self.depth]] = False
            self.held[self.depth] = (self.held[self.depth] + m) % (2 * m)
            self.is_second[self.depth] = True
        self.depth += 1

    cdef bint hold(self, int variable) noexcept nogil:
        """Minimise a variable, and hold it out of the basis if it reaches zero."""
        cdef index m = self.tableau.size, count, row, column, leaving
        cdef bint is_zero
        self.tableau.reset_perturbation()
        for count in range(SIMPLEX_PIVOTS * m + 1):
            row = -1 - self.tableau.place[variable]
            if row < 0:
                break
            is_zero = self.tableau.values[row] <= NOISE * largest(self.tableau.values, m)
            column = self.steepest_column(row, is_zero)
            if column < 0 and is_zero:  # nothing that is free to move can change it
                break
            if column < 0:
                return False
            leaving = (row if is_zero
                       else self.tableau.leaving_row(column, variable, variable, NOISE))
            if leaving < 0:
                leaving = row
            if is_zero or self.tableau.values[leaving] < 0:  # noise must not move the other rows
                self.tableau.values[leaving] = 0
            self.tableau.pivot(leaving, column)
        else:
            return False
        self.is_held[variable] = True
        return True

    cdef index steepest_column(self, index row, bint any_sign) noexcept nogil:
        """The free column that lowers a row fastest, or changes it fastest; −1 if there is none."""
        cdef index m = self.tableau.size, j, best = -1
        cdef double rate, most = 0, scale = 0
        for j in range(m + 1):
            rate = self.tableau.table[j * m + row]
            scale = max(scale, fabs(rate))
            rate = fabs(rate) if any_sign else -rate
            if rate > most and not self.is_held[self.tableau.in_column[j]]:
                most, best = rate, j
        return best if most > SMALLEST_PIVOT * scale else -1

    cdef void rebuild(self) noexcept nogil:
        cdef index m = self.tableau.size, variable, i, column, best
        for variable in range(2 * m + 1):
            self.was_basic[variable] = self.tableau.place[variable] < 0
        self.earlier_pivots += self.tableau.pivots
        self.tableau.load(self.tableau.matrix, self.tableau.q, self.tableau.lower,
                          self.tableau.upper, NULL)
        self.tableau.state = RUNNING
        for variable in range(m, 2 * m + 1):
            column, best = self.tableau.place[variable], -1
            for i in range(m if self.was_basic[variable] else 0):
                if not self.was_basic[self.tableau.in_row[i]] and (
                        best < 0 or fabs(self.tableau.table[column * m + i])
                        > fabs(self.tableau.table[column * m + best])):
                    best = i
            if best >= 0:
                self.tableau.pivot(best, column)
