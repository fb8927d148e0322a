"""Divides an MPS file into its sections."""

from collections.abc import Container, Iterator
from dataclasses import dataclass

import numpy as np

from conelcp._base.errors import InputError
from conelcp._base.types import Indices, Mask
from conelcp._files.fields import Fields
from conelcp._files.files import LineError, is_number, quoted

QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION")
_PREAMBLE = ("NAME", "OBJSENSE", "OBJSEN", "OBJNAME")
_READ = (*_PREAMBLE, "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", *QUADRATIC, "ENDATA")
_REFUSED = {
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "cone sections",
    "SOS": "special ordered sets",
    "SETS": "special ordered sets",
    "INDICATORS": "indicator constraints",
    "LAZYCONS": "lazy constraints",
    "USERCUTS": "user cuts",
    "PWLOBJ": "piecewise-linear objectives",
    "GENCONS": "general constraints",
}
# The words that may begin a heading, as files spell them.
_SPELLINGS = {
    spelling: 0 for word in (*_READ, *_REFUSED) for spelling in (word, word.lower(), word.title())
}
# CPLEX and the CUTEr collection put a quadratic objective in a second part, after ENDATA.
_AFTER_THE_END = ("NAME", *QUADRATIC, "ENDATA")


@dataclass
class Section:
    """A heading and the lines below it, each given by its first field and its number of fields."""

    fields: Fields
    name: str
    line: int
    arguments: list[str]
    firsts: Indices
    widths: Indices

    def error(self, field: int, cause: str) -> LineError:
        return LineError(self.fields.line_of(field), cause)

    def refuse(self, wrong: Mask, fields: Indices, cause: str) -> None:
        """Raise for the first of the fields that is wrong. `{}` in the cause stands for it."""
        if wrong.any():
            field = fields[wrong].min()
            raise self.error(field, cause.format(quoted(self.fields.text(field))))

    def require(self, valid: Mask) -> None:
        """Raise for the first line that is not valid."""
        if not valid.all():
            first, width = self.firsts[valid.argmin()], self.widths[valid.argmin()]
            text = " ".join(map(self.fields.text, range(first, first + min(width, 8))))
            raise self.error(first, f"{quoted(text)} is not a valid {self.name} entry")

    def drop_comments(self, names: Container[str]) -> None:
        """From the third field on, one that begins with $ and is not a name ends its line."""
        if not self.firsts.size:
            return
        start, end = self.firsts[0], self.firsts[-1] + self.widths[-1]
        for field in start + np.flatnonzero(self.fields.initials[start:end] == ord("$")):
            line = np.searchsorted(self.firsts, field, "right") - 1
            position = field - self.firsts[line]
            if 2 <= position < self.widths[line] and self.fields.text(field) not in names:
                self.widths[line] = position

    def words(self) -> list[str]:
        """The heading's arguments and every field below it."""
        spans = map(range, self.firsts, self.firsts + self.widths)
        return self.arguments + [self.fields.text(field) for span in spans for field in span]


def sections_of(fields: Fields, ends_in_newline: bool) -> Iterator[Section]:
    """The sections in order. Every line that is not a comment belongs to one of them."""
    starred = fields.initials[fields.firsts] == ord("*")
    if starred.all():
        raise InputError("the file holds nothing but comments")
    # A file that is indented as a whole has its comments and headings at that margin.
    margin = fields.indents[starred.argmin()]
    kept = ~starred | (fields.indents > margin)
    kept[: starred.argmin()] = False
    firsts, widths = fields.firsts[kept], fields.widths[kept]
    headings = _headings(fields, firsts, widths, ends_in_newline)
    ended = False
    for (at, name), end in zip(headings.items(), [*headings, firsts.size][1:], strict=True):
        line = fields.line_of(firsts[at])
        if ended and name not in _AFTER_THE_END:
            raise LineError(line, f"a {name} section follows ENDATA; a file holds one problem")
        ended = ended or name == "ENDATA"
        arguments = [fields.text(firsts[at] + k) for k in range(1, widths[at])]
        yield Section(fields, name, line, arguments, firsts[at + 1 : end], widths[at + 1 : end])


def _headings(
    fields: Fields, firsts: Indices, widths: Indices, ends_in_newline: bool
) -> dict[int, str]:
    """The name of each heading, by its place among the lines. Indentation does not decide:
    free-format data may begin in the first column, and a heading need not."""
    candidates = (widths == 1) | (fields.look_up(firsts, _SPELLINGS) >= 0)
    candidates[0] = True
    headings: dict[int, str] = {}
    section = None
    for at in np.flatnonzero(candidates).tolist():
        first, width, word = firsts[at], widths[at], fields.text(firsts[at]).upper()
        if section is not None and not _is_heading(fields, first, width, section):
            continue
        if word in _REFUSED:
            raise LineError(fields.line_of(first), f"{_REFUSED[word]} ({word}) are not supported")
        if word not in _READ:
            if at == firsts.size - 1 and section not in (None, "ENDATA") and not ends_in_newline:
                break
            raise LineError(fields.line_of(first), f"unknown section {quoted(fields.text(first))}")
        headings[at] = section = word
    if section != "ENDATA":
        last = fields.line_of(firsts[-1])
        if "ENDATA" in headings.values():
            raise LineError(last, f"the {section} section after ENDATA has no ENDATA of its own")
        raise InputError(f"the file is truncated or unfinished: line {last} is not ENDATA")
    return headings


def _is_heading(fields: Fields, first: int, width: int, section: str) -> bool:
    """For a line with one field, or one that begins like a heading: a name may be any word."""
    word = fields.text(first).upper()
    if section.startswith("OBJ") or section == "ENDATA":
        return word in _READ or word in _REFUSED
    if width == 1 or section == "NAME":
        return True
    if word == "CSECTION":
        return fields.text(first + width - 1).upper().endswith("QUAD") or width == 2
    return width == 2 and not is_number(fields.text(first + 1))
