# The update at the heart of a pivot. It skips zero columns, which the BLAS's does not, and starts
# faster. Where the loader can choose between versions of a function, there is one for AVX2.
from conelcp._linalg.arrays cimport index


cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && __GNUC__ >= 12
    __attribute__((target_clones("arch=x86-64-v3", "default")))
    #endif
    static void conelcp_add_rank_one(double* __restrict table, Py_ssize_t stride,
                                     const double* __restrict column, Py_ssize_t height,
                                     const double* __restrict row, Py_ssize_t width) {
        for (Py_ssize_t j = 0; j < width; j++, table += stride)
            if (row[j] != 0)
                for (Py_ssize_t i = 0; i < height; i++)
                    table[i] += row[j] * column[i];
    }
    """
    # table += column · rowᵀ, for a table stored by columns that are `stride` apart.
    void add_rank_one "conelcp_add_rank_one" (double* table, index stride, const double* column,
                                              index height, const double* row,
                                              index width) noexcept nogil
