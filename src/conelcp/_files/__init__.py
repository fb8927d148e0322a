"""Reads a problem from a file, choosing the reader by the file's content and then its name."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from conelcp._api.problem import Problem
from conelcp._base.errors import InputError, TooLargeError
from conelcp._base.types import FilePath
from conelcp._files import (
    arrays,
    cbf,
    dense_lcp,
    files,
    matlab,
    mps,
    native,
    sdpa,
    siconos,
    tables,
)
from conelcp._files.files import naming, suffix
from conelcp._files.nl.problem import read_nl

# The formats that their names alone decide. Each reader takes plain UTF-8.
_TEXT_READERS: dict[str, Callable[[bytes], Problem]] = {
    ".mps": mps.parse,
    ".qps": mps.parse,
    ".sif": mps.parse,
    ".cbf": cbf.parse,
    ".dat-s": sdpa.parse,
    ".sdpa": sdpa.parse,
    ".lcp": dense_lcp.parse,
}


def read(path: FilePath, q: FilePath | None = None, *, kind: str | None = None) -> Any:
    """The problem in a file: an `LCP`, a `ConicProgram`, an `NLProblem` or a friction problem.

    Args:
        path: a file in one of the formats of docs/formats.md, gzipped or not.
        q: for a file that holds M alone, the file that holds q. If left out, the file of the same
            name with q for M.
        kind: what a Siconos file holds, where its tokens leave that in doubt.
    """
    if kind is None and tables.holds_one_array(path):
        return tables.read_pair(path, q)
    with naming(path):
        if suffix(path) == ".nl" and kind is None:  # its names are in files beside it
            problem: Problem = read_nl(Path(path))
        else:
            problem = _parse(files.load(Path(path)), suffix(path), kind)
        if q is not None:
            raise InputError("it holds a whole problem; a separate q goes only with M alone")
        return problem


def _parse(data: bytes, extension: str, kind: str | None) -> Problem:
    if data.startswith(files.ZIP_MARK) or extension in (".npz", ".conelcp"):
        return native.parse_problem(data)
    if data.startswith(b"MATLAB") or extension == ".mat":
        return arrays.problem_of(matlab.variables(data))
    if data.startswith(files.HDF5_MARK) or extension in (".hdf5", ".h5"):
        from conelcp._files import fclib

        return fclib.parse(data)
    if kind is not None:
        return siconos.parse(files.plain(data), kind)
    if extension == ".dat":
        return _parse_dat(files.plain(data))
    if extension in _TEXT_READERS:
        return _TEXT_READERS[extension](files.plain(data))
    known = ".conelcp .npz .mat .hdf5 .dat .nl", *_TEXT_READERS, *tables.SUFFIXES
    raise InputError(f"unknown format {extension!r}; the known ones are {' '.join(known)}")


def _parse_dat(text: bytes) -> Problem:
    """Both SDPA and Siconos use this name. SDPA's grammar is the stricter, so it goes first."""
    as_sdpa = ""
    if sdpa.resembles(text):
        try:
            return sdpa.parse(text)
        except InputError as error:
            as_sdpa = f"read as SDPA: {error}; "
    elif b"{" in text[:10_000]:
        as_sdpa = "SDPA's dense format is not read, only its sparse one; "
    try:
        return siconos.parse(text, None)
    except TooLargeError:
        raise
    except InputError as error:
        raise InputError(f"{as_sdpa}{error}") from None


def read_result(path: FilePath) -> Any:
    """The result in a `.conelcp` file that `result.save` or `conelcp solve -o` wrote."""
    with naming(path):
        return native.parse_result(files.load(Path(path)))
