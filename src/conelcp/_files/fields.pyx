"""Splits text into fields at white space, and converts many fields at once.

The grammars stay in Python and work on arrays of field numbers, so only this module and
`decimals` run once for each byte of a large file.
"""
cimport cython
cimport numpy as cnp
from cpython.bytes cimport PyBytes_AS_STRING
from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.math cimport NAN, isfinite
from libc.string cimport memcmp

from conelcp._files.decimals cimport scan_decimal
from conelcp._linalg.arrays cimport index, ints, length, new_offsets, new_reals, offsets, reals

import numpy as np

cnp.import_array()


cdef inline bint is_space(unsigned char letter) noexcept nogil:
    return letter == c" " or c"\t" <= letter <= c"\r"


@cython.final
cdef class Fields:
    """The fields of a UTF-8 text, numbered from 0, and the lines that have any.

    Attributes:
        count: how many fields there are.
        initials: the first byte of each field.
        firsts: the number of each line's first field.
        widths: how many fields each line has.
        indents: how many bytes come before each line's first field.
        line_numbers: where each line is in the text, counting from 1 and with the blank lines.
    """

    cdef bytes data
    cdef cnp.ndarray bounds  # where each field begins and ends
    cdef index longest
    cdef readonly index count
    cdef readonly cnp.ndarray initials, firsts, widths, indents, line_numbers

    def __cinit__(self, bytes data not None):
        cdef const unsigned char* text = <const unsigned char*>PyBytes_AS_STRING(data)
        cdef index size = len(data), at, line_start = 0, number = 1, lines = 0, field = 0
        cdef index most_lines = 1, count = size > 0 and not is_space(text[0])
        for at in range(1, size):
            count += is_space(text[at - 1]) & (not is_space(text[at]))
            most_lines += text[at] == c"\n"
        most_lines = min(most_lines, count)
        self.data, self.count, self.bounds = data, count, new_offsets(2 * count)
        self.initials = np.empty(count, np.uint8)
        firsts, indents, line_numbers = [new_offsets(most_lines) for _ in range(3)]
        cdef index* bound = offsets(self.bounds, 2 * count)
        cdef unsigned char* initial = <unsigned char*>cnp.PyArray_DATA(self.initials)
        cdef index* first = offsets(firsts, most_lines)
        cdef index* indent = offsets(indents, most_lines)
        cdef index* line_number = offsets(line_numbers, most_lines)
        at = 0
        while at < size:
            if is_space(text[at]):
                if text[at] == c"\n":
                    number, line_start = number + 1, at + 1
                at += 1
                continue
            if lines == 0 or line_number[lines - 1] != number:
                first[lines], indent[lines], line_number[lines] = field, at - line_start, number
                lines += 1
            bound[2 * field], initial[field] = at, text[at]
            while at < size and not is_space(text[at]):
                at += 1
            bound[2 * field + 1] = at
            self.longest = max(self.longest, at - bound[2 * field])
            field += 1
        self.firsts, self.indents = firsts[:lines], indents[:lines]
        self.line_numbers = line_numbers[:lines]
        self.widths = np.diff(self.firsts, append=count)

    cdef inline const char* locate(self, index field, index* size) except NULL:
        if not 0 <= field < self.count:
            raise IndexError("there is no such field")
        cdef index* bound = <index*>cnp.PyArray_DATA(self.bounds) + 2 * field
        size[0] = bound[1] - bound[0]
        return PyBytes_AS_STRING(self.data) + bound[0]

    cpdef str text(self, index field):
        cdef index size
        cdef const char* start = self.locate(field, &size)
        return PyUnicode_DecodeUTF8(start, size, "replace")

    def line_of(self, index field):
        """The number of the line that a field is on."""
        return int(self.line_numbers[np.searchsorted(self.firsts, field, "right") - 1])

    def numbers(self, chosen):
        """The values of these fields, with NaN for any that is not a number.

        Fortran's D may stand for the E of an exponent.
        """
        cdef cnp.ndarray fields = np.ascontiguousarray(chosen, np.intp)
        cdef index count = length(fields), k, i, size
        cdef index* field = offsets(fields, count)
        cdef cnp.ndarray result = new_reals(count), room = np.empty(self.longest + 1, np.uint8)
        cdef double* value = reals(result, count)
        cdef char* copy = <char*>cnp.PyArray_DATA(room)
        cdef const char* start
        for k in range(count):
            start = self.locate(field[k], &size)
            if scan_decimal(start, value + k) == start + size:
                continue
            for i in range(size):
                copy[i] = c"e" if start[i] == c"d" or start[i] == c"D" else start[i]
            copy[size] = 0
            if scan_decimal(copy, value + k) != copy + size:
                value[k] = NAN
        return result

    def look_up(self, chosen, dict known not None, bint add=False):
        """What `known` has for the text of each of these fields.

        A text that it lacks gives −1, or with `add` is entered under the next number.
        """
        cdef cnp.ndarray fields = np.ascontiguousarray(chosen, np.intp)
        cdef index count = length(fields), k, size, previous_size = -1
        cdef index* field = offsets(fields, count)
        cdef cnp.ndarray result = new_offsets(count)
        cdef index* found = offsets(result, count)
        cdef const char* start
        cdef const char* previous = NULL
        for k in range(count):
            start = self.locate(field[k], &size)
            if size == previous_size and memcmp(start, previous, size) == 0:
                found[k] = found[k - 1]
                continue
            name = PyUnicode_DecodeUTF8(start, size, "replace")
            found[k] = known.setdefault(name, len(known)) if add else known.get(name, -1)
            previous, previous_size = start, size
        return result


def plain_entries(bytes data not None, index start, index count, tuple sizes not None,
                  bint has_value):
    """Read `count` lines from `start` on, each with an index from 1 to each of the sizes, and
    then perhaps a finite value. This takes one pass, and keeps no fields.

    Returns the indices less 1, a row for each size, and the values; or None unless the rest of
    the text is exactly that.
    """
    cdef index width = len(sizes), line, k, number
    if not (0 <= start <= len(data) and 0 <= count <= len(data) - start and width <= 2):
        return None
    cdef index limit[2]
    for k in range(width):
        limit[k] = <int>sizes[k]
    cdef cnp.ndarray places = np.empty((width, count), np.int32), values = np.ones(count)
    cdef int* place = ints(places, width * count)
    cdef double* value = reals(values, count)
    # Every scan stops at the zero byte that Python keeps after the last one.
    cdef const char* at = PyBytes_AS_STRING(data) + start
    for line in range(count):
        for k in range(width):
            at, number = after_blanks(at), 0
            while c"0" <= at[0] <= c"9" and number <= limit[k]:
                number = 10 * number + (at[0] - c"0")
                at += 1
            if not (1 <= number <= limit[k] and is_space(at[0])):
                return None
            place[k * count + line] = number - 1
        if has_value:
            at = scan_decimal(after_blanks(at), value + line)
            if at == NULL or not isfinite(value[line]):
                return None
        at = after_blanks(at)
        if at[0] != c"\n":
            return None
        at += 1
    return None if data[at - PyBytes_AS_STRING(data):].strip() else (places, values)


cdef inline const char* after_blanks(const char* at) noexcept:
    while at[0] == c" " or at[0] == c"\t":
        at += 1
    return at
