"""Siconos `.dat` files. They do not say what they hold, so each kind's grammar is tried."""

import re
from collections.abc import Callable
from typing import cast

import numpy as np
import scipy.sparse

from conelcp._api.friction import FrictionProblem, GlobalFrictionProblem
from conelcp._api.lcp import LCP
from conelcp._api.problem import Problem
from conelcp._base.errors import InputError, TooLargeError, require_dimension
from conelcp._base.types import MatrixLike, Vector
from conelcp._cones.base import Cone, Free, Nonneg, SecondOrder, Zero
from conelcp._files import files
from conelcp._files.fields import Fields
from conelcp._files.stream import Numbers
from conelcp._problems.inputs import as_choice

_DENSE, _BLOCKS, _SPARSE = range(3)
_ROLLING_DIMENSION = 5


def _matrix(stream: Numbers, name: str, rows: int | None, columns: int | None) -> MatrixLike:
    storage = stream.integer(f"the storage type of {name}", 0, 3)
    shape = m, n = stream.integer(f"the rows of {name}"), stream.integer(f"the columns of {name}")
    if rows not in (None, m) or columns not in (None, n):
        raise InputError(f"{name} is {m} × {n}, which does not fit the sizes before it")
    stream.commit()
    require_dimension(max(shape), name)
    if storage == _DENSE:
        if tuple(stream.take(2, f"the shape of {name}")) != shape:
            raise InputError(f"the two shapes given for {name} differ")
        return stream.take(m * n, name).reshape(n, m).T
    if storage == _BLOCKS:
        return _block_matrix(stream, name, m, n)
    by_columns = stream.integer(f"the sparse form of {name}", 1, 3) == 2
    count = stream.integer(f"the entries of {name}")
    if by_columns:
        parts = [np.zeros((0, 3))]
        for column in range(n):
            first, last = stream.integers(2, f"a column of {name}", -1)
            pairs = stream.take(2 * (last + 1 - first), name).reshape(-1, 2)
            parts.append(np.insert(pairs, 1, column, axis=1))
        entries = np.concatenate(parts)
    else:
        entries = stream.take(3 * count, name).reshape(-1, 3)
    row = files.whole(entries[:, 0], f"a row of {name}", 0, m)
    column_of = files.whole(entries[:, 1], f"a column of {name}", 0, n)
    return scipy.sparse.csr_array((entries[:, 2], (row, column_of)), shape)


def _block_matrix(stream: Numbers, name: str, m: int, n: int) -> MatrixLike:
    what = f"the block structure of {name}"
    blocks, block_rows, block_columns = stream.integers(3, what)
    row_ends = np.append(0, stream.integers(block_rows, what, 0, m + 1))
    column_ends = np.append(0, stream.integers(block_columns, what, 0, n + 1))
    pointer_count, index_count = stream.integers(2, what)
    pointers = stream.integers(pointer_count, what, 0, blocks + 1)
    indices = stream.integers(index_count, what, 0, block_columns)
    parts = [np.zeros((3, 0))]
    for i, j in zip(
        np.repeat(np.arange(pointer_count - 1), np.diff(pointers)), indices, strict=True
    ):
        height, width = row_ends[i + 1] - row_ends[i], column_ends[j + 1] - column_ends[j]
        values = stream.take(1 + height * width, name)[1:]
        column, row = np.divmod(np.arange(values.size), height)
        parts.append(np.array([row + row_ends[i], column + column_ends[j], values]))
    rows, columns, values = np.concatenate(parts, axis=1)
    return scipy.sparse.csr_array((values, (rows.astype(int), columns.astype(int))), (m, n))


def _lcp(stream: Numbers) -> LCP:
    n = stream.integer("n")
    return LCP(_matrix(stream, "M", n, n), stream.take(n, "q"))


def _relay(stream: Numbers) -> LCP:
    problem = _lcp(stream)
    n = problem.M.shape[0]
    lower, upper = stream.take(n, "lower"), stream.take(n, "upper")
    if (lower > upper).any():
        raise InputError("a lower bound exceeds its upper bound")
    return LCP(problem.M, problem.q, None, lower, upper)


def _mlcp(stream: Numbers) -> LCP:
    as_whole, in_parts = stream.integers(2, "the storage flags", 0, 2)
    n, m = stream.integer("n"), stream.integer("m")
    cones: list[Cone] = [Free(n), Nonneg(m)]
    if as_whole:
        ends = [stream.integer("the first block boundary", 0, 1)]
        while ends[-1] < n + m:
            ends.append(stream.integer("a block boundary", ends[-1], n + m + 1))
        flags = stream.integers(len(ends) - 1, "a block flag", 0, 2)
        cones = [
            (Nonneg if flag else Free)(int(size))
            for flag, size in zip(flags, np.diff(ends), strict=True)
        ]
        M = _matrix(stream, "M", None, n + m)
        q = stream.take(M.shape[0], "q")
        if M.shape[0] != n + m:
            return _rectangular(M, q, n, m)
    elif not in_parts:
        raise InputError("neither storage flag is set")
    if in_parts:
        shapes = ((n, n), (m, m), (n, m), (m, n))
        A, B, C, D = (stream.take(i * j, "the parts of M").reshape(j, i).T for i, j in shapes)
        parts = np.block([[A, C], [D, B]]), stream.take(n + m, "the parts of q")
        if not as_whole:
            M, q = parts
    return LCP(M, q, cones)


