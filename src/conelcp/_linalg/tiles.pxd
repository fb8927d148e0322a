# Arithmetic on tiles: dense blocks, stored by rows, whose sides are 3 or 6. Constant sides let the
# compiler keep a tile in registers, and as in `lanes` each loop has a version for AVX2.
from conelcp._linalg.arrays cimport index

cdef enum:
    NARROW = 3
    WIDE = 6


cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && __GNUC__ >= 12
    #define CONELCP_TILE __attribute__((target_clones("arch=x86-64-v3", "default"), unused))
    #else
    #define CONELCP_TILE
    #endif

    /* c = KEPT + a b, where entry (i, p) of a is a[i · DOWN + p · ALONG] and may have a SIGN. */
    #define CONELCP_TILE_PRODUCT(TALL, DEPTH, WIDTH, DOWN, ALONG, KEPT, SIGN) \\
        for (int i = 0; i < TALL; i++) { \\
            double sum[WIDTH]; \\
            for (int j = 0; j < WIDTH; j++) sum[j] = KEPT ? c[i * WIDTH + j] : 0; \\
            for (int p = 0; p < DEPTH; p++) \\
                for (int j = 0; j < WIDTH; j++) \\
                    sum[j] += SIGN a[i * DOWN + p * ALONG] * b[p * WIDTH + j]; \\
            for (int j = 0; j < WIDTH; j++) c[i * WIDTH + j] = sum[j]; \\
        }

    CONELCP_TILE static void conelcp_wide_product(Py_ssize_t side,
            const double* __restrict a, const double* __restrict b, double* __restrict c) {
        if (side == 6) CONELCP_TILE_PRODUCT(6, 6, 6, 6, 1, 0, +)
        else CONELCP_TILE_PRODUCT(3, 3, 6, 3, 1, 0, +)
    }

    CONELCP_TILE static void conelcp_add_product(Py_ssize_t side,
            const double* __restrict a, const double* __restrict b, double* __restrict c) {
        if (side == 6) CONELCP_TILE_PRODUCT(6, 6, 6, 6, 1, 1, +)
        else CONELCP_TILE_PRODUCT(3, 3, 3, 3, 1, 1, +)
    }

    CONELCP_TILE static void conelcp_add_transposed_product(Py_ssize_t depth,
            const double* __restrict a, const double* __restrict b, double* __restrict c) {
        if (depth == 6) CONELCP_TILE_PRODUCT(6, 6, 6, 1, 6, 1, +)
        else CONELCP_TILE_PRODUCT(6, 3, 6, 1, 6, 1, +)
    }

    CONELCP_TILE static void conelcp_subtract_product(Py_ssize_t side,
            const double* __restrict a, const double* __restrict b, double* __restrict c) {
        if (side == 6) CONELCP_TILE_PRODUCT(6, 6, 6, 6, 1, 1, -)
        else CONELCP_TILE_PRODUCT(3, 3, 3, 3, 1, 1, -)
    }

    /* Each pair of columns has sums of its own, which are added only at the end of the row. */
    #define CONELCP_TILE_IMAGES(TALL, WIDTH, LANES) \\
        for (Py_ssize_t row = 0; row < rows; row++, y += TALL) { \\
            double sum[TALL][LANES] = {{0}}; \\
            for (int p = start[row]; p < start[row + 1]; p++, a += TALL * WIDTH) { \\
                const double* own = x + (Py_ssize_t)column[p] * WIDTH; \\
                for (int i = 0; i < TALL; i++) \\
                    for (int j = 0; j < WIDTH; j++) \\
                        sum[i][j % LANES] += a[i * WIDTH + j] * own[j]; \\
            } \\
            for (int i = 0; i < TALL; i++) \\
                y[i] += sign * (LANES == 2 ? sum[i][0] + sum[i][LANES - 1] : sum[i][0]); \\
        }

    CONELCP_TILE static void conelcp_add_images(Py_ssize_t tall, Py_ssize_t wide, Py_ssize_t rows,
            const int* start, const int* column, const double* __restrict a, double sign,
            const double* __restrict x, double* __restrict y) {
        if (tall == 6) CONELCP_TILE_IMAGES(6, 6, 2)
        else if (wide == 6) CONELCP_TILE_IMAGES(3, 6, 2)
        else CONELCP_TILE_IMAGES(3, 3, 1)
    }

    #define CONELCP_TILE_TRANSPOSED_IMAGES(TALL) \\
        for (Py_ssize_t row = 0; row < rows; row++, a += TALL) \\
            for (int p = start[row]; p < start[row + 1]; p++, b += TALL * 6) { \\
                double* c = x + (Py_ssize_t)column[p] * 6; \\
                CONELCP_TILE_PRODUCT(1, TALL, 6, 0, 1, 1, +) \\
            }

    CONELCP_TILE static void conelcp_add_transposed_images(Py_ssize_t tall, Py_ssize_t rows,
            const int* start, const int* column, const double* __restrict b,
            const double* __restrict a, double* __restrict x) {
        if (tall == 6) CONELCP_TILE_TRANSPOSED_IMAGES(6)
        else CONELCP_TILE_TRANSPOSED_IMAGES(3)
    }
    """
    # c = a b, for a square a and a b of six columns.
    void wide_product "conelcp_wide_product" (index side, const double* a, const double* b,
                                              double* c) noexcept nogil
    # c += a b and c −= a b, all square.
    void add_product "conelcp_add_product" (index side, const double* a, const double* b,
                                            double* c) noexcept nogil
    void subtract_product "conelcp_subtract_product" (index side, const double* a, const double* b,
                                                      double* c) noexcept nogil
    # c += aᵀ b, for a and b of `depth` rows and six columns.
    void add_transposed_product "conelcp_add_transposed_product" (
        index depth, const double* a, const double* b, double* c) noexcept nogil
    # y += sign · A x, for compressed rows of tiles that are no taller than wide.
    void add_images "conelcp_add_images" (
        index tall, index wide, index rows, const int* start, const int* column,
        const double* tiles, double sign, const double* x, double* y) noexcept nogil
    # x += Aᵀ y, for the same with six columns in a tile.
    void add_transposed_images "conelcp_add_transposed_images" (
        index tall, index rows, const int* start, const int* column, const double* tiles,
        const double* y, double* x) noexcept nogil


cdef inline void _subtract_image(index side, const double* a, const double* x,
                                 double* y) noexcept nogil:
    cdef index i, j
    cdef double total
    for i in range(side):
        total = a[i * side] * x[0]
        for j in range(1, side):
            total += a[i * side + j] * x[j]
        y[i] -= total

cdef inline void subtract_image(index side, const double* a, const double* x,
                                double* y) noexcept nogil:
    # y −= a x, for a square tile.
    if side == WIDE:
        _subtract_image(WIDE, a, x, y)
    else:
        _subtract_image(NARROW, a, x, y)
