"""A matrix or vector in a text, CSV or Matrix Market file."""

import csv
import re
from pathlib import Path

import numpy as np
import scipy.sparse

from conelcp._api.inputs import as_vector
from conelcp._api.lcp import LCP
from conelcp._base.errors import InputError, require_dimension
from conelcp._base.types import MatrixLike, Vector
from conelcp._formats import files

SUFFIXES = (".txt", ".csv", ".tsv", ".mtx", ".mm")
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")
_NUMBERS_ONLY = re.compile(r"[-+\d.eEdD\s,;|]+")
# What a spreadsheet writes for a missing or failed value; it is no header.
_ERROR_CELL = re.compile(r"#[A-Z/0]+[!?]|#?N/?A$", re.IGNORECASE)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def partner(path: Path) -> Path:
    """The file named as this one, with q for an M."""
    for letter in reversed(list(re.finditer("[Mm]", path.name.split(".")[0]))):
        for q in "qQ":
            candidate = path.with_name(path.name[: letter.start()] + q + path.name[letter.end() :])
            if candidate.is_file():
                return candidate
    raise InputError("no file with q was found beside this matrix; name it with --q, or q=")


def paired(matrix: MatrixLike, q: MatrixLike, matrix_name: str) -> LCP:
    rows, columns = matrix.shape
    if rows != columns:
        raise InputError(f"M, in {matrix_name}, must be square, but has {rows} rows of {columns}")
    if q.shape == (rows, 2) and rows > 1:
        raise InputError("q has two columns; if its commas are decimal commas, write points")
    return LCP(matrix, as_vector(q, "q", rows))


def read_table(path: Path) -> MatrixLike:
    text = files.decode(files.load(path))
    if text.lstrip().lower().startswith("%%matrixmarket"):
        return _matrix_market(text.lstrip())
    if {".mtx", ".mm"} & set(path.suffixes):
        raise InputError("a Matrix Market file must begin with %%MatrixMarket")
    return _delimited(text)


def _matrix_market(text: str) -> MatrixLike:
    """Parsed here because SciPy's reader takes "1,5" as 1 and trusts the declared sizes."""
    banner = text.partition("\n")[0].lower().split()
    mirror = {"general": 0, "symmetric": 1, "skew-symmetric": -1}.get(banner[-1])
    if (
        len(banner) != 5
        or mirror is None
        or banner[3] not in ("real", "double", "integer", "pattern")
    ):
        raise InputError(f"only real Matrix Market matrices are read, not {' '.join(banner[1:])!r}")
    values = np.array([files.number(token) for token in re.sub("%.*", "", text).split()])
    sparse, width = banner[2] == "coordinate", 2 if banner[3] == "pattern" else 3
    if values.size < 2 + sparse:
        raise InputError("the file is truncated before its sizes")
    m, n, *count = files.whole(values[: 2 + sparse], "a size").tolist()
    require_dimension(max(m, n), "the matrix")
    values = values[2 + sparse :]
    expected = count[0] * width if sparse else n * (n + mirror) // 2 if mirror else m * n
    if values.size != expected:
        state = "is truncated" if values.size < expected else "is too long"
        raise InputError(f"the file {state}: it has {values.size} numbers for {expected}")
    if sparse:
        entries = values.reshape(-1, width)
        rows = files.whole(entries[:, 0], "a row", 1, m + 1) - 1
        columns = files.whole(entries[:, 1], "a column", 1, n + 1) - 1
        values = entries[:, 2] if width == 3 else np.ones(rows.size)
    elif mirror:
        columns, rows = np.triu_indices(n, int(mirror < 0))
    else:
        return values.reshape(n, m).T
    matrix = scipy.sparse.csr_array((values, (rows, columns)), (m, n))
    if mirror:
        matrix += mirror * (scipy.sparse.tril(matrix, -1) + scipy.sparse.triu(matrix, 1)).T
    return matrix


def _is_number(cell: str) -> bool:
    return files.leading_numbers([cell.replace(",", ".")]).size == 1


def _delimited(text: str) -> Vector:
    lines = {
        place: line
        for place, full in enumerate(text.split("\n"), 1)
        if (
            line := re.sub(r"(^|\s)(#|%|//)(\s.*|$)|^\s*(?!#[A-Z/0]+[!?]|#N/A)[#%].*", "", full)
        ).strip(' \t,;"')
    }
    if not lines:
        raise InputError("the file holds no numbers")
    # Titles and headers may have any punctuation, so a line of numbers decides, or else the last.
    bare = [re.sub(r'"[^"]*"', "0", line) for line in lines.values()]
    sample = next((line for line in bare if _NUMBERS_ONLY.fullmatch(line)), bare[-1])
    delimiter = next((mark for mark in ";\t|," if mark in sample.strip()), None)
    if delimiter == "," and re.search(r"\d +[-+]?\d", sample):
        delimiter = None
    rows = {place: _cells(line, delimiter) for place, line in lines.items()}
    labelled = False
    for place, cells in list(rows.items()):
        numeric = [_is_number(cell) for cell in cells]
        # A blank corner over a column of labels marks a header, even one that counts the columns.
        counts = "".join(cells[1:]) in {
            "".join(map(str, range(k, len(cells) - 1 + k))) for k in (0, 1)
        }
        corner = (
            not labelled and cells[0] == "" != rows[max(rows)][0] and (counts or not any(numeric))
        )
        if not corner and (
            numeric[0] or 2 * sum(numeric) >= len(cells) or _ERROR_CELL.match(cells[0])
        ):
            break
        labelled = labelled or corner
        del rows[place]
        if not rows:
            raise InputError(
                f"the file holds no table of numbers; line {place} is {lines[place][:40]!r}"
            )
    if labelled or not any(_is_number(cells[0]) for cells in rows.values()):
        rows = {place: cells[1:] for place, cells in rows.items()}
    return _numbers(rows)


def _cells(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [cell.strip('"') for cell in line.split()]
    try:
        cells = [
            cell.strip()
            for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
    except csv.Error as error:
        raise InputError(f"a line cannot be split at {delimiter!r}: {error}") from None
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    if delimiter == "\t":  # tabs and spaces mix freely in hand-aligned text
        return [part for cell in cells for part in cell.split() or [""]]
    return cells


def _numbers(rows: dict[int, list[str]]) -> Vector:
    commas = [cell for cells in rows.values() for cell in cells if "," in cell]
    points = any("." in cell for cells in rows.values() for cell in cells)
    decimal = not points and not all(map(_THOUSANDS.fullmatch, commas))
    table: list[list[float]] = []
    for place, cells in rows.items():
        try:
            if table and len(cells) != len(table[0]):
                raise InputError(
                    f"{len(cells)} values where the first row has {len(table[0])}; "
                    "is the file truncated?"
                )
            table.append([_cell_value(cell, decimal) for cell in cells])
        except InputError as error:
            raise InputError(f"line {place}: {error}") from None
    return np.array(table)


def _cell_value(cell: str, decimal_commas: bool) -> float:
    if not cell:
        raise InputError("a cell is empty; write 0 if it is zero")
    if "," in cell:
        if not (decimal_commas and _DECIMAL_COMMA.fullmatch(cell)):
            raise InputError(f"{cell[:40]!r} is ambiguous; use a decimal point and no separators")
        cell = cell.replace(",", ".")
    return files.number(cell)
