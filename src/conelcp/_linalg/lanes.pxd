# The loops that gain most from wide vector instructions. Where the loader can choose between
# versions of a function, each has one for AVX2, so a wheel needs no -march=native.
from conelcp._linalg.arrays cimport index


cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && __GNUC__ >= 12
    #define CONELCP_WIDE __attribute__((target_clones("arch=x86-64-v3", "default"), unused))
    #else
    #define CONELCP_WIDE
    #endif

    CONELCP_WIDE static void conelcp_add_rank_one(
            double* __restrict table, Py_ssize_t stride, const double* __restrict column,
            Py_ssize_t height, const double* __restrict row, Py_ssize_t width) {
        for (Py_ssize_t j = 0; j < width; j++, table += stride)
            if (row[j] != 0)
                for (Py_ssize_t i = 0; i < height; i++)
                    table[i] += row[j] * column[i];
    }

    /* With a constant order, a column of the product stays in registers. */
    #define CONELCP_PRODUCT(ORDER) case ORDER: \\
        for (Py_ssize_t j = 0; j < ORDER; j++) { \\
            double sum[ORDER] = {0}; \\
            for (Py_ssize_t p = 0; p < depth; p++) \\
                for (int i = 0; i < ORDER; i++) \\
                    sum[i] += a[p * ORDER + i] * b[p * down + j * along]; \\
            for (int i = 0; i < ORDER; i++) \\
                out[j * ORDER + i] = sum[i]; \\
        } \\
        break;

    CONELCP_WIDE static void conelcp_small_product(
            Py_ssize_t k, Py_ssize_t depth, const double* __restrict a, const double* __restrict b,
            Py_ssize_t down, Py_ssize_t along, double* __restrict out) {
        switch (k) {
            CONELCP_PRODUCT(1) CONELCP_PRODUCT(2) CONELCP_PRODUCT(3) CONELCP_PRODUCT(4)
            CONELCP_PRODUCT(5) CONELCP_PRODUCT(6) CONELCP_PRODUCT(7) CONELCP_PRODUCT(8)
            CONELCP_PRODUCT(9) CONELCP_PRODUCT(10) CONELCP_PRODUCT(11) CONELCP_PRODUCT(12)
        }
    }
    """
    # table += column · rowᵀ, for a table stored by columns that are `stride` apart. It skips zero
    # columns, which the BLAS's does not, and starts faster.
    void add_rank_one "conelcp_add_rank_one" (double* table, index stride, const double* column,
                                              index height, const double* row,
                                              index width) noexcept nogil
    # out = a b of order k ≤ 12, over `depth` terms. Entry (p, j) of b is b[p · down + j · along].
    void small_product "conelcp_small_product" (index k, index depth, const double* a,
                                                const double* b, index down, index along,
                                                double* out) noexcept nogil
