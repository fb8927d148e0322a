# Checked access to the memory of NumPy arrays: every pointer a kernel uses comes from here.
cimport numpy as cnp
from libc.stdint cimport INT64_MAX as MAGNITUDE
from libc.string cimport memcpy, memset

ctypedef Py_ssize_t index


cdef inline void* _memory(cnp.ndarray array, int dtype, index size) except NULL:
    if (array is None or cnp.PyArray_TYPE(array) != dtype or not cnp.PyArray_ISCARRAY_RO(array)
            or cnp.PyArray_SIZE(array) < size):
        raise TypeError("a kernel was given an array of the wrong type, layout or size")
    return cnp.PyArray_DATA(array)

cdef inline double* reals(cnp.ndarray array, index size) except NULL:
    return <double*>_memory(array, cnp.NPY_DOUBLE, size)

cdef inline int* ints(cnp.ndarray array, index size) except NULL:
    return <int*>_memory(array, cnp.NPY_INT32, size)

cdef inline index* offsets(cnp.ndarray array, index size) except NULL:
    return <index*>_memory(array, cnp.NPY_INTP, size)

cdef inline signed char* codes(cnp.ndarray array, index size) except NULL:
    return <signed char*>_memory(array, cnp.NPY_INT8, size)

cdef inline unsigned char* flags(cnp.ndarray array, index size) except NULL:
    return <unsigned char*>_memory(array, cnp.NPY_BOOL, size)

cdef inline index length(cnp.ndarray array) except -1:
    if array is None:
        raise TypeError("a kernel was given None for an array")
    return cnp.PyArray_SIZE(array)

cdef inline cnp.ndarray zeros(index size, int dtype):
    cdef cnp.npy_intp shape = size
    return cnp.PyArray_ZEROS(1, &shape, dtype, 0)

cdef inline cnp.ndarray new_reals(index size):
    return zeros(size, cnp.NPY_DOUBLE)

cdef inline cnp.ndarray new_ints(index size):
    return zeros(size, cnp.NPY_INT32)

cdef inline cnp.ndarray new_offsets(index size):
    return zeros(size, cnp.NPY_INTP)

cdef inline cnp.ndarray copy_of(const double* source, index size):
    cdef cnp.npy_intp shape = size
    cdef cnp.ndarray array = cnp.PyArray_EMPTY(1, &shape, cnp.NPY_DOUBLE, 0)
    copy(<double*>cnp.PyArray_DATA(array), source, size)
    return array

cdef inline cnp.ndarray gathered(const double* source, const int* places, index size):
    cdef cnp.ndarray array = new_reals(size)
    cdef double* out = <double*>cnp.PyArray_DATA(array)
    cdef index i
    for i in range(size):
        out[i] = source[places[i]]
    return array

cdef inline void copy(double* target, const double* source, index size) noexcept nogil:
    if size > 0:  # an empty array may have no address
        memcpy(target, source, size * sizeof(double))

cdef inline void clear(double* target, index size) noexcept nogil:
    memset(target, 0, size * sizeof(double))

cdef inline int* scratch_ints(list owner, index size, int fill) except NULL:
    # The memory lives as long as `owner` does.
    cdef cnp.ndarray array = new_ints(size)
    cdef int* memory = ints(array, size)
    cdef index i
    owner.append(array)
    if fill:
        for i in range(size):
            memory[i] = fill
    return memory

cdef inline index* scratch_offsets(list owner, index size) except NULL:
    cdef cnp.ndarray array = new_offsets(size)
    owner.append(array)
    return offsets(array, size)

cdef inline double* scratch_reals(list owner, index size) except NULL:
    cdef cnp.ndarray array = new_reals(size)
    owner.append(array)
    return reals(array, size)

cdef inline double inner(const double* a, const double* b, index size) noexcept nogil:
    # Four sums, so that the additions overlap.
    cdef double s0 = 0, s1 = 0, s2 = 0, s3 = 0
    cdef index i = 0
    while i + 4 <= size:
        s0 += a[i] * b[i]
        s1 += a[i + 1] * b[i + 1]
        s2 += a[i + 2] * b[i + 2]
        s3 += a[i + 3] * b[i + 3]
        i += 4
    while i < size:
        s0 += a[i] * b[i]
        i += 1
    return (s0 + s1) + (s2 + s3)

cdef inline void add_multiple(double* y, double a, const double* x, index size) noexcept nogil:
    cdef index i
    for i in range(size):
        y[i] += a * x[i]

cdef inline double largest(const double* a, index size) noexcept nogil:
    # The infinity norm, or NaN if any entry is: as integers, magnitudes keep their order.
    cdef long long top = 0, other = 0
    cdef long long pair[2]
    cdef index i
    cdef double result
    for i in range(0, size - 1, 2):
        memcpy(pair, a + i, 16)
        top, other = max(top, pair[0] & MAGNITUDE), max(other, pair[1] & MAGNITUDE)
    if size % 2:
        memcpy(pair, a + size - 1, 8)
        top = max(top, pair[0] & MAGNITUDE)
    top = max(top, other)
    memcpy(&result, &top, 8)
    return result
