"""Diagonal scalings that bring a square matrix's entries near one, constant on given groups."""
cimport cython
cimport numpy as cnp
from libc.math cimport fabs, sqrt
from libc.string cimport memcpy, memset

from conelcp._linalg.arrays cimport (
    add_multiple, flags, index, inner, new_reals, reals, scratch_ints, scratch_reals, zeros,
)
from conelcp._linalg.csr cimport Csr, entry

cnp.import_array()

cdef enum:
    MAX_PASSES = 20
    MAX_FITS = 3
    MAX_FITTING_PASSES = 60
    # No factor goes beyond this power of two, so that products of two stay finite.
    MAX_EXPONENT = 500
    # An entry this many bits below the fit is taken for rounding noise, and left out of the next.
    NOISE_BITS = 14
    # The diagonal alone gives the scaling if it leaves no entry larger than this.
    DOMINANCE = 16

# Both iterations stop when no factor would move by more than this many bits.
cdef double SETTLED = 0.4


cdef inline double bits(double value) noexcept nogil:
    """log₂|value| to within 0.09, read off its binary form."""
    cdef long long pattern
    memcpy(&pattern, &value, 8)
    return (pattern & 0x7FFFFFFFFFFFFFFFLL) / 4503599627370496.0 - 1023


cdef inline double power_of_two(double exponent) noexcept nogil:
    exponent = min(max(exponent, -MAX_EXPONENT), MAX_EXPONENT) if exponent == exponent else 0
    cdef long long pattern = (<long long>(exponent + 1023.5)) << 52
    memcpy(&exponent, &pattern, 8)
    return exponent


