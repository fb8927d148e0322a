"""A table of numbers in a text or CSV file, as spreadsheets, pandas, R and people write one."""

import contextlib
import csv
import math
import re
from typing import NamedTuple

import numpy as np

from conelcp._base.errors import InputError
from conelcp._base.types import Vector
from conelcp._files import files
from conelcp._files.files import LineError

_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")
_NUMBERS_ONLY = re.compile(r"[-+\d.eEdD\s,;|]+")
# What a spreadsheet writes for a missing or failed value; it is no header.
_ERROR_CELL = re.compile(r"#[A-Z/0]+[!?]|#?N/?A$", re.IGNORECASE)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_COMMENT = re.compile(r"(^|\s)(#|%|//)(\s.*|$)|^\s*(?!#[A-Z/0]+[!?]|#N/A)[#%].*")
# Headers that look like one number: R's quoted word, and pandas's 0 after a tab.
_LONE_HEADER = re.compile(r'^\s*"[a-zA-Z][^"]*"\s*$|^\t0$')
# The layout of a long table is sought first in this many lines.
_HEAD_LINES = 5


class Table(NamedTuple):
    """The numbers of a table, among which there may still be a header or labels that count.

    Attributes:
        is_framed: whether row labels have been taken off.
        top: the first row, as it was written.
        has_points: whether the last row is written with a decimal point or an exponent.
    """

    values: Vector
    is_framed: bool
    top: list[str]
    has_points: bool


class _Layout(NamedTuple):
    delimiter: str | None
    first_line: int
    has_labels: bool


def parse(text: str) -> Table:
    """NumPy reads a table whose body is plain numbers. Any other is read cell by cell."""
    lines = text.split("\n")
    with contextlib.suppress(ValueError):
        if len(lines) > _HEAD_LINES and (table := _by_numpy(lines)) is not None:
            return table
    content = _content(lines)
    layout = _layout(content)
    rows = {
        place: _cells(line, layout.delimiter)
        for place, line in content.items()
        if place >= layout.first_line
    }
    labelled = layout.has_labels or not any(_is_number(cells[0]) for cells in rows.values())
    rows = {place: cells[labelled:] for place, cells in rows.items()}
    values = _numbers(rows, None if text.endswith("\n") else len(lines))
    return Table(values, labelled, rows[min(rows)], _has_points("".join(rows[max(rows)])))


def _by_numpy(lines: list[str]) -> Table | None:
    layout = _layout(_content(lines[:_HEAD_LINES]))
    body = lines[layout.first_line - 1 :]
    top = _cells(body[0], layout.delimiter)
    labelled = layout.has_labels
    values = np.loadtxt(
        body,
        delimiter=layout.delimiter,
        comments=None,
        quotechar='"',
        ndmin=2,
        converters={0: lambda label: 0.0} if labelled else None,
    )[:, labelled:]
    if not values.size or not np.isfinite(values).all():
        return None
    last = next(line for line in reversed(body) if line.strip())
    return Table(values, labelled, top[labelled:], _has_points(last))


def _has_points(text: str) -> bool:
    return re.search("[.eE]", text) is not None


def _content(lines: list[str]) -> dict[int, str]:
    """The lines that hold anything, without their comments, by their numbers."""
    bare = (
        _COMMENT.sub("", line) if "#" in line or "%" in line or "/" in line else line
        for line in lines
    )
    content = {place: line for place, line in enumerate(bare, 1) if line.strip(' \t,;"')}
    if not content:
        raise InputError("the file holds no numbers")
    return content


def _is_number(cell: str) -> bool:
    return files.is_number(cell.replace(",", "."))


def counts(cells: list[str]) -> bool:
    """Whether these are 0, 1, 2, … or 1, 2, 3, …, as the default labels of a table are."""
    start = int(cells[:1] == ["1"])
    return all(cell == str(k) for k, cell in enumerate(cells, start))


