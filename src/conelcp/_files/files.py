"""The one place where bytes come in from a user's files."""

import codecs
import contextlib
import gzip
import lzma
import math
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path

import numpy as np

from conelcp._base.errors import InputError, TooLargeError, require_memory
from conelcp._base.memory import allowance
from conelcp._base.numerals import parse_number
from conelcp._base.types import FilePath, Indices, MatrixLike, Vector
from conelcp._files.fields import Fields

# How files of each binary kind begin.
HDF5_MARK = b"\x89HDF"
ZIP_MARK = b"PK\x03\x04"
NPY_MARK = b"\x93NUMPY"
_GZIP_MARK = b"\x1f\x8b"
# Files write infinity as 1e20, 1e30 or a rounding of those.
FILE_INFINITY = 1e19
# No index or count reaches this.
_NO_LIMIT = 2**62
# Parsing text takes about this many bytes of memory for each byte of it.
_PARSING_OVERHEAD = 20
# A compressed file is expanded in pieces, so that one which grows without end is found in time.
_CHUNK = 2**20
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
DAMAGE = (
    *(ValueError, TypeError, LookupError, EOFError, OSError, ArithmeticError, RuntimeError),
    *(AttributeError, struct.error, zlib.error, lzma.LZMAError, zipfile.BadZipFile),
)


class LineError(InputError):
    """A fault on a known line of a text file."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")
        self.line = line


# The file that `naming` is reporting on.
_current: ContextVar[FilePath] = ContextVar("current_file", default="the file")


def warn(remark: str) -> None:
    """Tell the user of something in the file being read that they may not expect."""
    warnings.warn(f"{_current.get()}: {remark}", stacklevel=2)


def suffix(path: FilePath) -> str:
    """The ending of a file's name, in small letters and without `.gz`."""
    return Path(Path(path).name.lower().removesuffix(".gz")).suffix


def quoted(text: str) -> str:
    """A piece of a file, fit to be shown in a message."""
    return repr(text[:60].replace("\0", " "))


@contextlib.contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Make every failure an `InputError` that names the file."""
    token = _current.set(path)
    try:
        # What overflows is infinite, and is refused where the values are checked.
        with np.errstate(all="ignore"):
            yield
    except InputError as error:
        kind = TooLargeError if isinstance(error, TooLargeError) else InputError
        raise kind(f"{path}: {error}") from None
    except MemoryError:
        raise TooLargeError(f"{path}: it declares more data than fits in memory") from None
    except DAMAGE as error:
        if isinstance(error, OSError) and error.filename:
            raise InputError(f"{path}: {error.strerror}") from error
        raise InputError(f"{path}: the file is damaged ({error})") from error
    finally:
        _current.reset(token)


def load(path: Path) -> bytes:
    """A file's contents, decompressed if it is gzipped."""
    limit, size = allowance().size // _PARSING_OVERHEAD, path.stat().st_size
    require_memory(_PARSING_OVERHEAD * size, "the file")
    chunks, total = [], 0
    with path.open("rb") as raw:
        stream = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == _GZIP_MARK else raw
        try:
            while chunk := stream.read(max(size, _CHUNK)):
                chunks.append(chunk)
                if (total := total + len(chunk)) > max(limit, size):
                    raise TooLargeError(f"the file is too large: it expands past {limit:,} bytes")
        except EOFError:
            raise InputError("the file is truncated: its compressed data have no end") from None
    if not chunks:
        raise InputError("the file is empty")
    return b"".join(chunks)


def plain(data: bytes) -> bytes:
    """What `decode` gives, in UTF-8. Most files are so already, and are not copied."""
    if data.isascii() and not any(byte in data for byte in b"\r\0\x1a"):
        return data
    return decode(data).encode()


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
    for written, meant in _PLAIN.items():
        text = text.replace(written, meant)
    return text


def number(token: str) -> float:
    if (value := parse_number(token)) is None:
        raise InputError(f"{quoted(token)} is not a number")
    return value


def is_number(token: str) -> bool:
    try:
        number(token)
    except InputError:
        return False
    return True


def fault_of(token: str) -> str:
    """Why a token cannot stand for a finite number."""
    if not is_number(token) or not token.isascii():
        return f"{quoted(token)} is not a number"
    what = "NaN" if math.isnan(number(token)) else "infinite"
    return f"{quoted(token)} is {what}, which this entry may not be"


def numbers(fields: Fields, chosen: Indices, infinite: bool = False) -> Vector:
    """The values of these fields, which must be numbers, and finite unless that is allowed."""
    values = fields.numbers(chosen)
    if (wrong := np.isnan(values) if infinite else ~np.isfinite(values)).any():
        field = chosen[wrong.argmax()]
        raise LineError(fields.line_of(field), fault_of(fields.text(field)))
    return values


def integers(
    fields: Fields, chosen: Indices, what: str, low: float = 0, high: float = _NO_LIMIT
) -> Indices:
    """The same for whole numbers, each at least `low` and below `high`."""
    values = numbers(fields, chosen)
    try:
        return whole(values, what, low, high)
    except InputError as error:
        field = chosen[_is_whole(values, low, high).argmin()]
        raise LineError(fields.line_of(field), str(error)) from None


def _is_whole(values: Vector, low: float, high: float) -> np.ndarray:
    return (values >= low) & (values < high) & (values == np.floor(values))


def whole(values: Vector, what: str, low: float = 0, high: float = _NO_LIMIT) -> Indices:
    """The values as integers, each at least `low` and below `high`."""
    if not (valid := _is_whole(values, low, high)).all():
        bounds = f"from {low} to {high - 1}" if high < _NO_LIMIT else f"of at least {low}"
        raise InputError(f"{what} must be a whole number {bounds}, not {values[~valid][0]:g}")
    return values.astype(np.int64)


def require_whole_entries(fields: Fields, start: int, width: int, ends_in_newline: bool) -> None:
    """From the field `start` on, every line must end where an entry of `width` fields does."""
    ends = fields.firsts + fields.widths
    if (wrong := (ends > start) & ((ends - start) % width != 0)).any():
        line = wrong.argmax()
        is_cut = line == ends.size - 1 and not ends_in_newline
        raise LineError(
            int(fields.line_numbers[line]),
            f"an entry must have {width} numbers" + ("; the file is truncated" if is_cut else ""),
        )


def checked_compressed(matrix: MatrixLike) -> MatrixLike:
    """A sparse matrix by rows or columns, once it is safe for SciPy's kernels to follow."""
    if (np.diff(matrix.indptr) < 0).any():
        raise InputError("the pointers of a sparse matrix must not decrease")
    matrix.check_format(full_check=True)
    return matrix