@cython.final
cdef class Balancer:
    """Each group of rows, and of columns, is a node with one factor. q is a last column.

    Its entries where `signs` is negative are another: a program's b and c have units of their own.
    """

    def __cinit__(self, Csr matrix not None, cnp.ndarray vector, cnp.ndarray heads,
                  bint two_sided, cnp.ndarray signs=None):
        cdef index n = matrix.rows, i
        cdef unsigned char* head = flags(heads, n)
        cdef int groups = 0
        self.matrix, self.owner, self.q = matrix, [vector], reals(vector, n)
        self.two_sided = two_sided
        self.row_node = scratch_ints(self.owner, 3 * n, 0)
        self.column_node, self.constant_node = self.row_node + n, self.row_node + 2 * n
        cdef double* sign = NULL if signs is None else reals(signs, n)
        for i in range(n):
            groups += head[i] or i == 0
            self.row_node[i] = groups - 1
        self.nodes = 2 * groups if two_sided else groups
        for i in range(n):
            self.column_node[i] = self.row_node[i] + self.nodes - groups
            self.constant_node[i] = self.nodes + (sign != NULL and sign[i] < 0)
        self.factor = scratch_reals(self.owner, 2 * self.nodes + 1)
        self.peak = self.factor + self.nodes + 1

    cdef int run(self, bint fit, double* left, double* right) except -1 nogil:
        """Balance the values that the matrix and q now hold."""
        cdef index i
        if not (fit and not self.two_sided and self.start_from_diagonal()):
            for i in range(self.nodes):
                self.factor[i] = 1
            if fit:
                self.start_from_fit()
            self.find_peaks()
        self.equilibrate()
        for i in range(self.nodes):
            self.factor[i] = power_of_two(bits(self.factor[i]))
        for i in range(self.matrix.rows):
            left[i], right[i] = self.factor[self.row_node[i]], self.factor[self.column_node[i]]
        return 0

    cdef void find_peaks(self) noexcept nogil:
        cdef index i, p
        cdef int node
        cdef double top, own, size
        memset(self.peak, 0, self.nodes * sizeof(double))
        for i in range(self.matrix.rows):
            top, own = 0, self.factor[self.row_node[i]]
            for p in range(self.matrix.start[i], self.matrix.start[i + 1]):
                node = self.column_node[self.matrix.column[p]]
                size = fabs(self.matrix.value[p]) * own * self.factor[node]
                top, self.peak[node] = max(top, size), max(self.peak[node], size)
            self.peak[self.row_node[i]] = max(self.peak[self.row_node[i]], top)

    cdef bint start_from_diagonal(self) noexcept nogil:
        cdef index i
        memset(self.peak, 0, self.nodes * sizeof(double))
        for i in range(self.matrix.rows):
            self.peak[self.row_node[i]] = max(self.peak[self.row_node[i]],
                                              fabs(entry(self.matrix, i, i)))
        for i in range(self.nodes):
            if self.peak[i] == 0:
                return False
            self.factor[i] = power_of_two(-bits(self.peak[i]) / 2)
        self.find_peaks()
        for i in range(self.nodes):
            if self.peak[i] > DOMINANCE:
                return False
        return True

    cdef void normal_product(self, const double* e, double weight, double* out) noexcept nogil:
        """The sum, at each node, of weight · log₂|entry| + the exponents e of its two nodes."""
        cdef index i, p
        cdef double term, total, own
        cdef int node
        memset(out, 0, (self.nodes + 2) * sizeof(double))
        for i in range(self.matrix.rows):
            total, own = 0, e[self.row_node[i]]
            for p in range(self.matrix.start[i], self.matrix.start[i + 1]):
                if not self.ignored[p]:
                    node = self.column_node[self.matrix.column[p]]
                    term = own + e[node] + (weight * bits(self.matrix.value[p]) if weight else 0)
                    total += term
                    out[node] += term
            if not self.ignored[self.matrix.nnz + i]:
                node = self.constant_node[i]
                term = own + e[node] + weight * bits(self.q[i])
                total += term
                out[node] += term
            out[self.row_node[i]] += total

    cdef bint ignore_below(self, const double* e, double level) noexcept nogil:
        """Whether any more entries are now left out."""
        cdef index i, p, end
        cdef bint found = False
        cdef double size
        for i in range(self.matrix.rows):
            end = self.matrix.start[i + 1]
            for p in range(self.matrix.start[i], end + 1):
                if p < end:
                    size = bits(self.matrix.value[p]) + e[self.column_node[self.matrix.column[p]]]
                else:
                    p = self.matrix.nnz + i
                    size = bits(self.q[i]) + e[self.constant_node[i]]
                if size + e[self.row_node[i]] < level and not self.ignored[p]:
                    self.ignored[p] = found = True
        return found

    cdef int make_room_to_fit(self) except -1 with gil:
        self.owner.append(zeros(self.matrix.nnz + self.matrix.rows, cnp.NPY_BOOL))
        self.ignored = flags(self.owner[len(self.owner) - 1], 0)
        self.exponents = scratch_reals(self.owner, 5 * (self.nodes + 2))
        return 0

    cdef int start_from_fit(self) except -1 nogil:
        """Curtis and Reid: least squares on the exponents of [M q], by conjugate gradients.

        Unlike Ruiz's, its answer does not depend on the units that the problem came in.
        """
        cdef index size = self.nodes + 2, i, fit, step
        if self.exponents == NULL:
            self.make_room_to_fit()
        cdef double* e = self.exponents
        cdef double* degree = e + size
        cdef double* gradient = degree + size
        cdef double* search = gradient + size
        cdef double* image = search + size
        cdef double previous = 1, current, move, curvature
        memset(e, 0, size * sizeof(double))
        memset(self.ignored, 0, self.matrix.nnz + self.matrix.rows)
        self.ignore_below(e, -1022)  # zeros
        for fit in range(MAX_FITS):
            if fit and not self.ignore_below(e, -NOISE_BITS):
                break
            for i in range(size):
                image[i] = 0.5
            self.normal_product(image, 0, degree)
            self.normal_product(e, 1, gradient)
            for step in range(MAX_FITTING_PASSES):
                move = 0
                for i in range(size):
                    image[i] = gradient[i] / max(degree[i], 1.0)
                    move = max(move, fabs(image[i]))
                if move < SETTLED:
                    break
                current = inner(image, gradient, size)
                for i in range(size):
                    search[i] = image[i] + (current / previous * search[i] if step else 0)
                self.normal_product(search, 0, image)
                previous, curvature = current, inner(search, image, size)
                if not curvature > 0:
                    break
                add_multiple(e, -current / curvature, search, size)
                add_multiple(gradient, -current / curvature, image, size)
        for i in range(self.nodes):
            self.factor[i] = power_of_two(e[i])
        return 0

    cdef void equilibrate(self) noexcept nogil:
        """Ruiz's iteration, from peaks already found."""
        cdef bint settled
        cdef int i, step
        for step in range(MAX_PASSES):
            settled = True
            for i in range(self.nodes):
                if self.peak[i] > 0:
                    self.factor[i] /= sqrt(min(self.peak[i], 1e300))
                    settled = settled and fabs(bits(self.peak[i])) < 2 * SETTLED
            if settled:
                break
            self.find_peaks()


def balance(Csr matrix not None, cnp.ndarray vector, cnp.ndarray heads, bint two_sided=False,
            bint fit=True):
    """Powers of two (r, c), equal unless `two_sided`, so that diag(r) M diag(c) has largest entry
    near 1 in each group's rows and columns. A group begins wherever `heads` is true."""
    cdef Balancer work = Balancer(matrix, vector, heads, two_sided)
    cdef cnp.ndarray rows = new_reals(matrix.rows), columns = new_reals(matrix.rows)
    work.run(fit, reals(rows, 0), reals(columns, 0))
    return rows, columns
