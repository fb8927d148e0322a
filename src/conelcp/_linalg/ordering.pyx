"""Approximate minimum degree ordering (Amestoy, Davis and Duff, 1996).

Eliminating a variable turns it into an *element*: the clique of its neighbours. Each remaining
variable lists its elements first and then the variables it still touches directly. Variables
with equal lists merge, and `weight` counts how many a representative stands for.
"""
cimport cython
cimport numpy as cnp
from libc.math cimport sqrt

from conelcp._linalg.arrays cimport (
    index, ints, length, new_ints, offsets, scratch_ints, scratch_offsets,
)

from conelcp._base.stopping import checkpoint

cnp.import_array()

cdef enum:
    NONE = -1
    # Rows with more than this many times √n neighbours go last: they would make updates quadratic.
    DENSE_FACTOR = 10
    # Members of new elements between two checkpoints: some hundredths of a second.
    CHECK_MEMBERS = 200000


def adjacency(int n, cnp.ndarray rows, cnp.ndarray columns):
    """The graph of a pattern plus its transpose, without loops or repeats, by rows."""
    cdef index count = length(rows), p, kept = 0, first = 0
    cdef int* row = ints(rows, count)
    cdef int* column = ints(columns, count)
    cdef list arrays = [], owner = []
    cdef index* start = scratch_offsets(arrays, n + 1)
    cdef index* cursor = scratch_offsets(owner, n + 1)
    cdef int* seen = scratch_ints(owner, n, NONE)
    cdef int i
    for p in range(count):
        if not (0 <= row[p] < n and 0 <= column[p] < n):
            raise IndexError("an entry lies outside the matrix")
        if row[p] != column[p]:
            cursor[row[p] + 1] += 1
            cursor[column[p] + 1] += 1
    for i in range(n):
        cursor[i + 1] += cursor[i]
    cdef int* neighbour = scratch_ints(arrays, cursor[n], 0)
    for p in range(count):
        if row[p] != column[p]:
            neighbour[cursor[row[p]]] = column[p]
            neighbour[cursor[column[p]]] = row[p]
            cursor[row[p]] += 1
            cursor[column[p]] += 1
    for i in range(n):
        for p in range(first, cursor[i]):
            if seen[neighbour[p]] != i:
                seen[neighbour[p]] = i
                neighbour[kept] = neighbour[p]
                kept += 1
        first, start[i + 1] = cursor[i], kept
    return arrays[0], arrays[1][:kept]


