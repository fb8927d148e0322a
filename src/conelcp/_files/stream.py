"""Reads a file's numbers in order, with errors that say what was expected."""

import numpy as np

from conelcp._base.errors import InputError
from conelcp._base.types import Indices, Vector
from conelcp._files import files
from conelcp._files.fields import Fields


class Numbers:
    def __init__(self, fields: Fields, values: Vector) -> None:
        """`values` are those of the fields up to the first that is not a number."""
        self._fields, self._values = fields, values
        self.position = 0
        self.commitments = 0

    @property
    def remaining(self) -> int:
        return self._values.size - self.position

    def commit(self) -> None:
        """Note that the numbers so far could hardly fit by chance."""
        self.commitments += 1

    def take(self, count: int, what: str) -> Vector:
        if not 0 <= count <= self.remaining:
            lack, stop = f"{what} needs {count} numbers and has {self.remaining}", self._values.size
            if count < 0:
                raise InputError(f"{what} has a negative size")
            if stop == self._fields.count:
                raise InputError(f"the file is truncated: {lack}")
            cause = f"{files.fault_of(self._fields.text(stop))}; {lack}"
            raise files.LineError(self._fields.line_of(stop), cause)
        self.position += count
        return self._values[self.position - count : self.position].copy()

    def integers(self, count: int, what: str, low: float = 0, high: float = 2**62) -> Indices:
        start, values = self.position, self.take(count, what)
        return files.integers(self._fields, start + np.arange(values.size), what, low, high)

    def integer(self, what: str, low: float = 0, high: float = 2**62) -> int:
        return int(self.integers(1, what, low, high)[0])
