"""A solution as a table for a spreadsheet, with one number and its dual on each line."""

import codecs
import csv
import io
import math
import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from conelcp._base.errors import InputError
from conelcp._files import files

_HEADER = "kind,name,value,dual"
_MONTH = "jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
_MONTH += "|oct(ober)?|nov(ember)?|dec(ember)?"
# A spreadsheet leaves a cell alone if it begins with a letter and is no date or truth value.
_STAYS_TEXT = re.compile(rf"(?!(true|false|({_MONTH})[-/., ]*\d[-/., \d]*)$)[^\W\d]", re.I)


class Line(NamedTuple):
    """A name is the file's own text, or else an index. A missing number is NaN."""

    kind: str
    name: str | int
    value: float = math.nan
    dual: float = math.nan


def _cell(value: str | int | float) -> str:
    """An apostrophe keeps a name such as =A1, 1e5 or MAR1 from becoming something else."""
    if isinstance(value, str):
        return value if not value or _STAYS_TEXT.match(value) else f"'{value}"
    return "" if math.isnan(value) else repr(value)


def encode(lines: Iterable[Line]) -> bytes:
    text = io.StringIO()
    text.write(_HEADER + "\n")
    csv.writer(text, lineterminator="\n").writerows(map(_cell, line) for line in lines)
    written = text.getvalue()
    # Without the mark, Excel takes UTF-8 for a legacy code page.
    return written.encode("ascii" if written.isascii() else "utf-8-sig")


def is_solution(data: bytes) -> bool:
    return (
        re.match(rf"{_HEADER}\r?\nstatus,".encode(), data.removeprefix(codecs.BOM_UTF8)) is not None
    )


def parse(data: bytes) -> dict[str, list[Line]]:
    """The lines of each kind, in order."""
    kinds: dict[str, list[Line]] = defaultdict(list)
    reader = csv.reader(files.decode(data).split("\n"))
    try:
        next(reader)
        for kind, name, *cells in filter(None, reader):
            value, dual = (files.number(cell) if cell else math.nan for cell in cells)
            kinds[kind].append(Line(kind, name.removeprefix("'"), value, dual))
    except InputError as error:
        raise files.LineError(reader.line_num, str(error)) from None
    except (ValueError, csv.Error):
        raise files.LineError(reader.line_num, f"it must have the cells {_HEADER}") from None
    return kinds
