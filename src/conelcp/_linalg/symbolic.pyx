"""What a pattern's factor will look like: elimination tree, column counts and supernodes."""
cimport numpy as cnp

from conelcp._linalg.arrays cimport index, ints, length, offsets, scratch_ints, scratch_offsets

cnp.import_array()

cdef enum:
    NONE = -1
    # Wider panels waste their upper triangle and gain nothing in the BLAS.
    MAX_WIDTH = 192
    # A column of up to this many entries is a leaf, if all that it depends on are leaves too.
    LEAF_ENTRIES = 10


cdef inline bint worth_merging(double width, double below, double nonzeros) noexcept nogil:
    """Explicit zeros buy dense kernels, but every triangular solve pays for them."""
    cdef double stored = width * (width + 1) / 2 + width * below
    cdef double allowed = 0.4 if width <= 4 else 0.25 if width <= 16 else 0.08
    return stored - nonzeros <= allowed * stored


cdef class Analysis:
    """The cost of eliminating a graph in a given order; `lay_out` then places the factor."""

    def __cinit__(self, cnp.ndarray starts, cnp.ndarray neighbours, cnp.ndarray order):
        cdef int n = length(starts) - 1, k
        cdef int* given = ints(order, n)
        self.n, self.owner = n, [starts, neighbours]
        self.graph_start = offsets(starts, n + 1)
        self.neighbour = ints(neighbours, self.graph_start[n])
        self.order, self.place = scratch_ints(self.owner, n, 0), scratch_ints(self.owner, n, NONE)
        self.parent, self.count = scratch_ints(self.owner, n, NONE), scratch_ints(self.owner, n, 0)
        for k in range(n):
            if not 0 <= given[k] < n or self.place[given[k]] != NONE:
                raise ValueError("the order is not a permutation")
            self.order[k], self.place[given[k]] = given[k], k
        self.build_tree()
        self.postorder()
        self.count_columns()
        for k in range(n):
            self.nonzeros += self.count[k]
            self.flops += <double>self.count[k] * self.count[k]

    cdef void build_tree(self) except *:
        cdef list owner = []
        cdef int* ancestor = scratch_ints(owner, self.n, NONE)
        cdef int k, i, above
        cdef index p
        for k in range(self.n):
            for p in range(self.graph_start[self.order[k]], self.graph_start[self.order[k] + 1]):
                i = self.place[self.neighbour[p]]
                while i != NONE and i < k:
                    above, ancestor[i] = ancestor[i], k
                    if above == NONE:
                        self.parent[i] = k
                    i = above

    cdef void postorder(self) except *:
        """Renumber so that each subtree is contiguous and ends at its root."""
        cdef list owner = []
        cdef int n = self.n, k, above, unclaimed = n
        cdef int* size = scratch_ints(owner, n, 1)
        cdef int* free_end = scratch_ints(owner, n, 0)
        cdef int* number = scratch_ints(owner, n, 0)
        for k in range(n):
            if self.parent[k] != NONE:
                size[self.parent[k]] += size[k]
        for k in range(n - 1, -1, -1):
            above = self.parent[k]
            if above == NONE:
                number[k] = unclaimed - 1
                unclaimed -= size[k]
            else:
                number[k] = free_end[above] - 1
                free_end[above] -= size[k]
            free_end[k] = number[k]
        self.renumber(number)

    cdef void renumber(self, const int* number) except *:
        cdef list owner = []
        cdef int n = self.n, k
        cdef int* parent = scratch_ints(owner, n, 0)
        cdef int* count = scratch_ints(owner, n, 0)
        for k in range(n):
            parent[number[k]] = NONE if self.parent[k] == NONE else number[self.parent[k]]
            count[number[k]], self.place[self.order[k]] = self.count[k], number[k]
        for k in range(n):
            self.parent[k], self.count[k], self.order[self.place[k]] = parent[k], count[k], k

    cdef void count_columns(self) except *:
        """Gilbert, Ng and Peyton: row i adds one along the tree paths from its entries up to i.

        Each path is +1 at its foot and −1 where it meets the row's previous path, so that sums
        over subtrees give the counts in almost linear time.
        """
        cdef list owner = []
        cdef int n = self.n, j, i, root, step
        cdef int* previous = scratch_ints(owner, n, NONE)
        cdef int* merged_into = scratch_ints(owner, n, NONE)
        cdef index p
        for j in range(n):
            if previous[j] == NONE:
                self.count[j] += 1
            for p in range(self.graph_start[self.order[j]], self.graph_start[self.order[j] + 1]):
                i = self.place[self.neighbour[p]]
                if i > j:
                    self.count[j] += 1
                    root = step = previous[i]
                    if root != NONE:
                        while merged_into[root] != NONE:
                            root = merged_into[root]
                        self.count[root] -= 1
                        while step != root:
                            merged_into[step], step = root, merged_into[step]
                    previous[i] = j
            if self.parent[j] != NONE:
                self.count[self.parent[j]] += self.count[j] - 1
                merged_into[j] = self.parent[j]

    cdef void put_leaves_first(self) except *:
        """A leaf's level is one above its children's. The other columns keep their order."""
        cdef list owner = []
        cdef int n = self.n, k, other = n
        cdef int* level = scratch_ints(owner, n, 0)  # n for a column that is no leaf
        cdef int* cursor = scratch_ints(owner, n + 1, 0)
        cdef bint is_addressable = 2 * self.nonzeros < 2**31  # leaves hold places in 32 bits
        for k in range(n):
            if self.count[k] > LEAF_ENTRIES or not is_addressable:
                level[k] = n
            if level[k] < n:
                self.leaves, self.levels = self.leaves + 1, max(self.levels, level[k] + 1)
                cursor[level[k] + 1] += 1
            if self.parent[k] != NONE:
                level[self.parent[k]] = max(level[self.parent[k]], min(level[k] + 1, n))
        self.level_start, other = scratch_ints(self.owner, self.levels + 1, 0), self.leaves
        for k in range(self.levels):
            self.level_start[k + 1] = cursor[k + 1] = cursor[k + 1] + cursor[k]
        for k in range(n):
            if level[k] < n:
                cursor[level[k]] += 1
                level[k] = cursor[level[k]] - 1
            else:
                level[k], other = other, other + 1
        self.renumber(level)

    cdef void group_columns(self) except *:
        """Join runs of columns, child to parent or sibling to sibling, into supernodes."""
        cdef int n = self.n, begin = self.leaves, j = self.leaves, end, k, below
        cdef double nonzeros = 0, added
        self.first = scratch_ints(self.owner, n + 1, 0)
        self.supernode_of = scratch_ints(self.owner, n, 0)
        for k in range(self.leaves):
            self.first[k] = self.supernode_of[k] = k
        self.supernodes = self.leaves
        while j < n:
            end, added = j + 1, self.count[j]
            while (end < n and end - j < MAX_WIDTH and self.parent[end - 1] == end
                   and self.count[end] == self.count[end - 1] - 1):
                added += self.count[end]
                end += 1
            below = NONE
            if j > self.leaves and end - begin <= MAX_WIDTH and self.parent[j - 1] != NONE:
                if self.parent[j - 1] < end:
                    below = self.count[end - 1] - 1
                elif self.parent[j - 1] == self.parent[end - 1]:
                    below = self.count[self.parent[j - 1]]
            if below == NONE or not worth_merging(end - begin, below, nonzeros + added):
                self.first[self.supernodes] = begin = j
                self.supernodes += 1
                nonzeros = 0
            nonzeros += added
            for k in range(j, end):
                self.supernode_of[k] = self.supernodes - 1
            j = end
        self.first[self.supernodes] = n

    cdef void visit_rows(self, index* cursor, bint record) except *:
        """Pass each row, in order, to every supernode that has it."""
        cdef list owner = []
        cdef int* seen = scratch_ints(owner, self.supernodes, NONE)
        cdef int i, j, node
        cdef index p, begin
        for i in range(self.n):
            begin = self.graph_start[self.order[i]]
            # One turn more than the row has neighbours: the first is for the diagonal.
            for p in range(begin - 1, self.graph_start[self.order[i] + 1]):
                j = i if p < begin else self.place[self.neighbour[p]]
                while j != NONE and j <= i and seen[self.supernode_of[j]] != i:
                    node = self.supernode_of[j]
                    seen[node] = i
                    if record:
                        self.row[cursor[node]] = i
                    cursor[node] += 1
                    j = self.parent[self.first[node + 1] - 1]

    cdef void lay_out(self) except *:
        if self.row != NULL:
            return
        self.put_leaves_first()
        self.group_columns()
        cdef list owner = []
        cdef index* cursor = scratch_offsets(owner, self.supernodes)
        cdef int node, width
        self.row_start = scratch_offsets(self.owner, self.supernodes + 1)
        self.panel_start = scratch_offsets(self.owner, self.supernodes + 1)
        self.visit_rows(cursor, False)
        for node in range(self.supernodes):
            width = self.first[node + 1] - self.first[node]
            self.widest, self.tallest = max(self.widest, width), max(self.tallest, cursor[node])
            self.row_start[node + 1] = self.row_start[node] + cursor[node]
            self.panel_start[node + 1] = self.panel_start[node] + cursor[node] * width
            cursor[node] = self.row_start[node]
        self.row = scratch_ints(self.owner, self.row_start[self.supernodes], 0)
        self.visit_rows(cursor, True)

    cdef index locate(self, int i, int j) noexcept nogil:
        """Where entry (i, j), i ≥ j in the elimination order, lies in the panels."""
        cdef int node = self.supernode_of[j]
        cdef int* rows = self.row + self.row_start[node]
        cdef index height = self.row_start[node + 1] - self.row_start[node]
        cdef index low = 0, span = height, half
        if i < self.first[node + 1]:
            low, span = i - self.first[node], 1
        while span > 1:
            half = span // 2
            low += half if rows[low + half] <= i else 0
            span -= half
        return self.panel_start[node] + (j - self.first[node]) * height + low
