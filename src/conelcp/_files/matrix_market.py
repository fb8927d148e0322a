"""Matrix Market files.

SciPy's reader is not used, because it takes "1,5" and "1d2" as 1 and trusts the declared sizes. A
plain file is read in one pass. Any other is split into fields, so that each fault has its line.
"""

import re
from typing import NamedTuple

import numpy as np
import scipy.sparse

from conelcp._base.errors import InputError, require_dimension
from conelcp._base.types import Indices, MatrixLike, Vector
from conelcp._files import files
from conelcp._files.fields import Fields, plain_entries
from conelcp._files.files import LineError
from conelcp._files.repeats import first_repeat

_BANNER = re.compile(rb"\s*+%%?matrixmarket(.*)", re.IGNORECASE)
# The banner, the comments and the sizes, as programs write them.
_PLAIN_HEADER = re.compile(rb"%%MatrixMarket.*+\n(?:%.*+\n)*+ *+((?:\d{1,18} *+){2,3})\n")
# The sign with which an entry appears in the other triangle. A real Hermitian matrix is symmetric.
_MIRRORS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}
_REAL_FIELDS = ("real", "double", "integer", "unsigned-integer", "pattern")


class _Banner(NamedTuple):
    is_sparse: bool
    field: str
    mirror: int

    @property
    def width(self) -> int:
        """The numbers in each entry."""
        return 2 * self.is_sparse + (self.field != "pattern")

    def entries(self, m: int, n: int, *count: int) -> int:
        if self.mirror and m != n:
            raise InputError(f"a symmetric matrix must be square, but this is {m} × {n}")
        require_dimension(max(m, n), "the matrix")
        return count[0] if self.is_sparse else n * (n + self.mirror) // 2 if self.mirror else m * n


def has_banner(text: bytes) -> bool:
    return _BANNER.match(text) is not None


def parse(text: bytes) -> MatrixLike:
    """The matrix. Entries at the same place are added, as SciPy and MATLAB mean them to be."""
    if (found := _BANNER.match(text)) is None:
        raise InputError("a Matrix Market file must begin with %%MatrixMarket")
    words = found[1].decode().lower().split()
    if (
        len(words) != 4
        or words[0] != "matrix"
        or words[1] not in ("coordinate", "array")
        or words[2] not in _REAL_FIELDS
        or words[3] not in _MIRRORS
        or words[1:3] == ["array", "pattern"]
    ):
        described = files.quoted(" ".join(words))
        raise InputError(f"only real Matrix Market matrices are read, not {described}")
    banner = _Banner(words[1] == "coordinate", words[2], _MIRRORS[words[3]])
    matrix = _in_one_pass(text, banner)
    return _by_fields(text, banner) if matrix is None else matrix


def _in_one_pass(text: bytes, banner: _Banner) -> MatrixLike | None:
    """None if the file is not plain, or has anything to remark on."""
    header = _PLAIN_HEADER.match(text)
    if header is None or len(sizes := header[1].split()) != 2 + banner.is_sparse:
        return None
    m, n, *count = map(int, sizes)
    limits, has_values = (m, n) if banner.is_sparse else (), banner.field != "pattern"
    entries = plain_entries(text, header.end(), banner.entries(m, n, *count), limits, has_values)
    if entries is None:
        return None
    places, values = entries
    if not banner.is_sparse:
        return _from_columns(values, m, n, banner.mirror)
    rows, columns = places
    if banner.mirror and not (rows - columns >= (banner.mirror < 0)).all():
        return None
    matrix = scipy.sparse.csr_array((values, (rows, columns)), (m, n))
    return _mirrored(matrix, banner.mirror) if matrix.nnz == values.size else None


def _from_columns(values: Vector, m: int, n: int, mirror: int) -> MatrixLike:
    if not mirror:
        return values.reshape(n, m).T
    columns, rows = np.triu_indices(n, int(mirror < 0))
    return _mirrored(scipy.sparse.csr_array((values, (rows, columns)), (m, n)), mirror)


def _mirrored(matrix: MatrixLike, mirror: int) -> MatrixLike:
    if not mirror:
        return matrix
    beside = matrix - scipy.sparse.diags_array(matrix.diagonal(), shape=matrix.shape)
    return scipy.sparse.csr_array(matrix + mirror * beside.T)


def _by_fields(text: bytes, banner: _Banner) -> MatrixLike:
    fields, start, width = Fields(re.sub(b"%.*", b"", text)), 2 + banner.is_sparse, banner.width
    if fields.count < start:
        raise InputError("the file is truncated before its sizes")
    m, n, *count = files.integers(fields, np.arange(start), "a size").tolist()
    expected = banner.entries(m, n, *count)
    if banner.is_sparse:
        files.require_whole_entries(fields, start, width, text.endswith(b"\n"))
    found = (fields.count - start) // width
    if found > expected:
        line = fields.line_of(start + expected * width)
        raise LineError(line, f"the file is too long: it declares {expected} entries, not {found}")
    if found < expected:
        raise InputError(f"the file is truncated: it has {found} of its {expected} entries")
    firsts = start + width * np.arange(expected)
    values = np.ones(expected)
    if banner.field != "pattern":
        values = files.numbers(fields, firsts + width - 1)
    if not banner.is_sparse:
        return _from_columns(values, m, n, banner.mirror)
    rows = files.integers(fields, firsts, "a row", 1, m + 1) - 1
    columns = files.integers(fields, firsts + 1, "a column", 1, n + 1) - 1
    if banner.mirror:
        _refuse_both_triangles(fields, firsts, rows, columns)
    if banner.mirror < 0 and (wrong := (rows == columns) & (values != 0)).any():
        line = fields.line_of(firsts[wrong][0])
        raise LineError(line, "a skew-symmetric matrix has nothing on its diagonal")
    matrix = scipy.sparse.csr_array((values, (rows, columns)), (m, n))
    if matrix.nnz < values.size and (repeat := first_repeat(rows * n + columns)) is not None:
        first, second = (fields.line_of(firsts[k]) for k in repeat)
        files.warn(f"line {second} repeats the entry of line {first}; repeated entries are added")
    return _mirrored(matrix, banner.mirror)


def _refuse_both_triangles(fields: Fields, firsts: Indices, i: Indices, j: Indices) -> None:
    places = np.column_stack([np.maximum(i, j), np.minimum(i, j)])
    if (repeat := first_repeat(places, (i < j).astype(float))) is not None:
        first, second = (fields.line_of(firsts[k]) for k in repeat)
        cause = f"this mirrors line {first}, but a symmetric file lists only one triangle"
        raise LineError(second, cause)
