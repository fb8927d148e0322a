"""SDPA sparse files: minimise cᵀx subject to Σ Fᵢxᵢ − F₀ ⪰ 0."""

import re

import numpy as np
import scipy.sparse

from conelcp._api.conic import ConicProgram
from conelcp._base.errors import InputError, require_dimension
from conelcp._cones.base import Nonneg
from conelcp._cones.psd import PSD, packed_entries
from conelcp._formats import files
from conelcp._formats.stream import Numbers


def parse(text: str) -> ConicProgram:
    if re.search(r"^\*INTEGER", text, re.MULTILINE):
        raise InputError("integer variables (*INTEGER) are not supported")
    lines = re.sub(r'["*].*', "", text).translate(str.maketrans("{}(),=", "      ")).split("\n")
    lines = [line for line in lines if line.strip()]
    # The three lines of sizes may end in words, such as "= mDIM".
    sizes = [files.leading_numbers(line.split()) for line in lines[:3]]
    tokens = " ".join(lines[3:]).split()
    stream = Numbers(np.concatenate([*sizes, [files.number(token) for token in tokens]]))
    n, count = stream.integer("the number of variables"), stream.integer("the number of blocks")
    orders = stream.integers(count, "a block size", -(2**31))
    cones = [PSD(order) if order > 0 else Nonneg(-order) for order in orders]
    m = sum(cone.size for cone in cones)
    require_dimension(m, "the constraint")
    c = stream.take(n, "the objective")
    if stream.remaining % 5 or not stream.remaining:
        raise InputError(
            "the file is truncated: it does not end with whole entries of five numbers"
        )
    entries = stream.take(stream.remaining, "the entries").reshape(-1, 5)
    matrix = files.whole(entries[:, 0], "a matrix number", 0, n + 1)
    block = files.whole(entries[:, 1], "a block number", 1, count + 1) - 1
    i, j = files.whole(entries[:, 2:4], "a row or column", 1).T - 1
    wrong = (np.maximum(i, j) >= abs(orders[block])) | ((orders[block] < 0) & (i != j))
    if wrong.any():
        raise InputError(f"entry {wrong.argmax() + 1} lies outside its block")
    place, values = packed_entries(i, j, entries[:, 4])
    starts = np.cumsum([0] + [cone.size for cone in cones])
    rows = starts[block] + np.where(orders[block] < 0, i, place)
    # An entry given in both triangles is one entry.
    once = np.unique(rows * (n + 1) + matrix, return_index=True)[1]
    F = scipy.sparse.csc_array((-values[once], (rows[once], matrix[once])), (m, n + 1))
    unused = np.flatnonzero((np.bincount(matrix, minlength=n + 1)[1:] == 0) & (c != 0))
    if unused.size and unused[-1] >= matrix.max():
        raise InputError(
            f"the file is truncated: it has no matrix after number {matrix.max()} of {n}"
        )
    return ConicProgram(None, c, F[:, 1:], F[:, [0]].toarray().ravel(), cones)