def _rectangular(M: MatrixLike, q: MatrixLike, n: int, m: int) -> LCP:
    """More equations than free variables: extra free variables, which appear nowhere, square it."""
    extra = M.shape[0] - n - m
    if extra < 0:
        raise InputError(f"M is not square: it has {M.shape[0]} rows for {n + m} variables")
    M = scipy.sparse.csr_array(M)
    padding = scipy.sparse.csr_array((M.shape[0], extra))
    square = scipy.sparse.hstack([M[:, :n], padding, M[:, n:]], format="csr")
    return LCP(square, q, [Free(n + extra), Nonneg(m)])


def _soclcp(stream: Numbers) -> LCP:
    """The file's cone ‖x_T‖ ≤ t·x_N is the standard one in (x_N, x_T/t)."""
    n, count = stream.integer("n"), stream.integer("the number of cones")
    M, q = _matrix(stream, "M", n, n), stream.take(n, "q")
    offsets = stream.integers(count + 1, "a cone offset", 0, n + 1)
    sizes, slopes = np.diff(offsets), stream.take(count, "the cone coefficients")
    if offsets[0] != 0 or offsets[-1] != n or (sizes < 1).any() or not (slopes >= 0).all():
        raise InputError("the cone offsets must rise from 0 to n, with coefficients ≥ 0")
    scale = np.repeat(slopes, sizes)
    scale[offsets[:-1]] = 1
    cones: list[Cone] = []
    for size, slope in zip(sizes, slopes, strict=True):
        cones += [SecondOrder(size)] if slope else [Nonneg(1), Zero(size - 1)]
    diagonal = scipy.sparse.diags_array(scale)
    return LCP(diagonal @ M @ diagonal, scale * q, cones)


def _friction(stream: Numbers, is_global: bool) -> Problem:
    d, contacts = stream.integer("the dimension", 2, 6), stream.integer("the number of contacts")
    size = d * contacts
    if is_global:
        M = _matrix(stream, "M", None, None)
        H = _matrix(stream, "H", M.shape[0], size)
        dynamics = M, H, stream.take(M.shape[0], "f"), stream.take(size, "w")
    else:
        W, q = _matrix(stream, "W", size, size), stream.take(size, "q")
    mu = stream.take(contacts, "mu")
    mu_r = stream.take(contacts, "mu_r") if d == _ROLLING_DIMENSION else None
    if is_global:
        return GlobalFrictionProblem(*dynamics, mu, mu_r, d)
    return FrictionProblem(W, q, mu, mu_r, d)


KINDS: dict[str, Callable[[Numbers], Problem]] = {
    "lcp": _lcp,
    "relay": _relay,
    "mlcp": _mlcp,
    "soclcp": _soclcp,
    "friction": lambda stream: _friction(stream, False),
    "global-friction": lambda stream: _friction(stream, True),
}


def parse(text: bytes, kind: str | None) -> Problem:
    # Reduce the printed form of a sparse matrix to its numbers, on the same lines.
    text = re.sub(rb"CSparse Version.*+(\s++).*?nnz: (\d+).*", rb"\1\2", text)
    text = re.sub(rb"col +\d+ *: *locations +(-?\d+) +to", rb"\1", text)
    fields = Fields(text.replace(b":", b" "))
    values = fields.numbers(np.arange(fields.count))
    values = values[: np.append(np.isnan(values), True).argmax()]
    if kind is not None:
        return KINDS[as_choice(kind, "kind", KINDS)](Numbers(fields, values))
    return _best_reading(fields, values)


def _best_reading(fields: Fields, values: Vector) -> Problem:
    """What follows a problem is a comment, numbers too, so the grammar that gets furthest wins."""
    readings: list[tuple[tuple[int, int], str, Problem | InputError]] = []
    for name, grammar in KINDS.items():
        stream = Numbers(fields, values)
        try:
            outcome: Problem | InputError = grammar(stream)
        except InputError as error:
            outcome = error
        readings.append(((stream.commitments, stream.position), name, outcome))
    evidence = max(reach[0] for reach, _, _ in readings)
    likely = [reading for reading in readings if reading[0][0] == evidence]
    whole = [reading for reading in likely if isinstance(reading[2], Problem)]
    reach, name, outcome = max(whole or likely, key=lambda reading: reading[0])
    if isinstance(outcome, InputError):
        context = f"read as {name}" if evidence else "not a Siconos problem"
        kind = TooLargeError if isinstance(outcome, TooLargeError) else InputError
        raise kind(f"{context}: {outcome}")
    rivals = [other for other_reach, other, _ in whole if other_reach == reach]
    if name == "lcp" and 0 < values.size - reach[1] < 2 * np.size(cast(LCP, outcome).q):
        rivals.append("a relay that lacks some bounds")
    if len(rivals) > 1:
        raise InputError(f"it could be {' or '.join(rivals)}; say which with --kind, or kind=")
    return outcome
