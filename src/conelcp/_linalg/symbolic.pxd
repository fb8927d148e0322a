from conelcp._linalg.arrays cimport index


cdef class Analysis:
    cdef list owner
    cdef readonly int n, supernodes, tallest, widest
    cdef readonly double flops, nonzeros
    cdef index* graph_start
    cdef int* neighbour
    cdef int* order        # order[k] is the k-th variable eliminated
    cdef int* place        # its inverse
    cdef int* parent
    cdef int* count        # entries in each column of the factor, the diagonal included
    cdef int leaves, levels  # the columns that `Leaves` takes come first, level by level
    cdef int* level_start
    cdef int* first        # first column of each supernode
    cdef int* supernode_of
    cdef index* row_start
    cdef int* row          # each supernode's rows, ascending, beginning with its own columns
    cdef index* panel_start

    cdef void build_tree(self) except *
    cdef void postorder(self) except *
    cdef void count_columns(self) except *
    cdef void renumber(self, const int* number) except *
    cdef void put_leaves_first(self) except *
    cdef void group_columns(self) except *
    cdef void visit_rows(self, index* cursor, bint record) except *
    cdef void lay_out(self) except *
    cdef index locate(self, int i, int j) noexcept nogil