@cython.final
cdef class QuotientGraph:
    cdef list owner
    cdef int n, remaining, lowest, placed, pivot_count
    cdef index pool_begin, pool_end, capacity, stamp
    cdef int* lists
    cdef index* start
    cdef index* mark  # of an element: 0 once absorbed, else stamp + its weight outside the pivot
    cdef int* size
    cdef int* elements
    cdef int* weight  # negated while in the pivot's clique; 0 once merged or eliminated
    cdef int* degree
    cdef int* head
    cdef int* after
    cdef int* before
    cdef int* bucket
    cdef int* member  # circular list of the variables merged with this one
    cdef int* pivots
    cdef int* order

    def __cinit__(self, cnp.ndarray starts, cnp.ndarray neighbours, cnp.ndarray order):
        cdef int n = length(starts) - 1, i, last = n
        cdef index* start = offsets(starts, n + 1)
        cdef int* neighbour = ints(neighbours, start[n])
        cdef index p, used = 0
        self.owner = owner = []
        self.n, self.stamp, self.order = n, 2, ints(order, n)
        # Live elements never hold more entries than the graph had.
        self.capacity = 2 * start[n] + 2 * <index>n
        self.lists = scratch_ints(owner, self.capacity, 0)
        self.start, self.mark = scratch_offsets(owner, n), scratch_offsets(owner, n)
        self.size, self.elements = scratch_ints(owner, n, 0), scratch_ints(owner, n, 0)
        self.weight, self.degree = scratch_ints(owner, n, 1), scratch_ints(owner, n, 0)
        self.head, self.bucket = scratch_ints(owner, n + 1, NONE), scratch_ints(owner, n, NONE)
        self.after, self.before = scratch_ints(owner, n, 0), scratch_ints(owner, n, 0)
        self.member, self.pivots = scratch_ints(owner, n, 0), scratch_ints(owner, n, 0)
        for i in range(n):
            if start[i + 1] - start[i] > DENSE_FACTOR * sqrt(n):
                last -= 1
                self.weight[i], self.order[last] = 0, i
        self.remaining = last
        for i in range(n):
            if self.weight[i]:
                self.start[i], self.member[i], self.mark[i] = used, i, 1
                for p in range(start[i], start[i + 1]):
                    if self.weight[neighbour[p]]:
                        self.lists[used] = neighbour[p]
                        used += 1
                self.size[i] = self.degree[i] = used - self.start[i]
                self.enlist(i)
        self.pool_begin = self.pool_end = used

    cdef inline void enlist(self, int i) noexcept nogil:
        cdef int first = self.head[self.degree[i]]
        self.after[i], self.before[i] = first, NONE
        if first != NONE:
            self.before[first] = i
        self.head[self.degree[i]] = i
        self.lowest = min(self.lowest, self.degree[i])

    cdef inline void delist(self, int i) noexcept nogil:
        if self.after[i] != NONE:
            self.before[self.after[i]] = self.before[i]
        if self.before[i] != NONE:
            self.after[self.before[i]] = self.after[i]
        else:
            self.head[self.degree[i]] = self.after[i]

    cdef inline void place(self, int i) noexcept nogil:
        """Give i, and the variables merged with it, the next places in the order."""
        cdef int j = i
        while True:
            self.order[self.placed] = j
            self.placed += 1
            self.remaining -= 1
            j = self.member[j]
            if j == i:
                break
        self.weight[i] = 0

    cdef void compact(self) noexcept nogil:
        cdef index used = self.pool_begin, p, first
        cdef int k, e, live = 0
        for k in range(self.pivot_count):
            e = self.pivots[k]
            if self.mark[e]:
                first, self.start[e] = self.start[e], used
                for p in range(first, first + self.size[e]):
                    self.lists[used] = self.lists[p]
                    used += 1
                self.pivots[live] = e
                live += 1
        self.pool_end, self.pivot_count = used, live

    cdef inline int gather(self, index first, index end) noexcept nogil:
        cdef int i, total = 0
        cdef index p
        for p in range(first, end):
            i = self.lists[p]
            if self.weight[i] > 0:
                total += self.weight[i]
                self.weight[i] = -self.weight[i]
                self.lists[self.pool_end] = i
                self.pool_end += 1
                self.delist(i)
        return total

    cdef void form_element(self, int pivot) noexcept nogil:
        if self.pool_end + self.n > self.capacity:
            self.compact()
        cdef index first = self.pool_end, own = self.start[pivot], p
        cdef int e, total = 0
        for p in range(own, own + self.elements[pivot]):
            e = self.lists[p]
            if self.mark[e]:
                total += self.gather(self.start[e], self.start[e] + self.size[e])
                self.mark[e] = 0
        total += self.gather(own + self.elements[pivot], own + self.size[pivot])
        self.start[pivot], self.size[pivot] = first, self.pool_end - first
        self.degree[pivot], self.mark[pivot] = total, 1
        self.pivots[self.pivot_count] = pivot
        self.pivot_count += 1

    cdef void measure_elements(self, int pivot) noexcept nogil:
        cdef index p, k
        cdef int i, e
        for k in range(self.start[pivot], self.pool_end):
            i = self.lists[k]
            for p in range(self.start[i], self.start[i] + self.elements[i]):
                e = self.lists[p]
                if self.mark[e] >= self.stamp:
                    self.mark[e] += self.weight[i]
                elif self.mark[e]:
                    self.mark[e] = self.stamp + self.degree[e] + self.weight[i]

    cdef void prune(self, int i, int pivot) noexcept nogil:
        """Drop from i's list what the new element covers, and bound its degree outside it."""
        cdef int* entry = self.lists + self.start[i]
        cdef int k, j, kept = 0, kept_elements
        cdef index outside = 0
        cdef size_t digest = 0
        for k in range(self.elements[i]):
            j = entry[k]
            if self.mark[j] > self.stamp:
                outside += self.mark[j] - self.stamp
                digest += j
                entry[kept] = j
                kept += 1
            else:
                self.mark[j] = 0
        kept_elements = kept
        for k in range(self.elements[i], self.size[i]):
            j = entry[k]
            if self.weight[j] > 0:
                outside += self.weight[j]
                digest += j
                entry[kept] = j
                kept += 1
        if outside == 0:
            self.degree[pivot] += self.weight[i]
            self.place(i)
            return
        # The pivot, or an element it absorbed, was dropped above, so there is room for one more.
        entry[kept] = entry[kept_elements]
        entry[kept_elements] = entry[0]
        entry[0] = pivot
        self.elements[i], self.size[i] = kept_elements + 1, kept + 1
        self.degree[i] = min(self.degree[i], outside)
        self.before[i] = <unsigned int>digest % <unsigned int>self.n
        self.after[i] = self.bucket[self.before[i]]
        self.bucket[self.before[i]] = i

    cdef void merge_twins(self, int i) noexcept nogil:
        """Merge the variables with equal lists in the hash chain that begins at i."""
        cdef int j, previous
        cdef index p, end
        while i != NONE and self.after[i] != NONE:
            self.stamp += 1
            for p in range(self.start[i] + 1, self.start[i] + self.size[i]):
                self.mark[self.lists[p]] = self.stamp
            previous, j = i, self.after[i]
            while j != NONE:
                p, end = self.start[j] + 1, self.start[j] + self.size[j]
                if self.size[j] == self.size[i]:
                    while p < end and self.mark[self.lists[p]] == self.stamp:
                        p += 1
                if p == end and self.size[j] == self.size[i]:
                    self.weight[i] += self.weight[j]
                    self.weight[j] = 0
                    self.member[i], self.member[j] = self.member[j], self.member[i]
                    self.after[previous] = self.after[j]
                else:
                    previous = j
                j = self.after[j]
            i = self.after[i]

    cdef void eliminate(self, int pivot) noexcept nogil:
        cdef index k, first, kept
        cdef int i, chain
        self.delist(pivot)
        self.place(pivot)
        self.form_element(pivot)
        self.measure_elements(pivot)
        first = kept = self.start[pivot]
        for k in range(first, self.pool_end):
            self.prune(self.lists[k], pivot)
        self.stamp += self.n + 1
        for k in range(first, self.pool_end):
            i = self.lists[k]
            if self.weight[i]:
                chain, self.bucket[self.before[i]] = self.bucket[self.before[i]], NONE
                self.merge_twins(chain)
        self.stamp += 1
        for k in range(first, self.pool_end):
            i = self.lists[k]
            if self.weight[i]:
                self.weight[i] = -self.weight[i]
                self.degree[i] = (min(<index>self.degree[i] + self.degree[pivot], self.remaining)
                                  - self.weight[i])
                self.enlist(i)
                self.lists[kept] = i
                kept += 1
        self.size[pivot], self.pool_end = kept - first, kept


def minimum_degree(cnp.ndarray starts, cnp.ndarray neighbours):
    """An elimination order for the graph that `adjacency` returned."""
    cdef cnp.ndarray order = new_ints(length(starts) - 1)
    cdef QuotientGraph graph = QuotientGraph(starts, neighbours, order)
    cdef index unchecked = 0
    cdef int pivot
    with nogil:
        while graph.remaining > 0:
            while graph.head[graph.lowest] == NONE:
                graph.lowest += 1
            pivot = graph.head[graph.lowest]
            graph.eliminate(pivot)
            unchecked += graph.size[pivot] + 1
            if unchecked > CHECK_MEMBERS:
                unchecked = 0
                with gil:
                    checkpoint()
    return order
