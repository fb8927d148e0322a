"""Converts decimal numbers to doubles, correctly rounded and several times faster than strtod.

As in the method of Eisel and Lemire, the digits are multiplied by a power of ten that is held in
64 bits. Whenever that leaves the rounding in doubt, Python converts the number instead.
"""
from cpython.exc cimport PyErr_Clear
from cpython.ref cimport PyObject
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

cdef extern from "Python.h":
    double PyOS_string_to_double(const char* text, char** end, PyObject* overflow) noexcept

cdef enum:
    # Within these powers of ten no result is subnormal or infinite.
    MAX_POWER = 270
    # So many digits always fit in 64 bits.
    MAX_DIGITS = 19

# Each power of ten is `leading` · 2^`scale`, with `leading` rounded down and its top bit set.
cdef uint64_t leading[2 * MAX_POWER + 1]
cdef int scale[2 * MAX_POWER + 1]


cdef int tabulate() except -1:
    cdef object ten = 10, one = 1
    for power in range(-MAX_POWER, MAX_POWER + 1):
        above, below = (pow(ten, power), one) if power >= 0 else (one, pow(ten, -power))
        spare = 64 + below.bit_length()
        quotient = (above << spare) // below
        excess = quotient.bit_length() - 64
        leading[power + MAX_POWER], scale[power + MAX_POWER] = quotient >> excess, excess - spare
    return 0


tabulate()


cdef inline uint64_t upper_half(uint64_t a, uint64_t b) noexcept:
    """The upper 64 bits of a product."""
    cdef uint64_t a0 = a & 0xFFFFFFFFULL, a1 = a >> 32, b0 = b & 0xFFFFFFFFULL, b1 = b >> 32
    cdef uint64_t middle = a1 * b0 + (a0 * b0 >> 32)
    return a1 * b1 + (middle >> 32) + ((a0 * b1 + (middle & 0xFFFFFFFFULL)) >> 32)


cdef inline bint convert(uint64_t digits, int power, double* value) noexcept:
    """Set the value to digits · 10^power, unless it is too near halfway between two doubles."""
    cdef double rough = <double>digits, unit
    cdef uint64_t bits
    memcpy(&bits, &rough, 8)
    # Rounding to a double may have carried into the next power of two.
    cdef int zeros = 63 - (<int>(bits >> 52) - 1023)
    zeros += (digits << zeros) >> 63 == 0
    # The exact product lies less than two units above this one.
    cdef uint64_t product = upper_half(digits << zeros, leading[power + MAX_POWER])
    cdef int dropped = 10 + <int>(product >> 63)
    cdef uint64_t half = 1ULL << (dropped - 1), rest = product & (2 * half - 1)
    if rest == half or rest == half - 1:
        return False
    bits = <uint64_t>(1023 + dropped + 64 + scale[power + MAX_POWER] - zeros) << 52
    memcpy(&unit, &bits, 8)
    value[0] = <double><long long>((product >> dropped) + (rest > half)) * unit
    return True


cdef inline const char* scan_digits(const char* at, uint64_t* digits) noexcept:
    """Append digits to a number. It wraps round if they are too many, which the caller checks."""
    cdef uint64_t total = digits[0]
    while c"0" <= at[0] <= c"9":
        total = 10 * total + <uint64_t>(at[0] - c"0")
        at += 1
    digits[0] = total
    return at


cdef const char* scan_decimal(const char* start, double* value) noexcept:
    """Where the number that begins here ends, or NULL if none does. The text must end in a zero."""
    cdef const char* first = start + (start[0] == c"-" or start[0] == c"+")
    cdef uint64_t digits = 0, exponent = 0
    cdef const char* at = scan_digits(first, &digits)
    cdef Py_ssize_t count = at - first, power = 0
    cdef bint is_short = True
    cdef char* end
    if at[0] == c".":
        first = at + 1
        at = scan_digits(first, &digits)
        count, power = count + (at - first), first - at
    if at[0] == c"e" or at[0] == c"E":
        first = at + 1 + (at[1] == c"-" or at[1] == c"+")
        at = scan_digits(first, &exponent)
        is_short = 0 < at - first <= 3
        if is_short:
            power += -<Py_ssize_t>exponent if (first - 1)[0] == c"-" else <Py_ssize_t>exponent
    if is_short and 0 < count <= MAX_DIGITS and -MAX_POWER <= power <= MAX_POWER:
        value[0] = 0
        if digits == 0 or convert(digits, <int>power, value):
            value[0] *= 1 - 2 * (start[0] == c"-")
            return at
    value[0] = PyOS_string_to_double(start, &end, NULL)
    if end == start:
        PyErr_Clear()
        return NULL
    return end
