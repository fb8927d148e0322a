"""Octave's text format, which its `save` writes unless told otherwise."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse

from conelcp._base.errors import InputError, require_dimension
from conelcp._files import files
from conelcp._files.arrays import NotNumeric
from conelcp._files.fields import Fields

_VARIABLE = re.compile(r"^# name: (.*)\n# type: (?:global )?(.*)", re.MULTILINE)
_ATTRIBUTE = re.compile(r"^# (\w+): *(\d{1,18}) *$", re.MULTILINE)
_DENSE = re.compile(r"(float |bool |null_|u?int\d+ )?(matrix|scalar)|bool")
# The first variable is named within this many bytes.
_HEAD_BYTES = 2000
# Structures nested deeper than this would exhaust Python's stack.
_MAX_DEPTH = 50
# A variable: its name, its type, the text below them and the line on which that text begins.
_Part = tuple[str, str, str, int]


def is_octave_text(data: bytes) -> bool:
    try:
        head = files.decode(data[:_HEAD_BYTES])
    except InputError:
        return False
    return re.match(r"(?:(?:[#%].*)?\n){0,5}# name: .*\n# type: ", head) is not None


def variables(text: str) -> dict[str, Any]:
    """Each variable as an array, a sparse matrix, a dictionary of those, or `NotNumeric`."""
    parts = _parts(text)
    return {part[0]: _value(part, parts) for part in parts}


def _parts(text: str) -> Iterator[_Part]:
    pieces = _VARIABLE.split(text)
    line = pieces[0].count("\n") + 1
    for name, kind, body in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
        yield name.strip(), kind.strip(), body, line + 1
        line += 1 + body.count("\n")


def _value(part: _Part, following: Iterator[_Part], depth: int = 0) -> Any:
    """The members of a structure or a cell array follow it, laid out like variables."""
    name, kind, body, line = part
    sizes = {key: int(value) for key, value in _ATTRIBUTE.findall(body)}
    is_sparse = kind in ("sparse matrix", "sparse bool matrix")
    is_diagonal = kind in ("diagonal matrix", "float diagonal matrix")
    if is_sparse or is_diagonal or _DENSE.fullmatch(kind):
        return _matrix(name, sizes, _numbers(body, line), is_sparse, is_diagonal)
    if kind in ("range", "double_range"):
        return _range(name, _numbers(body, line))
    count = 0 if "string" in kind else sizes.get("length", 0)
    if kind == "cell":
        count = math.prod(_shape(name, sizes, _numbers(body, line))[0])
    if depth > _MAX_DEPTH:
        raise InputError(f"{name} is nested too deeply")
    members = {}
    for _, member in zip(range(count), following, strict=False):
        members[member[0]] = _value(member, following, depth + 1)
    return members if kind == "scalar struct" else NotNumeric(f"an Octave {kind}")


def _numbers(body: str, line: int) -> Any:
    """A missing value, NA, is kept as NaN: it is an error only in a variable that is used."""
    fields = Fields(re.sub("#.*", "", body).encode())
    values = fields.numbers(np.arange(fields.count))
    for field in np.flatnonzero(np.isnan(values)).tolist():
        if (word := fields.text(field)) not in ("NA", "NaN"):
            cause = f"{files.quoted(word)} is not a number"
            raise files.LineError(line + fields.line_of(field) - 1, cause)
    return values


def _shape(name: str, sizes: dict[str, int], values: Any) -> tuple[list[int], Any]:
    """The dimensions, and the values that remain after them."""
    if "ndims" not in sizes:
        return [sizes.get("rows", 1), sizes.get("columns", 1)], values
    count = sizes["ndims"]
    return files.whole(values[:count], f"a dimension of {name}").tolist(), values[count:]


def _matrix(name: str, sizes: dict[str, int], values: Any, sparse: bool, diagonal: bool) -> Any:
    shape, values = _shape(name, sizes, values)
    require_dimension(max(shape, default=0), name)
    expected = 3 * sizes.get("nnz", 0) if sparse else min(shape) if diagonal else math.prod(shape)
    if values.size != expected:
        raise InputError(f"{name} has {values.size} numbers, but its sizes call for {expected}")
    if diagonal:
        return scipy.sparse.csr_array((values, (np.arange(expected),) * 2), tuple(shape))
    if not sparse:
        return values.reshape(shape, order="F" if "ndims" in sizes else "C")
    rows = files.whole(values[0::3], f"a row of {name}", 1, shape[0] + 1) - 1
    columns = files.whole(values[1::3], f"a column of {name}", 1, shape[1] + 1) - 1
    matrix = scipy.sparse.csr_array((values[2::3], (rows, columns)), tuple(shape))
    if matrix.nnz < rows.size:
        raise InputError(f"an entry of {name} is repeated")
    return matrix


def _range(name: str, values: Any) -> Any:
    if values.size != 3 or not np.isfinite(values).all() or values[2] == 0:
        return NotNumeric("an irregular Octave range")
    base, limit, step = values.tolist()
    # The limit belongs to the range even if rounding has put it a little short.
    count = max(math.floor((limit - base) / step * (1 + 1e-15)) + 1, 0)
    require_dimension(count, name)
    return base + step * np.arange(count)
