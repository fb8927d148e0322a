"""The body of a `.nl` file as a stream of keys and numbers, from its text or its binary form."""

import struct
from collections.abc import Sequence
from typing import Any, Protocol

from conelcp._base.errors import InputError
from conelcp._files import files

_TRUNCATED = "the file is truncated"


class Tokens(Protocol):
    """A record is a key of one character, or none, followed by numbers."""

    @property
    def place(self) -> str:
        """Where the stream is, for a message."""

    def key(self) -> str:
        """Begin a record and return its key, which is empty at the end of the file."""

    def begin(self) -> None:
        """Begin a record that has no key."""

    def integer(self) -> int: ...

    def short(self) -> int: ...

    def real(self) -> float: ...

    def skip_name(self) -> None: ...


class TextTokens:
    """One record stands on each line, and whatever follows it there is a comment."""

    def __init__(self, lines: Sequence[str], first: int) -> None:
        self._lines, self._number = lines, first
        self._fields: list[str] = []

    @property
    def place(self) -> str:
        return f"line {self._number}"

    def _next_line(self) -> str:
        while self._number < len(self._lines):
            self._number += 1
            if line := self._lines[self._number - 1].partition("#")[0].strip():
                return line
        return ""

    def key(self) -> str:
        line = self._next_line()
        self._fields = line[1:].split()[::-1]
        return line[:1]

    def begin(self) -> None:
        self._fields = self._next_line().split()[::-1]

    def _field(self) -> str:
        if not self._fields:
            at_end = self._number >= len(self._lines) - 1
            raise InputError(_TRUNCATED if at_end else "a number is missing")
        return self._fields.pop()

    def integer(self) -> int:
        return whole_number(self._field())

    short = integer

    def real(self) -> float:
        return files.number(self._field())

    def skip_name(self) -> None:
        self._field()


def whole_number(field: str) -> int:
    try:
        return int(field)
    except ValueError:
        raise InputError(f"{field[:40]!r} is not a whole number") from None


class BinaryTokens:
    """Keys are bytes, integers have four bytes and reals eight, in the writer's byte order."""

    def __init__(self, data: bytes, offset: int, big_endian: bool) -> None:
        self._data, self._offset = data, offset
        order = ">" if big_endian else "<"
        self._integer, self._short, self._real = (struct.Struct(order + kind) for kind in "ihd")

    @property
    def place(self) -> str:
        return f"byte {self._offset}"

    def key(self) -> str:
        self._offset += 1
        return self._data[self._offset - 1 : self._offset].decode("latin-1")

    def begin(self) -> None:
        """Nothing separates binary records."""

    def _unpack(self, layout: struct.Struct) -> Any:
        if self._offset + layout.size > len(self._data):
            raise InputError(_TRUNCATED)
        self._offset += layout.size
        return layout.unpack_from(self._data, self._offset - layout.size)[0]

    def integer(self) -> int:
        return int(self._unpack(self._integer))

    def short(self) -> int:
        return int(self._unpack(self._short))

    def real(self) -> float:
        return float(self._unpack(self._real))

    def skip_name(self) -> None:
        length = self.integer()
        if not 0 <= length <= len(self._data) - self._offset:
            raise InputError(_TRUNCATED)
        self._offset += length
