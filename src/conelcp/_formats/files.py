"""The one place where bytes come in from a user's files."""

import codecs
import contextlib
import gzip
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from conelcp._base.errors import InputError, TooLargeError, memory_limit, require_memory
from conelcp._base.types import FilePath, Indices, Vector

# Parsing text takes about this many bytes of memory for each byte of it.
_PARSING_OVERHEAD = 20
_CHUNK = 2**24
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# What word processors, spreadsheets and DOS leave in a file of numbers.
_PLAIN = {
    "\r\n": "\n",
    "\r": "\n",
    "\u2212": "-",
    "\xa0": " ",
    "\ufeff": "",
    "\u200b": "",
    "\x1a": "",
}
# What libraries raise on a damaged file.
_DAMAGE = (ValueError, TypeError, LookupError, EOFError, OSError, ArithmeticError, RuntimeError)


@contextlib.contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Make every failure an `InputError` that names the file."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None
    except MemoryError:
        raise TooLargeError(f"{path}: it declares more data than fits in memory") from None
    except (*_DAMAGE, zlib.error, zipfile.BadZipFile) as error:
        if isinstance(error, OSError) and error.filename:
            raise InputError(f"{path}: {error.strerror}") from error
        raise InputError(f"{path}: the file is truncated or damaged ({error})") from error


def load(path: Path) -> bytes:
    """A file's contents, decompressed if it is gzipped."""
    limit = memory_limit() // _PARSING_OVERHEAD
    require_memory(_PARSING_OVERHEAD * path.stat().st_size, "the file")
    with path.open("rb") as raw:
        stream = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
        chunks = []
        while chunk := stream.read(_CHUNK):
            chunks.append(chunk)
            if len(chunks) * _CHUNK > limit + _CHUNK:
                raise TooLargeError(f"the file is too large: it expands past {limit:,} bytes")
    if not chunks:
        raise InputError("the file is empty")
    return b"".join(chunks)


def decode(data: bytes) -> str:
    """Text with plain line ends. Only names and comments can depend on a legacy code page."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("latin-1")
    if "\0" in text:
        raise InputError("the file is not text")
    for written, plain in _PLAIN.items():
        text = text.replace(written, plain)
    return text


def number(token: str) -> float:
    """A decimal number, with Fortran's D exponent allowed."""
    try:
        if "_" not in token:
            return float(token)
    except ValueError:
        with contextlib.suppress(ValueError):
            return float(re.sub("[dD]", "e", token))
    raise InputError(f"{token[:40]!r} is not a number")


def leading_numbers(tokens: Sequence[str]) -> Vector:
    """The tokens up to the first that is not a number."""
    values: list[float] = []
    with contextlib.suppress(InputError):
        values.extend(map(number, tokens))
    return np.array(values)


def whole(values: Vector, what: str, low: float = 0, high: float = 2**62) -> Indices:
    """The values as integers, each at least `low` and below `high`."""
    valid = (values >= low) & (values < high) & (values == np.floor(values))
    if not valid.all():
        bounds = f"from {low} to {high - 1}" if high < 2**62 else f"of at least {low}"
        raise InputError(f"{what} must be a whole number {bounds}, not {values[~valid][0]:g}")
    return values.astype(np.int64)
