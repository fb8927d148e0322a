"""Restates an MPS file in fixed columns as one whose fields are separated by spaces."""

from conelcp._files.files import LineError

# Stands for a space within a name. Text never has this character: see `files.decode`.
SPACE = "\0"
# The six fields of a card.
_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
# The columns around them, which must be blank. From column 73 on a card may have a serial number.
_GAPS = ((3, 4), (12, 14), (22, 24), (36, 39), (47, 49), (61, 72))
# A dollar sign at the start of the third or fifth field begins a comment.
_COMMENT_COLUMNS = (14, 39)
# The sections in which a blank second field repeats the one above it.
_CONTINUED = ("COLUMNS", "RHS", "RANGES", "BOUNDS", "QUADOBJ", "QMATRIX", "QSECTION")


def as_free_format(text: bytes) -> bytes:
    """The same lines in the same places. Raises `LineError` if one does not keep to the columns."""
    lines, section, name = text.decode().split("\n"), "", ""
    for place, line in enumerate(lines):
        if not line.strip() or line[0] == "*":
            continue
        if not line[0].isspace():
            section, name = line.split()[0].upper(), ""
        elif section == "ROWS" or section in _CONTINUED:
            fields = _fields(line, place + 1)
            if section in _CONTINUED:
                fields[1] = name = fields[1] or name
            lines[place] = " " + " ".join(fields)
        elif section == "OBJNAME":
            lines[place] = " " + line.strip().replace(" ", SPACE)
    return "\n".join(lines).encode()


def _fields(line: str, number: int) -> list[str]:
    for column in _COMMENT_COLUMNS:
        if line[column : column + 1] == "$":
            line = line[:column]
    if any(line[start:end].strip() for start, end in _GAPS):
        raise LineError(number, "a field lies outside its columns")
    return [line[start:end].strip().replace(" ", SPACE) for start, end in _FIELDS]
