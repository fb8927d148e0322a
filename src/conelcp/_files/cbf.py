"""The Conic Benchmark Format, to version 4.

x holds the scalar variables and then each matrix variable, packed. The rows are the scalar
constraints, the matrix constraints, and then the variables' own cones.
"""

import math
import re
from typing import NamedTuple

import numpy as np
import scipy.sparse

from conelcp._api.conic import ConicProgram
from conelcp._base.errors import InputError, require_dimension
from conelcp._base.types import Indices, Vector
from conelcp._cones.base import Cone, Free, Nonneg, SecondOrder, Zero
from conelcp._cones.psd import PSD, packed_entries
from conelcp._files import files
from conelcp._files.fields import Fields
from conelcp._files.files import LineError, quoted
from conelcp._files.programs import unrotation
from conelcp._files.repeats import first_repeat

_LATEST_VERSION = 4
_CONES = {"F": Free, "L+": Nonneg, "L-": Nonneg, "L=": Zero, "Q": SecondOrder, "QR": SecondOrder}
_PACKED = "SVECPSD"
# Parts of the names of the cones that are not symmetric.
_FAMILIES = {"EXP": "exponential", "POW": "power", "GMEAN": "geometric-mean", "NORM": "norm"}
# Numbers in each line of a counted section.
_WIDTHS = {"PSDVAR": 1, "PSDCON": 1, "INT": 1, "OBJACOORD": 2, "BCOORD": 2, "ACOORD": 3}
_WIDTHS |= {"OBJFCOORD": 4, "DCOORD": 4, "FCOORD": 5, "HCOORD": 5}


class _Domain(NamedTuple):
    name: str
    cone: Cone


class _Cursor:
    """Passes through the fields in order."""

    def __init__(self, fields: Fields) -> None:
        self.fields, self.position, self.section = fields, 0, ""

    def take(self, count: int) -> Indices:
        if count > self.fields.count - self.position:
            # A count that is too large runs into the next section's name, which is the fault.
            rest = np.arange(self.position, self.fields.count - 1)
            files.numbers(self.fields, rest)
            raise InputError(f"the file is truncated in {self.section}")
        self.position += count
        return np.arange(self.position - count, self.position)

    def word(self) -> str:
        return self.fields.text(self.take(1)[0])

    def count(self) -> int:
        what = f"a count in {self.section}"
        return int(files.integers(self.fields, self.take(1), what, 0, 2**40)[0])

    def error(self, cause: str) -> LineError:
        """An error on the line of the last field that was taken."""
        return LineError(self.fields.line_of(self.position - 1), cause)

    def unsupported(self, name: str) -> LineError:
        family = next((family for part, family in _FAMILIES.items() if part in name), "unknown")
        return self.error(
            f"the {family} cone {name[:40]} is not supported: only symmetric ones are"
        )

    def domain(self) -> _Domain:
        name = self.word()
        if name != _PACKED and name not in _CONES:
            raise self.unsupported(name)
        size = self.count()
        if name == "QR" and size < 2:
            raise self.error("a rotated cone needs at least two entries")
        cone = PSD(math.isqrt(2 * size)) if name == _PACKED else _CONES[name](size)
        if cone.size != size:
            raise self.error(f"{size} is not the size of a packed triangle")
        return _Domain(name, cone)

    def domains(self) -> list[_Domain]:
        size, domains = self.count(), [self.domain() for _ in range(self.count())]
        if sum(domain.cone.size for domain in domains) != size:
            raise self.error(f"the cones of {self.section} do not add up to {size}")
        return domains

    def table(self, width: int) -> Indices:
        """The first field of each entry."""
        taken = self.take(self.count() * width)
        if not taken.size:
            return taken
        firsts, starts = taken[::width], self.fields.firsts
        # A word is found as a line that is not whole entries, or else when it is converted.
        inside = starts[slice(*np.searchsorted(starts, [taken[0], taken[-1] + 1]))]
        if (astray := (inside - taken[0]) % width != 0).any():
            field = inside[astray.argmax()] - 1
            files.numbers(self.fields, np.arange(taken[0], field + 1))
            cause = f"an entry of {self.section} must have {width} numbers"
            raise LineError(self.fields.line_of(field), cause)
        letters = taken[self.fields.initials[taken] >= ord("A")]
        files.numbers(self.fields, letters)
        return firsts


def parse(text: bytes) -> ConicProgram:
    cursor = _Cursor(Fields(re.sub(b"#.*", b"", text)))
    tables: dict[str, Indices] = {name: np.zeros(0, np.intp) for name in _WIDTHS}
    domains: dict[str, list[_Domain]] = {"VAR": [], "CON": []}
    sense, offset, seen = None, 0.0, set()
    while cursor.position < cursor.fields.count:
        previous, cursor.section = cursor.section, (section := cursor.word())
        if section in seen:
            raise cursor.error(f"the section {section} is repeated")
        seen.add(section)
        if section in tables:
            tables[section] = cursor.table(_WIDTHS[section])
        elif section in domains:
            domains[section] = cursor.domains()
        elif section == "VER":
            if (version := cursor.count()) > _LATEST_VERSION:
                raise cursor.error(
                    f"version {version} is not read; the latest is {_LATEST_VERSION}"
                )
        elif section == "OBJSENSE":
            if (sense := cursor.word().upper()) not in ("MIN", "MAX"):
                raise cursor.error(f"the sense must be MIN or MAX, not {quoted(sense)}")
        elif section == "OBJBCOORD":
            offset = files.numbers(cursor.fields, cursor.take(1)).item()
        elif section == "CHANGE":
            later = cursor.error("CHANGE begins further problems; only the first is read")
            files.warn(str(later))
            break
        elif "POW" in section:
            raise cursor.unsupported(section)
        elif previous and files.is_number(section):
            raise cursor.error(f"{previous} has more entries than it declares")
        else:
            is_cut = cursor.position == cursor.fields.count and not text.endswith(b"\n")
            raise cursor.error(
                f"unknown section {quoted(section)}" + ("; the file is truncated" if is_cut else "")
            )
    for needed in (("VER",), ("OBJSENSE",), ("VAR", "PSDVAR")):
        if seen.isdisjoint(needed):
            raise InputError(f"the file has no {' or '.join(needed)} section")
    if tables["INT"].size:
        raise InputError("integer variables (INT) are not supported")
    x = _Space(cursor.fields, domains["VAR"], tables["PSDVAR"], "variable")
    g = _Space(cursor.fields, domains["CON"], tables["PSDCON"], "constraint")
    return _program(tables, x, g, offset, sense == "MAX")