def _delimiter(content: dict[int, str]) -> str | None:
    """Titles and headers may have any punctuation, so a line of numbers decides, or the last."""
    for line in content.values():
        sample = re.sub(r'"[^"]*"', "0", line)
        if _NUMBERS_ONLY.fullmatch(sample) and not _LONE_HEADER.search(line):
            break
    delimiter = next((mark for mark in ";\t|," if mark in sample.strip()), None)
    if delimiter == "," and " " in sample and re.search(r"\d +[-+]?\d", sample):
        return None
    return delimiter


def _layout(content: dict[int, str]) -> _Layout:
    """Where the numbers begin, below any titles and headers, and whether the rows have labels."""
    delimiter, places = _delimiter(content), list(content)
    last = _cells(content[places[-1]], delimiter)
    labelled, header = False, None
    for place in places:
        cells = _cells(content[place], delimiter)
        numeric = list(map(_is_number, cells))
        if not labelled and _is_header_over_labels(cells, last):
            labelled = True
        elif numeric[0] or 2 * sum(numeric) >= len(cells) or _ERROR_CELL.match(cells[0]):
            # R leaves out the corner, and quotes its labels.
            quoted = re.match(r'\s*"[^"]*"[^"]+$', content[place]) is not None
            is_short = header is not None and len(header) == len(cells) - 1
            return _Layout(delimiter, place, labelled or (is_short and quoted and cells[0] == "1"))
        header = cells
    last_line = files.quoted(content[places[-1]])
    raise InputError(f"the file holds no table of numbers; line {places[-1]} is {last_line}")


def _is_header_over_labels(cells: list[str], last_row: list[str]) -> bool:
    """A corner that is blank, named or left out marks a header, even one made of numbers."""
    corner, titles = cells[0], cells[1:]
    is_counted = bool(titles) and counts(titles)
    if corner == "" != last_row[0]:
        return is_counted or titles[-1:] == last_row[:1] or not any(map(_is_number, titles))
    if not _is_number(corner):
        return is_counted and _is_number(last_row[0]) and not _ERROR_CELL.match(corner)
    return counts(cells) and len(cells) == len(last_row) - 1


def _cells(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        if '"' in line:
            return [cell.strip('"') for cell in re.findall(r'"[^"]*"(?!\S)|\S+', line)]
        return line.split() or [""]
    try:
        cells = [
            cell.strip()
            for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
    except csv.Error as error:
        raise InputError(f"a line cannot be split at {delimiter!r}: {error}") from None
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    if delimiter == "\t":  # tabs and spaces mix freely in hand-aligned text, but not in a label
        return [
            part
            for cell in cells
            for part in (cell.split() if " " in cell and _is_number(cell.split()[0]) else [cell])
        ]
    return cells


def _numbers(rows: dict[int, list[str]], unfinished_line: int | None) -> Vector:
    commas = [cell for cells in rows.values() for cell in cells if "," in cell]
    points = any("." in cell for cells in rows.values() for cell in cells)
    decimal = not points and not all(map(_THOUSANDS.fullmatch, commas))
    table: list[list[float]] = []
    for place, cells in rows.items():
        try:
            if table and len(cells) != len(table[0]):
                is_cut = place == unfinished_line and len(cells) < len(table[0])
                raise InputError(
                    f"{len(cells)} values where line {min(rows)} has {len(table[0])}"
                    + ("; is the file truncated?" if is_cut else "")
                )
            if not cells:
                raise InputError("a label has no numbers beside it")
            table.append([_cell_value(cell, decimal) for cell in cells])
        except InputError as error:
            raise LineError(place, str(error)) from None
    return np.array(table)


def _cell_value(cell: str, decimal_commas: bool) -> float:
    if not cell:
        raise InputError("a cell is empty; write 0 if it is zero")
    if "," in cell and not (decimal_commas and _DECIMAL_COMMA.fullmatch(cell)):
        raise InputError(
            f"{files.quoted(cell)} is ambiguous; use a decimal point and no separators"
        )
    if not math.isfinite(value := files.number(cell.replace(",", "."))):
        raise InputError(files.fault_of(cell))
    return value
