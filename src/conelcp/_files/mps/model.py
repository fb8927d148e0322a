"""Builds a program from the sections of an MPS file, a whole section at a time."""

import math
import re

import numpy as np
import scipy.sparse

from conelcp._api.conic import ConicProgram
from conelcp._base.errors import InputError
from conelcp._base.types import Indices, Mask, MatrixLike, Vector
from conelcp._files import files
from conelcp._files.fields import Fields
from conelcp._files.files import LineError, quoted
from conelcp._files.mps.fixed import SPACE
from conelcp._files.mps.sections import QUADRATIC, Section, sections_of
from conelcp._files.programs import from_ranges
from conelcp._files.repeats import first_repeat

_SENSES = {"MIN": False, "MINIMIZE": False, "MINIMISE": False}
_SENSES |= {"MAX": True, "MAXIMIZE": True, "MAXIMISE": True}
_ROW_TYPES = _FREE, _EQUAL, _LESS, _GREATER = "N", "E", "L", "G"
_BOUND_TYPES = ("LO", "UP", "FX", "FR", "MI", "PL")
_REFUSED_BOUNDS = {"BV": "binary", "LI": "integer", "UI": "integer", "SC": "semi-continuous"}
# The comments before the first section, where some writers say what their file means.
_OPENING_COMMENTS = re.compile(rb"(?:\s*+\*.*+)*+")
# PuLP records the objective's sense only so.
_PULP_SENSE = re.compile(rb"^\s*+\*\s*+SENSE\s*+:\s*+(\w+)", re.MULTILINE | re.IGNORECASE)
# Under that comment PuLP 4 negates the costs, and PuLP 3 does not. Only their exponents differ.
_PULP_4_NUMBER = re.compile(rb"\.\d{12}e(\d|-\d(?!\d))")
# GLPK begins each file so. Unlike other writers it does not negate the objective's constant.
_GLPK_BANNER = re.compile(rb"\* Non-zeros:.*\n\s*+\* Format: +(Free|Fixed) MPS")


def read_model(text: bytes) -> ConicProgram:
    """The program in a file whose fields are separated by white space."""
    model = _Model(Fields(text), _OPENING_COMMENTS.match(text)[0])  # type: ignore[index]
    if model.maximise and _PULP_4_NUMBER.search(text):
        model.cost_sign = -1
    for section in sections_of(model.fields, text.endswith(b"\n")):
        model.take(section)
    program = model.program()
    for remark in model.remarks:
        files.warn(remark)
    return program


class _Entries:
    """Values at places of a matrix or a vector, with the fields that they came from."""

    def __init__(self) -> None:
        self.rows = self.columns = self.fields = np.zeros(0, np.intp)
        self.values = np.zeros(0)

    def add(self, fields: Indices, values: Vector, rows: Indices, columns: Indices | int) -> None:
        self.fields, self.values = np.append(self.fields, fields), np.append(self.values, values)
        self.rows = np.append(self.rows, rows)
        self.columns = np.append(self.columns, np.broadcast_to(columns, rows.shape))

    def matrix(self, m: int, n: int) -> MatrixLike:
        return scipy.sparse.csr_array((self.values, (self.rows, self.columns)), (m, n))

    def vector(self, size: int, default: float) -> Vector:
        vector = np.full(size, default)
        vector[self.rows] = self.values
        return vector