class _Space:
    """Scalar coordinates followed by packed matrices. Its methods take the numbers of fields."""

    def __init__(self, fields: Fields, domains: list[_Domain], orders: Indices, what: str) -> None:
        self.fields, self.what = fields, what
        self.orders = files.integers(fields, orders, "a matrix order", 1)
        self.domains = domains + [_Domain("PSD", PSD(order)) for order in self.orders]
        sizes = [domain.cone.size for domain in self.domains]
        self.size = sum(sizes)
        require_dimension(self.size, f"the list of {what}s")
        self.starts = np.cumsum([0, *sizes])[len(domains) :]

    def scalars(self, indices: Indices) -> Indices:
        return files.integers(self.fields, indices, f"a {self.what} index", 0, self.starts[0])

    def matrices(self, blocks: Indices, entries: Indices) -> tuple[Indices, Vector]:
        """Each of `entries` is a row, which its column and its value follow."""
        what = f"a matrix {self.what} index"
        which = files.integers(self.fields, blocks, what, 0, self.orders.size)
        i, j = (files.integers(self.fields, entries + k, "a matrix row or column") for k in (0, 1))
        if (outside := np.maximum(i, j) >= self.orders[which]).any():
            line = self.fields.line_of(entries[outside][0])
            raise LineError(line, f"the entry lies outside its matrix {self.what}")
        place, values = packed_entries(i, j, files.numbers(self.fields, entries + 2))
        return self.starts[which] + place, values

    def vector(self, scalars: Indices, matrices: Indices) -> Vector:
        places, values = self.matrices(matrices, matrices + 1)
        places = np.append(self.scalars(scalars), places)
        _refuse_repeats(self.fields, np.append(scalars, matrices), places)
        vector = np.zeros(self.size)
        vector[places] = np.append(files.numbers(self.fields, scalars + 1), values)
        return vector


def _refuse_repeats(fields: Fields, firsts: Indices, places: Indices) -> None:
    """The format allows each coordinate once, and of a symmetric matrix one triangle."""
    if (repeat := first_repeat(places)) is not None:
        first, second = (fields.line_of(firsts[k]) for k in repeat)
        raise LineError(second, f"this entry is repeated: line {first} gives it, or its mirror")


def _program(
    tables: dict[str, Indices], x: _Space, g: _Space, offset: float, maximise: bool
) -> ConicProgram:
    fields, a, f, h = x.fields, tables["ACOORD"], tables["FCOORD"], tables["HCOORD"]
    f_columns, f_values = x.matrices(f + 1, f + 2)
    h_rows, h_values = g.matrices(h, h + 2)
    own = np.arange(x.size)
    rows = np.concatenate([g.scalars(a), g.scalars(f), h_rows, g.size + own])
    columns = np.concatenate([x.scalars(a + 1), f_columns, x.scalars(h + 1), own])
    values = np.concatenate([files.numbers(fields, a + 2), f_values, h_values, np.ones(x.size)])
    A = scipy.sparse.csr_array((values, (rows, columns)), (g.size + x.size, x.size))
    if A.nnz < values.size:
        _refuse_repeats(fields, np.concatenate([a, f, h]), rows * x.size + columns)
    b = np.append(g.vector(tables["BCOORD"], tables["DCOORD"]), np.zeros(x.size))
    c = x.vector(tables["OBJACOORD"], tables["OBJFCOORD"])

    domains = g.domains + x.domains
    names = np.array([domain.name for domain in domains], str)
    sizes = np.array([domain.cone.size for domain in domains], int)
    starts, order = np.cumsum(sizes) - sizes, np.arange(b.size)
    for k in np.flatnonzero(names == _PACKED):
        order[starts[k] : starts[k] + sizes[k]] = starts[k] + _lower_places(
            math.isqrt(2 * sizes[k])
        )
    signs = np.repeat(np.where(names == "L-", -1, 1), sizes)
    standard = unrotation(signs, starts[names == "QR"].tolist())
    standard = standard[order[np.repeat(names != "F", sizes)]]
    cones = [domain.cone for domain in domains if domain.name != "F"]
    sign = -1 if maximise else 1
    return ConicProgram(None, sign * c, -standard @ A, standard @ b, cones, sign * offset, maximise)


def _lower_places(order: int) -> Indices:
    """For each of our packed coordinates, its place in the lower triangle taken by columns."""
    row, column = np.tril_indices(order)
    return column * order - column * (column + 1) // 2 + row
