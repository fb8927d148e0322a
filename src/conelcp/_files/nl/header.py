"""The ten lines of text that begin every `.nl` file."""

from typing import NamedTuple

from conelcp._base.errors import InputError, require_dimension, require_memory
from conelcp._files import files
from conelcp._files.nl.tokens import BinaryTokens, TextTokens, Tokens, whole_number

_LINES = 10
# The header's code for IEEE arithmetic with the most significant byte first.
_BIG_ENDIAN = 2
# A second option of this value is followed by a tolerance, which the `.sol` file must repeat.
_HAS_TOLERANCE = 3
# A node of three bytes becomes several Python objects.
_BYTES_PER_BYTE = 100


class Header(NamedTuple):
    """The counts that the reader needs. Writers leave many of the others at 0.

    Attributes:
        options, tolerance: what the caller passes through the solver to the `.sol` file.
        nonlinear_rows: how many rows at least have a `C` segment.
        entries: how many entries the `J` segments have.
    """

    options: tuple[int, ...]
    tolerance: float | None
    variables: int
    rows: int
    objectives: int
    nonlinear_rows: int
    entries: int


def split(data: bytes) -> tuple[Header, Tokens]:
    """The header, and the tokens that follow it."""
    require_memory(_BYTES_PER_BYTE * len(data), "the model")
    is_binary = data[:1] == b"b"
    if is_binary:
        *head, body = data.split(b"\n", _LINES)
        lines, first = [line.decode("latin-1") for line in head], 0
    else:
        lines = files.decode(data).split("\n")
        first = next((number for number, line in enumerate(lines) if line.strip()), 0)
        if not lines[first].lstrip().startswith("g"):
            raise InputError("it is not a .nl file, which begins with g (text) or b (binary)")
    fields = [line.partition("#")[0].strip() for line in lines[first : first + _LINES]]
    if len(fields) < _LINES:
        raise InputError(f"the file is truncated: its header needs {_LINES} lines")
    try:
        options, tolerance = _options(fields[0][1:].split())
        # Counts that a line leaves out are 0.
        counts = [[*map(whole_number, line.split()), *[0] * 6] for line in fields[1:]]
    except InputError as error:
        raise InputError(f"in the header, {error}") from None
    sizes, nonlinear, _, _, (_, functions, arithmetic, *_), discrete, nonzeros, _, _ = counts
    variables, rows, objectives, _, _, logical, *_ = sizes
    if any(discrete):
        raise InputError(f"it has {sum(discrete)} integer variables; all must be continuous")
    if logical:
        raise InputError("it has logical constraints, which are not supported")
    if functions:
        raise InputError("it calls imported functions, which are not supported")
    for count, what in ((variables, "variables"), (rows, "rows")):
        require_dimension(count, f"the set of {what}")
        if not 0 <= count <= len(data):
            raise InputError(f"the file is truncated, or its header is wrong about {count} {what}")
    header = Header(options, tolerance, variables, rows, objectives, nonlinear[0], nonzeros[0])
    if is_binary:
        return header, BinaryTokens(data, len(data) - len(body), arithmetic == _BIG_ENDIAN)
    return header, TextTokens(lines, first + _LINES)


def _options(fields: list[str]) -> tuple[tuple[int, ...], float | None]:
    count = max(whole_number(fields[0]), 0) if fields else 0
    options = tuple(map(whole_number, fields[1 : 1 + count]))
    if options[1:2] != (_HAS_TOLERANCE,):
        return options, None
    return options, files.number(fields[1 + count]) if fields[1 + count :] else 0.0
