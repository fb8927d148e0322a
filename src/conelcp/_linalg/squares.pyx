"""Dense square matrices, real or complex, by columns: the BLAS and LAPACK calls on them."""
cimport cython
cimport numpy as cnp
from libc.math cimport NAN, isfinite, sqrt
from libc.string cimport memcpy
from scipy.linalg.cython_blas cimport (
    dgemm, dsymv, dsyr2k, dsyrk, dtrmm, dtrsm, zgemm, zhemv, zher2k, zherk, ztrmm, ztrsm,
)
from scipy.linalg.cython_lapack cimport dpotrf, dsterf, dsyevd, zheevd, zpotrf

from conelcp._linalg cimport small
from conelcp._linalg.arrays cimport (
    add_multiple, index, inner, largest, scratch_ints, scratch_reals,
)

from conelcp._base.errors import TooLargeError

cnp.import_array()

ctypedef double complex z

cdef enum:
    # From this order on, routines that use symmetry beat the tuned small-matrix product.
    SYMMETRY_PAYS = 128
    # Enough for a step length, which a Cholesky factorisation confirms afterwards.
    LANCZOS_STEPS = 24
    # LAPACK counts its workspace, about 4k² doubles, in 32 bits.
    MAX_ORDER = 20000


@cython.final
cdef class Squares:
    """Workspace for matrices up to a given order; `width` is 1 for real and 2 for complex."""

    def __cinit__(self, int order, int width):
        if order > MAX_ORDER:
            raise TooLargeError(f"a matrix of order {order:,} is past the limit of {MAX_ORDER}")
        self.owner, self.width = [], width
        self.work_size = 2 * order * order + 70 * order + 1
        self.integer_work_size = 5 * order + 3
        self.work = scratch_reals(self.owner, <index>self.work_size * width)
        self.real_work = scratch_reals(self.owner, self.work_size if width == 2 else 1)
        self.integer_work = scratch_ints(self.owner, self.integer_work_size, 0)

    cdef void multiply(self, bint adjoint_a, bint adjoint_b, int k, int depth, double* a,
                       double* b, double* out) noexcept nogil:
        """out = a b, of order k, over `depth` terms."""
        cdef z one = 1, zero = 0
        cdef char left = c"C" if adjoint_a else c"N", right = c"C" if adjoint_b else c"N"
        if self.is_small(k):
            small.multiply(adjoint_a, adjoint_b, k, depth, a, b, out)
        elif self.width == 1:
            dgemm(&left, &right, &k, &k, &depth, <double*>&one, a, &k, b, &k, <double*>&zero,
                  out, &k)
        else:
            zgemm(&left, &right, &k, &k, &depth, &one, <z*>a, &k, <z*>b, &k, &zero, <z*>out, &k)

    cdef void gram(self, int k, double* a, double* out) noexcept nogil:
        """out = a aᴴ, both triangles."""
        cdef double one = 1, zero = 0
        cdef index i, j, w = self.width
        if k < SYMMETRY_PAYS:
            self.multiply(False, True, k, k, a, a, out)
            return
        if w == 1:
            dsyrk("U", "N", &k, &k, &one, a, &k, &zero, out, &k)
        else:
            zherk("U", "N", &k, &k, &one, <z*>a, &k, &zero, <z*>out, &k)
        for j in range(k):
            for i in range(j):
                out[(i * k + j) * w] = out[(j * k + i) * w]
                if w == 2:
                    out[(i * k + j) * w + 1] = -out[(j * k + i) * w + 1]

    cdef void congruence(self, bint adjoint, int k, double* r, double* a,
                         double* spare) noexcept nogil:
        """a ← r a rᴴ, or rᴴ a r. Only the upper triangle of a is read, or valid afterwards."""
        cdef z one = 1
        cdef double zero = 0
        cdef char side = c"L" if adjoint else c"R", form = c"C" if adjoint else c"N"
        cdef index i, j, w = self.width
        if k < SYMMETRY_PAYS:
            for j in range(k):
                for i in range(j):
                    a[(i * k + j) * w] = a[(j * k + i) * w]
                    if w == 2:
                        a[(i * k + j) * w + 1] = -a[(j * k + i) * w + 1]
            self.multiply(adjoint, False, k, k, r, a, spare)
            self.multiply(False, not adjoint, k, k, spare, r, a)
            return
        # With a = t + tᴴ and t triangular, the product takes 3k³ flops in place of 4k³.
        for j in range(k):
            a[(j * k + j) * w] *= 0.5
        memcpy(spare, r, <index>k * k * w * sizeof(double))
        if w == 1:
            dtrmm(&side, "U", "N", "N", &k, &k, <double*>&one, a, &k, spare, &k)
            dsyr2k("U", &form, &k, &k, <double*>&one, spare, &k, r, &k, &zero, a, &k)
        else:
            ztrmm(&side, "U", "N", "N", &k, &k, &one, <z*>a, &k, <z*>spare, &k)
            zher2k("U", &form, &k, &k, &one, <z*>spare, &k, <z*>r, &k, &zero, <z*>a, &k)

    cdef bint cholesky(self, int k, double* a) noexcept nogil:
        """The lower triangle becomes L, with a = L Lᴴ; false if a is not positive definite."""
        cdef int info = 0
        if self.is_small(k):
            return small.cholesky(k, a)
        if self.width == 1:
            dpotrf("L", &k, a, &k, &info)
        else:
            zpotrf("L", &k, <z*>a, &k, &info)
        return info == 0

    cdef void triangular(self, char* side, bint adjoint, bint inverse, int k, double* lower,
                         double* a) noexcept nogil:
        """Multiply a, on the given side, by L, Lᴴ or the inverse of either."""
        cdef z one = 1
        cdef char form = c"C" if adjoint else c"N"
        if self.is_small(k) and side[0] == c"R" and adjoint and inverse:
            small.over_upper(k, lower, a)
        elif self.is_small(k) and side[0] == c"R" and not (adjoint or inverse):
            small.times_lower(k, lower, a)
        elif self.is_small(k) and side[0] == c"L" and adjoint and not inverse:
            small.upper_times(k, lower, a)
        elif self.width == 1 and inverse:
            dtrsm(side, "L", &form, "N", &k, &k, <double*>&one, lower, &k, a, &k)
        elif self.width == 1:
            dtrmm(side, "L", &form, "N", &k, &k, <double*>&one, lower, &k, a, &k)
        elif inverse:
            ztrsm(side, "L", &form, "N", &k, &k, &one, <z*>lower, &k, <z*>a, &k)
        else:
            ztrmm(side, "L", &form, "N", &k, &k, &one, <z*>lower, &k, <z*>a, &k)

    cdef void eigen(self, bint vectors, int k, double* a, double* values) noexcept nogil:
        """Ascending eigenvalues, NaN on failure; a becomes the eigenvectors, or is destroyed."""
        cdef char job = c"V" if vectors else c"N"
        cdef int info = 0, i
        if self.is_small(k):
            info = not small.eigen(vectors, k, a, values)
        elif not isfinite(largest(a, <index>k * k * self.width)):
            info = 1
        elif self.width == 1:
            dsyevd(&job, "L", &k, a, &k, values, self.work, &self.work_size, self.integer_work,
                   &self.integer_work_size, &info)
        else:
            zheevd(&job, "L", &k, <z*>a, &k, values, <z*>self.work, &self.work_size,
                   self.real_work, &self.work_size, self.integer_work, &self.integer_work_size,
                   &info)
        if info:
            for i in range(k):
                values[i] = NAN

    cdef double smallest_eigenvalue(self, int k, double* a, double* spare) noexcept nogil:
        """Of the upper triangle of a: exact for small k, else a close upper bound by Lanczos."""
        cdef double diagonal[LANCZOS_STEPS]
        cdef double beside[LANCZOS_STEPS]
        cdef int size = k * self.width, steps = 0, unit = 1, info = 0, i, j
        cdef double* vector = spare  # Lanczos vectors, one after another
        cdef double* image = self.work
        cdef unsigned int noise = 1
        cdef double norm, scale = 0
        cdef z one = 1, zero = 0
        if k == 2 and self.width == 1:
            return (a[0] + a[3]) / 2 - sqrt((a[0] - a[3]) * (a[0] - a[3]) / 4 + a[2] * a[2])
        if self.is_small(k):
            for j in range(k):
                for i in range(j):
                    a[i * k + j] = a[j * k + i]
            self.eigen(False, k, a, diagonal)
            return diagonal[0]
        for i in range(size):
            noise = noise * 1664525u + 1013904223u
            image[i] = noise / 4294967296.0 - 0.5
        norm = sqrt(inner(image, image, size))
        while steps < min(k, LANCZOS_STEPS) and norm > 1e-10 * scale:
            for i in range(size):
                vector[i] = image[i] / norm
            if self.width == 1:
                dsymv("U", &k, <double*>&one, a, &k, vector, &unit, <double*>&zero, image, &unit)
            else:
                zhemv("U", &k, &one, <z*>a, &k, <z*>vector, &unit, &zero, <z*>image, &unit)
            scale = max(scale, largest(image, size))
            diagonal[steps] = inner(vector, image, size)
            for j in range(steps, -1, -1):
                add_multiple(image, -inner(spare + j * size, image, size), spare + j * size, size)
            beside[steps] = norm = sqrt(inner(image, image, size))
            vector += size
            steps += 1
        if not isfinite(norm):
            return NAN
        dsterf(&steps, diagonal, beside, &info)
        return diagonal[0]

    cdef void scale_columns(self, int k, double* a, const double* factors) noexcept nogil:
        cdef index i, j, size = k * self.width
        for j in range(k):
            for i in range(size):
                a[j * size + i] *= factors[j]
