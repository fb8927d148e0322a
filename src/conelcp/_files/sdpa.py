"""SDPA sparse files: minimise cᵀx subject to Σ Fᵢxᵢ − F₀ ⪰ 0."""

import re

import numpy as np
import scipy.sparse

from conelcp._api.conic import ConicProgram
from conelcp._base.errors import InputError, require_dimension
from conelcp._base.types import Indices
from conelcp._cones.base import Nonneg
from conelcp._cones.psd import PSD, packed_entries
from conelcp._files import files
from conelcp._files.fields import Fields
from conelcp._files.files import LineError
from conelcp._files.repeats import first_repeat

_SEPARATORS = bytes.maketrans(b"{}(),=", b"      ")
# An entry is a matrix, a block, a row, a column and a value.
_WIDTH = 5
# Extensions that SCIP-SDP hides in comments.
_REFUSED = {b"INTEGER": "integer variables", b"RANK1": "rank-one constraints"}


def _fields(text: bytes) -> Fields:
    return Fields(re.sub(rb'["*].*', b"", text).translate(_SEPARATORS))


def resembles(text: bytes) -> bool:
    """Whether the file has one number on each of its first two lines, and an entry on its last."""
    head, tail = _fields(text[:10_000]), _fields(text[-1000:])
    if head.firsts.size < 5 or not tail.count or tail.widths[-1] != _WIDTH:
        return False
    return all(_leading_numbers(head, line).size == 1 for line in (0, 1))


def _leading_numbers(fields: Fields, line: int) -> Indices:
    """The fields of a line up to its first word, such as the "mDIM" of "2 = mDIM"."""
    chosen = fields.firsts[line] + np.arange(fields.widths[line])
    is_word = np.isnan(fields.numbers(chosen))
    return chosen[: max(is_word.argmax(), 1)] if is_word.any() else chosen


def parse(text: bytes) -> ConicProgram:
    for word, what in _REFUSED.items():
        if re.search(rb"^\*" + word, text, re.MULTILINE):
            raise InputError(f"{what} (*{word.decode()}) are not supported")
    fields = _fields(text)
    if fields.firsts.size < 4:
        raise InputError("the file is truncated before its objective")
    sizes = [_leading_numbers(fields, line) for line in range(3)]
    order = np.concatenate([*sizes, np.arange(fields.firsts[3], fields.count)])
    n, count = files.integers(fields, order[:2], "the number of variables or blocks").tolist()
    if order.size < 2 + count + n:
        raise InputError(f"the file is truncated: it lacks some of {count} sizes and {n} costs")
    orders = files.integers(fields, order[2 : 2 + count], "a block size", -(2**31))
    cones = [PSD(size) if size > 0 else Nonneg(-size) for size in orders.tolist()]
    m = sum(cone.size for cone in cones)
    require_dimension(m, "the constraint")
    c, entries = files.numbers(fields, order[2 + count : 2 + count + n]), order[2 + count + n :]
    if entries.size:
        files.require_whole_entries(fields, entries[0], _WIDTH, text.endswith(b"\n"))
    firsts = entries[::_WIDTH]
    matrix = files.integers(fields, firsts, "a matrix number", 0, n + 1)
    block = files.integers(fields, firsts + 1, "a block number", 1, count + 1) - 1
    i, j = (files.integers(fields, firsts + k, "a row or column", 1) - 1 for k in (2, 3))
    wrong = (np.maximum(i, j) >= abs(orders[block])) | ((orders[block] < 0) & (i != j))
    if wrong.any():
        raise LineError(fields.line_of(firsts[wrong][0]), "the entry lies outside its block")
    place, values = packed_entries(i, j, files.numbers(fields, firsts + 4))
    starts = np.cumsum([0] + [cone.size for cone in cones])
    rows = starts[block] + np.where(orders[block] < 0, i, place)
    # An entry given twice alike, as in both triangles, is one entry.
    places = rows * (n + 1) + matrix
    once = np.unique(places, return_index=True)[1]
    if once.size < places.size and (repeat := first_repeat(places, values)) is not None:
        first, second = (fields.line_of(firsts[k]) for k in repeat)
        raise LineError(second, f"this entry is repeated: line {first} gave it another value")
    F = scipy.sparse.csc_array((-values[once], (rows[once], matrix[once])), (m, n + 1))
    # The format has no end mark, so this is also how a file looks that has lost its last lines.
    if (unused := np.flatnonzero(c[(last := matrix.max(initial=0)) :])).size:
        raise InputError(
            f"variable {last + unused[0] + 1} is unused: it has a cost but is in no constraint, so "
            "either the program is unbounded or its last entries are missing"
        )
    return ConicProgram(None, c, F[:, 1:], F[:, [0]].toarray().ravel(), cones)
