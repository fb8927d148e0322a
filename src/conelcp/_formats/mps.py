"""MPS and QPS files, in free or fixed columns."""

import math

import numpy as np
import scipy.sparse

from conelcp._api.conic import ConicProgram
from conelcp._base.errors import InputError
from conelcp._base.types import MatrixLike
from conelcp._formats.files import number
from conelcp._formats.programs import from_ranges

_FIXED_FIELDS = (
    slice(1, 3),
    slice(4, 12),
    slice(14, 22),
    slice(24, 36),
    slice(39, 47),
    slice(49, 61),
)
_REFUSED_SECTIONS = {
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "cone sections",
    "SOS": "special ordered sets",
    "INDICATORS": "indicator constraints",
}
_REFUSED_BOUNDS = {"BV": "binary", "LI": "integer", "UI": "integer", "SC": "semi-continuous"}
_SENSES = {"MIN": False, "MINIMIZE": False, "MAX": True, "MAXIMIZE": True}
_Entries = list[tuple[int, int, float]]


class _LineError(InputError):
    line = 0


class _Reader:
    def __init__(self) -> None:
        self.row_of: dict[str, int] = {}
        self.column_of: dict[str, int] = {}
        self.row_types: list[str] = []
        self.entries: _Entries = []
        self.quadratic: _Entries = []
        self.vectors: dict[str, dict[int, float]] = {"RHS": {}, "RANGES": {}}
        self.lower: dict[int, float] = {}
        self.upper: dict[int, float] = {}
        self.first_set: dict[str, str] = {}
        self.objective: str | None = None
        self.maximise = False
        self.section = "NAME"

    def read(self, lines: list[str], fixed: bool) -> ConicProgram:
        handlers = {
            "NAME": lambda fields: None,
            "OBJSENSE": self.sense,
            "OBJNAME": self.name_objective,
            "ROWS": self.row,
            "COLUMNS": self.column,
            "RHS": self.vector,
            "RANGES": self.vector,
            "BOUNDS": self.bound,
            "QUADOBJ": self.hessian,
            "QSECTION": self.hessian,
            "QMATRIX": self.hessian,
        }
        for place, line in enumerate(lines, 1):
            fields = line.split()
            if not fields or line[0] == "*":
                continue
            try:
                word = fields[0].upper()
                if word == "ENDATA" and len(fields) == 1:
                    return self.program()
                # Free-format data may begin in the first column, even with a set named RHS.
                if not line[0].isspace() and (len(fields) <= 2 or self.section == "NAME"):
                    if word in _REFUSED_SECTIONS:
                        raise InputError(f"{_REFUSED_SECTIONS[word]} ({word}) are not supported")
                    if word in handlers:
                        self.begin(word, fields[1:])
                        continue
                    if len(fields) == 1 and not self.section.startswith("OBJ"):
                        raise InputError(f"unknown section {fields[0][:40]!r}")
                if fixed:
                    fields = [field for part in _FIXED_FIELDS if (field := line[part].strip())]
                handlers[self.section](fields)
            except (InputError, KeyError, IndexError, ValueError) as error:
                cause = f"{line.strip()[:60]!r} is not a valid {self.section} entry"
                if isinstance(error, (InputError, KeyError)):
                    cause = str(error) if isinstance(error, InputError) else f"unknown name {error}"
                if not any(later.strip() for later in lines[place:]):
                    cause += "; the file is truncated"
                failure = _LineError(f"line {place}: {cause}")
                failure.line = place
                raise failure from None
        raise InputError("the file is truncated: it has no ENDATA line")

    def begin(self, section: str, rest: list[str]) -> None:
        self.section = section
        if rest and section == "OBJSENSE":
            self.sense(rest)
        elif rest and section == "OBJNAME":
            self.name_objective(rest)
        elif rest and section == "QSECTION" and rest[0] != self.objective:
            raise InputError("quadratic constraints (QSECTION) are not supported")

    def sense(self, fields: list[str]) -> None:
        self.maximise = _SENSES[fields[0].upper()]

    def name_objective(self, fields: list[str]) -> None:
        self.objective = fields[0]

    def row(self, fields: list[str]) -> None:
        kind, name = fields
        if kind.upper() not in ("N", "E", "L", "G") or name in self.row_of:
            raise InputError(f"row {name!r} is repeated, or its type {kind!r} is not N, E, L or G")
        self.row_of[name] = len(self.row_types)
        self.row_types.append(kind.upper())
        if kind.upper() == "N" and self.objective is None:
            self.objective = name

    def pairs(self, fields: list[str]) -> list[tuple[int, float]]:
        if len(fields) not in (2, 4):
            raise ValueError
        return [(self.row_of[fields[k]], number(fields[k + 1])) for k in range(0, len(fields), 2)]

    def column(self, fields: list[str]) -> None:
        if fields[1].strip("'\"").upper() == "MARKER" and fields[1] not in self.row_of:
            raise InputError("integer variables (MARKER) are not supported")
        column = self.column_of.setdefault(fields[0], len(self.column_of))
        self.entries += [(row, column, value) for row, value in self.pairs(fields[1:])]

    def in_first_set(self, name: str) -> bool:
        """A section may hold several named sets, of which the first is the problem's."""
        return self.first_set.setdefault(self.section, name) == name

    def vector(self, fields: list[str]) -> None:
        named = len(fields) % 2
        pairs = self.pairs(fields[named:])
        if not named or self.in_first_set(fields[0]):
            self.vectors[self.section].update(pairs)

    def bound(self, fields: list[str]) -> None:
        kind, *names = fields[0].upper(), *fields[1:]
        if kind in _REFUSED_BOUNDS:
            raise InputError(f"{_REFUSED_BOUNDS[kind]} (integer-type) variables are not supported")
        if kind not in ("LO", "UP", "FX", "FR", "MI", "PL"):
            raise InputError(f"unknown bound type {kind[:40]!r}")
        value = number(names.pop()) if kind in ("LO", "UP", "FX") or len(names) == 3 else 0.0
        if len(names) > 2:
            raise ValueError
        column = self.column_of[names[-1]]
        if len(names) == 2 and not self.in_first_set(names[0]):
            return
        if kind in ("LO", "FX"):
            self.lower[column] = value
        if kind in ("UP", "FX", "FR", "PL"):
            self.upper[column] = value if kind in ("UP", "FX") else math.inf
        # By custom a negative upper bound removes the default lower bound of 0.
        if kind in ("FR", "MI") or (kind == "UP" and value < 0 and column not in self.lower):
            self.lower[column] = -math.inf

    def hessian(self, fields: list[str]) -> None:
        """QMATRIX lists both triangles, the others one."""
        if len(fields) not in (3, 5):
            raise ValueError
        i = self.column_of[fields[0]]
        for k in range(1, len(fields), 2):
            j, value = self.column_of[fields[k]], number(fields[k + 1])
            self.quadratic.append((i, j, value))
            if i != j and self.section != "QMATRIX":
                self.quadratic.append((j, i, value))

    def program(self) -> ConicProgram:
        m, n = len(self.row_types), len(self.column_of)
        A, types = _sparse(self.entries, m, n), np.array(self.row_types, str)
        rhs = _dense(self.vectors["RHS"], m, 0.0)
        lower = np.where(np.isin(types, ("E", "G")), rhs, -math.inf)
        upper = np.where(np.isin(types, ("E", "L")), rhs, math.inf)
        for row, width in self.vectors["RANGES"].items():
            if types[row] == "G" or (types[row] == "E" and width > 0):
                upper[row] = rhs[row] + abs(width)
            elif types[row] != "N":
                lower[row] = rhs[row] - abs(width)
        c, offset = np.zeros(n), 0.0
        if self.objective is not None:
            row = self.row_of[self.objective]
            c, offset = A[[row]].toarray().ravel(), 0 - float(rhs[row])
        return from_ranges(
            _sparse(self.quadratic, n, n) if self.quadratic else None,
            c,
            scipy.sparse.vstack([A, scipy.sparse.eye_array(n)]),
            np.append(lower, _dense(self.lower, n, 0.0)),
            np.append(upper, _dense(self.upper, n, math.inf)),
            offset,
            self.maximise,
        )


def _sparse(entries: _Entries, m: int, n: int) -> MatrixLike:
    rows, columns, values = np.array(entries).reshape(-1, 3).T
    return scipy.sparse.csr_array((values, (rows.astype(int), columns.astype(int))), (m, n))


def _dense(entries: dict[int, float], size: int, default: float) -> MatrixLike:
    vector = np.full(size, default)
    vector[list(entries)] = list(entries.values())
    return vector


def parse(text: str) -> ConicProgram:
    """Names with spaces need fixed columns, which are tried if free ones fail."""
    lines, failures = text.split("\n"), []
    for fixed in (False, True):
        try:
            return _Reader().read(lines, fixed)
        except _LineError as failure:
            failures.append(failure)
    raise InputError(str(max(failures, key=lambda failure: failure.line)))
