"""Writes the `.sol` file through which a solver answers a modelling language."""

from conelcp._api.results import Result
from conelcp._base.atomic import replacing
from conelcp._base.records import Status
from conelcp._base.types import FilePath
from conelcp._files.nl.header import Header

# Callers take any code below 200 for success, so an inaccurate answer counts as a failure.
_CODES = {
    Status.SOLVED: 0,
    Status.INFEASIBLE: 200,
    Status.MAX_ITER: 400,
    Status.TIME_LIMIT: 401,
    Status.STALLED: 500,
    Status.INACCURATE: 501,
}


def write_solution(path: FilePath, header: Header, result: Result, message: str) -> None:
    """Write the message, the caller's options, the variables and the status. There are no duals."""
    tolerance = [] if header.tolerance is None else [header.tolerance]
    lines = [
        message,
        "",
        "Options",
        len(header.options) + 2 * len(tolerance),  # the format's sign that a tolerance follows
        *header.options,
        *(header.rows, 0, header.variables, header.variables),
        *tolerance,
        *result.x.tolist(),
        f"objno 0 {_CODES[result.status]}",
    ]
    with replacing(path) as temporary:
        temporary.write_text("".join(f"{line}\n" for line in lines), "ascii", "backslashreplace")
