"""An LCP whose M and q lie in a file each, and the one array that such a file holds."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from conelcp._api.lcp import LCP
from conelcp._base.errors import InputError
from conelcp._base.types import FilePath, MatrixLike, Vector
from conelcp._files import delimited, files, matrix_market, numpy_files, octave
from conelcp._files.arrays import NotNumeric
from conelcp._files.delimited import Table
from conelcp._files.files import naming, suffix
from conelcp._linalg.matrices import to_scipy
from conelcp._problems.inputs import as_square, as_vector

SUFFIXES = (".txt", ".csv", ".tsv", ".mtx", ".mm", ".npy")


def holds_one_array(path: FilePath) -> bool:
    """Whether the file is of a kind that holds M or q alone."""
    if suffix(path) in SUFFIXES:
        return not numpy_files.is_saved(path)
    return suffix(path) == ".npz" and numpy_files.is_single(path)


def partner(path: Path) -> Path:
    """The file named as this one with q for an M, with this ending or else another table's."""
    stem = path.name.split(".")[0]
    names = [
        path.name[: letter.start()] + q + path.name[letter.end() :]
        for letter in reversed(list(re.finditer("[Mm]", stem)))
        for q in "qQ"
    ]
    for name in names:
        if path.with_name(name).is_file():
            return path.with_name(name)
    for name in names:
        bare = Path(name.removesuffix(".gz")).stem
        found = [other for end in SUFFIXES if (other := path.with_name(bare + end)).is_file()]
        if len(found) == 1:
            return found[0]
    raise InputError("no one file with q was found beside this matrix; name it with --q, or q=")


def read_pair(matrix_path: FilePath, q_path: FilePath | None) -> LCP:
    with naming(matrix_path):
        M, is_framed = _square(_read(matrix_path))
        q_path = partner(Path(matrix_path)) if q_path is None else q_path
    with naming(q_path):
        n, q = M.shape[0], _read(q_path)
        q = as_vector(_column(q, n, is_framed) if isinstance(q, Table) else q, "q")
        if q.size != n:
            raise InputError(f"q has length {q.size}, but M, in {matrix_path}, has {n} rows")
        return LCP(M, q)


def parse_vector(data: bytes, extension: str, size: int) -> Any:
    """A vector that is expected to have this size."""
    vector = _parse(data, extension)
    return _column(vector, size, False) if isinstance(vector, Table) else vector


def _read(path: FilePath) -> Table | MatrixLike:
    return _parse(files.load(Path(path)), suffix(path))


def _parse(data: bytes, extension: str) -> Table | MatrixLike:
    if data.startswith(files.ZIP_MARK) or extension == ".npz":
        return numpy_files.only_array(data)
    if data.startswith(files.NPY_MARK) or extension == ".npy":
        return numpy_files.parse_npy(data)
    text = files.plain(data)
    if matrix_market.has_banner(text) or extension in (".mtx", ".mm"):
        return matrix_market.parse(text)
    if not octave.is_octave_text(text):
        return delimited.parse(text.decode())
    variables = octave.variables(text.decode())
    value = next(iter(variables.values()), None)
    if len(variables) != 1 or isinstance(value, (dict, NotNumeric)):
        raise InputError("an Octave file that holds more than one matrix must be named .mat")
    return value


def _counts(values: Vector) -> bool:
    return values[0] in (0, 1) and np.array_equal(values, values[0] + np.arange(values.size))


def _square(read: Table | MatrixLike) -> tuple[MatrixLike, bool]:
    """M, and whether it came with labels or a counting header.

    Those look like data, so they are taken off only if that is what makes the table square.
    """
    if not isinstance(read, Table):
        if scipy.sparse.issparse(read) and read.format == "csr" and read.shape[0] == read.shape[1]:
            as_vector(read.data, "M")
            return read, False
        checked = as_square(read, "M")
        return to_scipy(checked) if scipy.sparse.issparse(read) else np.atleast_2d(read), False
    rows, columns = read.values.shape
    if rows == columns + 1 and delimited.counts(read.top):
        return read.values[1:], True
    if columns == rows + 1 and not read.is_framed and _counts(read.values[:, 0]):
        return read.values[:, 1:], True
    if rows != columns:
        raise InputError(f"M must be square, but has {rows} rows of {columns}")
    return read.values, read.is_framed


def _column(table: Table, n: int, expect_frame: bool) -> Vector:
    """A vector of size n, without a counting header or labels.

    A leading 0 could be an entry too many, and "1,5" a decimal comma. So those are taken off only
    if M was written so too, or if the other numbers have decimal points.
    """
    values, is_likely = table.values, expect_frame or table.is_framed or table.has_points
    if values.shape == (n + 1, 1) and table.top == ["0"] and is_likely:
        return values[1:]
    if values.shape == (2, n) and delimited.counts(table.top) and n > 2:
        return values[1:]
    if values.shape == (n, 2) and _counts(values[:, 0]) and is_likely:
        return values[:, 1]
    if values.shape == (n, 2) and n > 1:
        raise InputError("it has two columns; if its commas are decimal commas, write points")
    return values