class _Model:
    def __init__(self, fields: Fields, comments: bytes) -> None:
        self.fields = fields
        self.row_of: dict[str, int] = {}
        self.column_of: dict[str, int] = {}
        self.row_types = np.zeros(0, str)
        self.objective: str | None = None
        self.maximise: bool | None = None
        self.entries = {name: _Entries() for name in ("COLUMNS", "RHS", "RANGES", *QUADRATIC)}
        # The bounds that come with a number, and those of the types FR, MI and PL.
        self.lower, self.upper, self.no_lower, self.no_upper = (_Entries() for _ in range(4))
        self.set_names: dict[str, dict[str, int]] = {"RHS": {}, "RANGES": {}, "BOUNDS": {}}
        self.seen: list[str] = []
        self.remarks: list[str] = []
        self.constant_sign = 1 if _GLPK_BANNER.search(comments) else -1
        self.cost_sign, self.is_from_pulp = 1, False
        for sense in _PULP_SENSE.finditer(comments):
            self.is_from_pulp = True
            self.set_sense(comments.count(b"\n", 0, sense.end()) + 1, [sense[1].decode()])

    def take(self, section: Section) -> None:
        name = section.name
        if name in ("NAME", "ENDATA"):
            place = "after ENDATA" if name == "ENDATA" else "before ROWS"
            section.refuse(section.widths > 0, section.firsts, f"{{}} {place} is in no section")
            self.is_from_pulp |= self.seen == ["OBJSENSE"]  # its other layout: sense, then name
        elif name.startswith("OBJSEN"):
            self.set_sense(section.line, section.words())
        elif name == "OBJNAME":
            if len(section.words()) != 1 or name in self.seen:
                raise LineError(section.line, "OBJNAME must name one row")
            self.objective = section.words()[0]
        elif name == "ROWS":
            self.take_rows(section)
        elif name == "COLUMNS":
            self.take_columns(section)
        elif name == "BOUNDS":
            self.take_bounds(section)
        elif name in QUADRATIC:
            self.take_quadratic(section)
        else:
            self.take_row_values(section)
        self.seen.append(name)

    def set_sense(self, line: int, words: list[str]) -> None:
        sense = _SENSES.get(" ".join(words).upper())
        if sense is None:
            raise LineError(line, f"the sense must be MIN or MAX, not {quoted(' '.join(words))}")
        if self.maximise not in (None, sense):
            raise LineError(line, "the file says both to minimise and to maximise")
        self.maximise = sense

    def types(self, section: Section) -> np.ndarray:
        """The first field of each line, in capitals."""
        spellings: dict[str, int] = {}
        codes = self.fields.look_up(section.firsts, spellings, add=True)
        return np.array([word.upper()[:3] for word in spellings], str)[codes]

    def take_rows(self, section: Section) -> None:
        section.drop_comments(())
        section.require(section.widths == 2)
        types, names = self.types(section), section.firsts + 1
        section.refuse(~np.isin(types, _ROW_TYPES), section.firsts, "{} is not N, E, L or G")
        rows = self.fields.look_up(names, self.row_of, add=True)
        expected = self.row_types.size + np.arange(rows.size)
        section.refuse(rows != expected, names, "the row {} is repeated")
        self.row_types = np.append(self.row_types, types)
        if self.objective is None and _FREE in types:
            self.objective = self.fields.text(names[(types == _FREE).argmax()])

    def pairs(self, section: Section, start: Indices | int) -> tuple[Indices, Indices]:
        """Each line has one or two pairs of a name and a number, from its field `start` on.

        Returns the fields of these names, and the lines that they are on.
        """
        count = section.widths - start
        section.require((count == 2) | (count == 4))
        lines = np.arange(count.size).repeat(count // 2)
        names = (section.firsts + start)[lines]
        names[1:] += 2 * (lines[1:] == lines[:-1])
        return names, lines

    def rows_named(self, section: Section, names: Indices) -> Indices:
        rows = self.fields.look_up(names, self.row_of)
        section.refuse(rows < 0, names, "unknown name {}: it is not in ROWS")
        return rows

    def take_columns(self, section: Section) -> None:
        section.drop_comments(self.row_of)
        seconds = section.firsts[section.widths > 1] + 1
        marked = seconds[np.isin(self.fields.initials[seconds], list(b"'\"Mm"))]
        markers = {"'MARKER'": 0, '"MARKER"': 0, "MARKER": 0, "'marker'": 0}
        found = self.fields.look_up(marked, {k: 0 for k in markers if k not in self.row_of})
        section.refuse(found >= 0, marked, "integer variables (MARKER) are not supported")
        names, lines = self.pairs(section, 1)
        columns = self.fields.look_up(section.firsts, self.column_of, add=True)[lines]
        rows, values = self.rows_named(section, names), files.numbers(self.fields, names + 1)
        self.entries["COLUMNS"].add(names, values, rows, columns)

    def in_first_set(self, section: Section, set_names: Indices, targets: Indices) -> Mask:
        """Which entries count, given the field that names each one's set, or −1 if none does.

        The format lets a section hold alternative sets, of which the first is the problem's. But
        some solvers merge them, so a set that shares no target with the first may be meant so.
        """
        sets, is_named = np.zeros(targets.size, np.intp), set_names >= 0
        known = self.set_names[section.name]
        sets[is_named] = self.fields.look_up(set_names[is_named], known, add=True)
        if sets.any():
            alternatives = sets[np.isin(targets, targets[sets == 0])]
            cause = f"{{}} is a second set of {section.name}; remove it, or give both one name"
            section.refuse((sets > 0) & ~np.isin(sets, alternatives), set_names, cause)
            cause = f"{{}} is an alternative set of {section.name}; only the first is used"
            self.remarks.append(str(self.fault(set_names[sets > 0][0], cause)))
        return sets == 0

    def take_row_values(self, section: Section) -> None:
        section.drop_comments(self.row_of)
        is_named = section.widths % 2
        names, lines = self.pairs(section, is_named)
        rows = self.rows_named(section, names)
        values = files.numbers(self.fields, names + 1, infinite=True)
        used = self.in_first_set(section, np.where(is_named, section.firsts, -1)[lines], rows)
        self.entries[section.name].add(names[used], values[used], rows[used], 0)

    def take_bounds(self, section: Section) -> None:
        section.drop_comments(self.column_of)
        types, firsts, widths = self.types(section), section.firsts, section.widths
        for kind, what in _REFUSED_BOUNDS.items():
            cause = f"{what} (integer-type) variables are not supported"
            section.refuse(types == kind, firsts, cause)
        section.refuse(~np.isin(types, _BOUND_TYPES), firsts, "unknown bound type {}")
        needs_value = np.isin(types, ("LO", "UP", "FX"))
        has_value = needs_value | (widths == 4)
        position = widths - 1 - has_value
        section.require((position == 1) | (position == 2))
        names, values = firsts + position, np.zeros(firsts.size)
        values[has_value] = files.numbers(self.fields, names[has_value] + 1, infinite=True)
        columns = self.fields.look_up(names, self.column_of, add=True)
        used = self.in_first_set(section, np.where(position == 2, firsts + 1, -1), columns)
        for bounds, kinds in (
            (self.lower, ("LO", "FX")),
            (self.upper, ("UP", "FX")),
            (self.no_lower, ("FR", "MI")),
            (self.no_upper, ("FR", "PL")),
        ):
            chosen = used & np.isin(types, kinds)
            bounds.add(names[chosen], values[chosen], columns[chosen], 0)

    def take_quadratic(self, section: Section) -> None:
        if section.name == "QSECTION" and section.arguments not in ([], [self.objective]):
            raise LineError(section.line, "quadratic constraints (QSECTION) are not supported")
        section.drop_comments(self.column_of)
        names, lines = self.pairs(section, 1)
        rows = self.fields.look_up(section.firsts, self.column_of, add=True)[lines]
        columns = self.fields.look_up(names, self.column_of, add=True)
        self.entries[section.name].add(names, files.numbers(self.fields, names + 1), rows, columns)

    def fault(self, field: int, cause: str) -> LineError:
        """An error on the line of a field, for which `{}` stands in the cause."""
        return LineError(self.fields.line_of(field), cause.format(quoted(self.fields.text(field))))

    def refuse_repeats(self, fields: Indices, places: Indices, values: Vector | None) -> None:
        """Readers disagree on whether a second value is added, ignored or taken instead.

        If `values` are given, a repeat of the same value is allowed.
        """
        if (repeat := first_repeat(places, values)) is not None:
            first, second = sorted(fields[list(repeat)])
            line = self.fields.line_of(first)
            raise self.fault(second, f"the entry for {{}} repeats the one on line {line}")

    def row_values(self, section: str, default: float) -> Vector:
        entries = self.entries[section]
        self.refuse_repeats(entries.fields, entries.rows, entries.values)
        return entries.vector(len(self.row_of), default)

    def row_limits(self, rhs: Vector) -> tuple[Vector, Vector]:
        types, width = self.row_types, self.row_values("RANGES", math.nan)
        lower = np.where(np.isin(types, (_EQUAL, _GREATER)), rhs, -math.inf)
        upper = np.where(np.isin(types, (_EQUAL, _LESS)), rhs, math.inf)
        ranged = ~np.isnan(width) & (types != _FREE)
        upward = (types == _GREATER) | ((types == _EQUAL) & (width > 0))
        with np.errstate(invalid="ignore", over="ignore"):
            np.add(rhs, abs(width), out=upper, where=ranged & upward)
            np.subtract(rhs, abs(width), out=lower, where=ranged & ~upward)
        return lower, upper

    def bounds(self, given: _Entries, removed: _Entries, default: float, none: float) -> Vector:
        """One side of the bounds. A number may follow FR, MI or PL, but not go before them."""
        n = len(self.column_of)
        self.refuse_repeats(given.fields, given.rows, given.values)
        given_at = np.full(n, self.fields.count)
        finite = np.abs(given.values) <= files.FILE_INFINITY
        given_at[given.rows[finite]] = given.fields[finite]
        if (undoes := removed.fields > given_at[removed.rows]).any():
            line = self.fields.line_of(given_at[removed.rows[undoes.argmax()]])
            raise self.fault(removed.fields[undoes][0], f"this undoes line {line}'s bound on {{}}")
        bounds = np.full(n, default)
        bounds[removed.rows] = none
        bounds[given.rows] = given.values
        return bounds

    def hessian(self) -> MatrixLike | None:
        """QUADOBJ lists one triangle and QMATRIX both. Writers of QSECTION do either."""
        n, used = len(self.column_of), [name for name in QUADRATIC if self.entries[name].rows.size]
        if not used:
            return None
        entries = self.entries[used[-1]]
        if len(used) > 1:
            raise self.fault(entries.fields[0], f"the file has both {used[0]} and {used[-1]}")
        i, j = entries.rows, entries.columns
        self.refuse_repeats(entries.fields, i * n + j, None)
        P, pairs = entries.matrix(n, n), np.maximum(i, j) * n + np.minimum(i, j)
        if used == ["QMATRIX"] or (used == ["QSECTION"] and first_repeat(pairs) is not None):
            if (alone := (np.asarray(P[j, i]) == 0) & (entries.values != 0)).any():
                cause = f"{used[0]} lists both triangles, but the entry for {{}} has no mirror"
                raise self.fault(entries.fields[alone][0], cause)
            return P
        self.refuse_repeats(entries.fields, pairs, None)
        return P + (scipy.sparse.tril(P, -1) + scipy.sparse.triu(P, 1)).T

    def refuse_stray_names(self) -> None:
        """A name that has only a bound is misspelt, unless it is PuLP's unused variable."""
        used = np.full(len(self.column_of), self.is_from_pulp)
        used[self.entries["COLUMNS"].columns] = True
        for name in QUADRATIC:
            entries = self.entries[name]
            used[entries.rows[entries.rows == entries.columns]] = True
        for entries in (self.lower, self.upper, self.no_lower, self.no_upper):
            if not (known := used[entries.rows]).all():
                raise self.fault(entries.fields[~known][0], "unknown name {}: it is not in COLUMNS")
        for entries in map(self.entries.__getitem__, QUADRATIC):
            for columns in (entries.rows, entries.columns):
                if not (known := used[columns]).all():
                    name = quoted(list(self.column_of)[columns[~known][0]])
                    line = self.fields.line_of(entries.fields[~known][0])
                    raise LineError(line, f"unknown name {name}: it is not in COLUMNS")

    def program(self) -> ConicProgram:
        m, n, entries = len(self.row_of), len(self.column_of), self.entries["COLUMNS"]
        if missing := [name for name in ("ROWS", "COLUMNS") if name not in self.seen]:
            raise InputError(f"the file has no {missing[0]} section")
        self.refuse_stray_names()
        A = entries.matrix(m, n)
        if A.nnz < entries.values.size:
            self.refuse_repeats(entries.fields, entries.rows * n + entries.columns, None)
        rhs = self.row_values("RHS", 0.0)
        c, offset = np.zeros(n), 0.0
        if self.objective is not None:
            row = self.row_of.get(self.objective)
            if row is None or self.row_types[row] != _FREE:
                raise InputError(f"OBJNAME names {quoted(self.objective)}, which is not an N row")
            c = 0 + self.cost_sign * A[[row]].toarray().ravel()
            offset = 0 + self.constant_sign * float(rhs[row])
        upper = self.bounds(self.upper, self.no_upper, math.inf, math.inf)
        lower = self.bounds(self.lower, self.no_lower, 0.0, -math.inf)
        # By custom a negative upper bound removes the default lower bound of 0.
        lower[(upper < 0) & np.isnan(self.lower.vector(n, math.nan))] = -math.inf
        constraints = self.row_types != _FREE
        row_lower, row_upper = self.row_limits(rhs)
        rows = [name for name, kept in zip(self.row_of, constraints.tolist(), strict=True) if kept]
        return from_ranges(
            self.hessian(),
            c,
            scipy.sparse.vstack([A[constraints], scipy.sparse.eye_array(n, format="csr")]),
            np.append(row_lower[constraints], lower),
            np.append(row_upper[constraints], upper),
            offset,
            bool(self.maximise),
            [name.replace(SPACE, " ") for name in self.column_of],
            [name.replace(SPACE, " ") for name in rows],
        )
