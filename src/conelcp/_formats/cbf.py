"""The Conic Benchmark Format.

x holds the scalar variables and then each matrix variable, packed. The rows are the scalar
constraints, the matrix constraints, and then the variables' own cones.
"""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np
import scipy.sparse

from conelcp._api.conic import ConicProgram
from conelcp._base.errors import InputError, require_dimension
from conelcp._base.types import Indices, Vector
from conelcp._cones.base import Cone, Free, Nonneg, SecondOrder, Zero
from conelcp._cones.psd import PSD, packed_entries
from conelcp._formats import files
from conelcp._formats.programs import unrotation

_CONES = {"F": Free, "L+": Nonneg, "L-": Nonneg, "L=": Zero, "Q": SecondOrder, "QR": SecondOrder}
# Numbers in each line of a counted section.
_WIDTHS = {"PSDVAR": 1, "PSDCON": 1, "INT": 1, "OBJACOORD": 2, "BCOORD": 2, "ACOORD": 3}
_WIDTHS |= {"OBJFCOORD": 4, "DCOORD": 4, "FCOORD": 5, "HCOORD": 5}
_Domains = list[tuple[str, int]]


def _take(tokens: Iterator[str], count: int, section: str) -> list[str]:
    taken = list(islice(tokens, count))
    if len(taken) < count:
        raise InputError(f"the file is truncated in {section}")
    return taken


def _numbers(tokens: Iterator[str], count: int, section: str) -> Vector:
    taken = _take(tokens, count, section)
    try:
        return np.array(list(map(files.number, taken)))
    except InputError as error:
        raise InputError(f"in {section}, {error}") from None


def _count(tokens: Iterator[str], section: str) -> int:
    return int(files.whole(_numbers(tokens, 1, section), f"a count in {section}", 0, 2**40)[0])


def _refuse_cone(name: str) -> InputError:
    family = "exponential" if "EXP" in name else "power" if "POW" in name else "unknown"
    return InputError(f"the {family} cone {name[:40]} is not supported: only symmetric cones are")


def _domains(tokens: Iterator[str], section: str) -> _Domains:
    size, domains = _count(tokens, section), []
    for _ in range(_count(tokens, section)):
        name = _take(tokens, 1, section)[0]
        if name not in _CONES:
            raise _refuse_cone(name)
        domains.append((name, _count(tokens, section)))
        if name == "QR" and domains[-1][1] < 2:
            raise InputError("a rotated cone needs at least two entries")
    if sum(length for _, length in domains) != size:
        raise InputError(f"the cones of {section} do not add up to {size}")
    return domains


def parse(text: str) -> ConicProgram:
    tokens = iter(re.sub("#.*", "", text).split())
    tables = {name: np.zeros((0, width)) for name, width in _WIDTHS.items()}
    domains: dict[str, _Domains] = {"VAR": [], "CON": []}
    sense, offset, seen = None, 0.0, set()
    for section in tokens:
        if section in seen:
            raise InputError(f"the section {section} is repeated")
        seen.add(section)
        if section in tables:
            count, width = _count(tokens, section), _WIDTHS[section]
            tables[section] = _numbers(tokens, count * width, section).reshape(count, width)
        elif section in domains:
            domains[section] = _domains(tokens, section)
        elif section == "VER":
            _count(tokens, section)
        elif section == "OBJSENSE":
            sense = _take(tokens, 1, section)[0].upper()
        elif section == "OBJBCOORD":
            offset = _numbers(tokens, 1, section).item()
        elif section == "CHANGE":  # later problems of a sequence
            break
        elif "POW" in section:
            raise _refuse_cone(section)
        else:
            raise InputError(f"unknown section {section[:40]!r}, or the file is truncated")
    if "VER" not in seen or sense not in ("MIN", "MAX") or not seen & {"VAR", "PSDVAR"}:
        raise InputError("the file is truncated, or lacks VER, OBJSENSE (MIN or MAX) or variables")
    if tables["INT"].size:
        raise InputError("integer variables (INT) are not supported")
    return _program(tables, domains["VAR"], domains["CON"], offset, sense == "MAX")


class _Space:
    """Scalar coordinates followed by packed matrices."""

    def __init__(self, domains: _Domains, orders: Vector, what: str) -> None:
        self.orders, self.what = files.whole(orders.ravel(), "a matrix order", 1), what
        self.domains = domains + [("PSD", PSD(order).size) for order in self.orders]
        self.size = sum(size for _, size in self.domains)
        require_dimension(self.size, f"the list of {what}s")
        self.starts = np.cumsum([0] + [size for _, size in self.domains])[len(domains) :]
        self.cones: list[Cone] = [_CONES[name](size) for name, size in domains]
        self.cones += [PSD(order) for order in self.orders]

    def scalars(self, indices: Vector) -> Indices:
        return files.whole(indices, f"a {self.what} index", 0, self.starts[0])

    def matrices(self, block: Vector, entries: Vector) -> tuple[Indices, Vector]:
        """`entries` has the columns row, column, value."""
        which = files.whole(block, f"a matrix {self.what} index", 0, self.orders.size)
        i, j = files.whole(entries[:, :2], "a matrix row or column").T
        if (np.maximum(i, j) >= self.orders[which]).any():
            raise InputError(f"an entry lies outside its matrix {self.what}")
        place, values = packed_entries(i, j, entries[:, 2])
        return self.starts[which] + place, values


def _program(
    tables: dict[str, Vector],
    variables: _Domains,
    constraints: _Domains,
    offset: float,
    maximise: bool,
) -> ConicProgram:
    x = _Space(variables, tables["PSDVAR"], "variable")
    g = _Space(constraints, tables["PSDCON"], "constraint")
    a, f, h = tables["ACOORD"], tables["FCOORD"], tables["HCOORD"]
    f_columns, f_values = x.matrices(f[:, 1], f[:, 2:])
    h_rows, h_values = g.matrices(h[:, 0], h[:, 2:])
    own = np.arange(x.size)
    rows = np.concatenate([g.scalars(a[:, 0]), g.scalars(f[:, 0]), h_rows, g.size + own])
    columns = np.concatenate([x.scalars(a[:, 1]), f_columns, x.scalars(h[:, 1]), own])
    values = np.concatenate([a[:, 2], f_values, h_values, np.ones(x.size)])
    A = scipy.sparse.csr_array((values, (rows, columns)), (g.size + x.size, x.size))
    b = np.append(_vector(g, tables["BCOORD"], tables["DCOORD"]), np.zeros(x.size))
    c = _vector(x, tables["OBJACOORD"], tables["OBJFCOORD"])

    names = np.array([name for name, _ in g.domains + x.domains], str)
    sizes = np.array([size for _, size in g.domains + x.domains], int)
    signs = np.repeat(np.where(names == "L-", -1, 1), sizes)
    standard = unrotation(signs, (np.cumsum(sizes) - sizes)[names == "QR"].tolist())
    standard = standard[np.repeat(names != "F", sizes)]
    cones = [cone for cone in g.cones + x.cones if not isinstance(cone, Free)]
    sign = -1 if maximise else 1
    return ConicProgram(None, sign * c, -standard @ A, standard @ b, cones, sign * offset, maximise)


def _vector(space: _Space, scalars: Vector, matrices: Vector) -> Vector:
    vector = np.zeros(space.size)
    np.add.at(vector, space.scalars(scalars[:, 0]), scalars[:, 1])
    np.add.at(vector, *space.matrices(matrices[:, 0], matrices[:, 1:]))
    return vector
