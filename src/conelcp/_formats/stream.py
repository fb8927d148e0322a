"""Reads a file's numbers in order, with errors that say what was expected."""

from conelcp._base.errors import InputError
from conelcp._base.types import Indices, Vector
from conelcp._formats.files import whole


class Numbers:
    def __init__(self, values: Vector, stop: str | None = None) -> None:
        """`stop` is the token that follows the numbers, if the file goes on."""
        self._values, self._stop = values, stop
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
            cause = "the file is truncated"
            if self._stop is not None:
                cause = f"{self._stop[:40]!r} is not a number, or {cause}"
            raise InputError(f"{cause}: {what} needs {count} numbers and has {self.remaining}")
        self.position += count
        return self._values[self.position - count : self.position].copy()

    def integers(self, count: int, what: str, low: float = 0, high: float = 2**62) -> Indices:
        return whole(self.take(count, what), what, low, high)

    def integer(self, what: str, low: float = 0, high: float = 2**62) -> int:
        return int(self.integers(1, what, low, high)[0])
