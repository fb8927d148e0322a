"""MAT-files of versions 5 to 7, as far as they hold real arrays and one level of structures.

SciPy's compiled reader is not used, because one wrong byte in a file can crash it.
"""

import math
import struct
import zlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from conelcp._base.errors import InputError, TooLargeError, require_dimension, require_memory
from conelcp._base.memory import allowance
from conelcp._files import files
from conelcp._files.arrays import NotNumeric

# The header ends in a mark of the byte order.
_HEADER_BYTES = 128
_BYTE_ORDERS = {b"IM": "<", b"MI": ">"}
# The types of the elements that a file is made of.
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_NUMBERS |= {12: "i8", 13: "u8"}
_ARRAY = 14
_COMPRESSED = 15
# The classes of arrays.
_STRUCTURE = 2
_TEXT = 4
_SPARSE = 5
_NUMERIC = range(6, 16)
_OPAQUE = 17
# Bits among an array's flags.
_IS_LOGICAL = 0x200
_IS_COMPLEX = 0x800
# A variable's name lies within this many bytes of its start.
_NAME_BYTES = 1024


class _Element(NamedTuple):
    type: int
    content: memoryview
    order: str

    def numbers(self) -> Any:
        if self.type not in _NUMBERS:
            raise ValueError(f"an element of type {self.type} stands where numbers belong")
        return np.frombuffer(self.content, self.order + _NUMBERS[self.type])

    def parts(self, padded: bool = True) -> Iterator["_Element"]:
        """The elements within this one. The last is cut short if the content is."""
        at = 0
        while at + 8 <= len(self.content):
            kind, size = struct.unpack_from(f"{self.order}II", self.content, at)
            if kind >> 16:  # up to four bytes share eight with their type and their size
                yield _Element(
                    kind & 0xFFFF, self.content[at + 4 : at + 8][: kind >> 16], self.order
                )
                at += 8
                continue
            if not padded and at + 8 + size > len(self.content):
                raise InputError("the file is truncated: its last variable is incomplete")
            yield _Element(kind, self.content[at + 8 : at + 8 + size], self.order)
            at += 8 + size + (-size % 8 if padded else 0)


def has_header(data: bytes) -> bool:
    """Version 4 has none, and a zero among its first four bytes."""
    return b"\0" not in data[:4] and data[_HEADER_BYTES - 2 : _HEADER_BYTES] in _BYTE_ORDERS


def variables(data: bytes, is_wanted: Callable[[str], bool]) -> dict[str, Any]:
    order = _BYTE_ORDERS[data[_HEADER_BYTES - 2 : _HEADER_BYTES]]
    found: dict[str, Any] = {}
    for element in _Element(0, memoryview(data)[_HEADER_BYTES:], order).parts(padded=False):
        name = _name(_expanded(element, _NAME_BYTES))
        if name in found:
            raise InputError(f"it holds two variables named {name}")
        if is_wanted(name):
            found[name] = _value(_expanded(element, None), name)
    return found


def _next(parts: Iterator[_Element]) -> _Element:
    if (part := next(parts, None)) is None:
        raise ValueError("a part of a variable is missing")
    return part


def _expanded(element: _Element, start_bytes: int | None) -> _Element:
    """The array that a variable holds, or just the start of it."""
    if element.type == _COMPRESSED:
        stream, limit = zlib.decompressobj(), start_bytes or allowance().size // 4
        content = stream.decompress(element.content, limit)
        if start_bytes is None and not stream.eof:
            if len(content) == limit:
                raise TooLargeError(f"a variable is too large: it expands past {limit:,} bytes")
            raise ValueError("a compressed variable has no end")
        element = _next(_Element(0, memoryview(content), element.order).parts())
    if element.type != _ARRAY:
        raise ValueError(f"an element of type {element.type} stands where a variable belongs")
    return element


def _name(array: _Element) -> str:
    """It follows the flags and the shape, or in an object such as a table only the flags."""
    parts = array.parts()
    if int(_next(parts).numbers()[0]) & 0xFF != _OPAQUE:
        _next(parts)
    return str(_next(parts).content, "latin-1")


def _value(array: _Element, name: str, nested: bool = False) -> Any:
    if not array.content:
        return np.zeros(0)
    parts = array.parts()
    flags = int(_next(parts).numbers()[0])
    if (kind := flags & 0xFF) == _OPAQUE:
        return NotNumeric("an object")
    shape = tuple(files.whole(_next(parts).numbers(), f"a dimension of {name}").tolist())
    _next(parts)
    if flags & _IS_COMPLEX:
        return NotNumeric("complex")
    if kind == _SPARSE:
        return _sparse(parts, shape, name, bool(flags & _IS_LOGICAL))
    if kind in _NUMERIC:
        values = _next(parts).numbers()
        require_memory(8.0 * values.size, name)
        return values.astype(float).reshape(shape, order="F")
    if math.prod(shape) == 0:
        return np.zeros(0)
    if kind != _STRUCTURE or nested or math.prod(shape) > 1:
        return NotNumeric("text" if kind == _TEXT else "a cell or structure array")
    width, names = int(_next(parts).numbers()[0]), str(_next(parts).content, "latin-1")
    keys = [names[k : k + width].partition("\0")[0] for k in range(0, len(names), width or 1)]
    return {key: _value(_next(parts), f"{name}.{key}", nested=True) for key in keys}


def _sparse(parts: Iterator[_Element], shape: tuple[int, ...], name: str, logical: bool) -> Any:
    require_dimension(max(shape), name)
    rows, pointers = (files.whole(_next(parts).numbers(), f"an index of {name}") for _ in range(2))
    stored, count = _next(parts), pointers[-1]
    # MATLAB stores a byte for each logical entry, and calls them doubles.
    is_bytes = logical and len(stored.content) == rows.size
    values = np.frombuffer(stored.content, np.uint8) if is_bytes else stored.numbers()
    entries = values[:count].astype(float), rows[:count], pointers
    return files.checked_compressed(scipy.sparse.csc_array(entries, shape))
