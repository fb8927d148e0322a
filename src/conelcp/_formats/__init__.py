"""Reads a problem from a file, choosing the reader by the file's content and then its name."""

import io
import json
from pathlib import Path
from typing import Any

import numpy as np

from conelcp._api.problem import Problem
from conelcp._base.errors import InputError
from conelcp._base.types import FilePath
from conelcp._formats import cbf, files, mps, native, sdpa, siconos, tables
from conelcp._formats.files import naming

_HDF5, _ZIP, _MATLAB = b"\x89HDF", b"PK", b"MATLAB"
_TEXT_READERS = {".mps": mps.parse, ".qps": mps.parse, ".sif": mps.parse, ".cbf": cbf.parse}
_TEXT_READERS |= {".dat-s": sdpa.parse, ".sdpa": sdpa.parse}


def suffix(path: FilePath) -> str:
    return Path(Path(path).name.lower().removesuffix(".gz")).suffix


def read(path: FilePath, q: FilePath | None = None, *, kind: str | None = None) -> Any:
    """The problem in a file: an `LCP`, a `ConicProgram` or a friction problem. Each has `solve`.

    Args:
        path: a file in one of the formats of docs/formats.md, gzipped or not.
        q: for a text, CSV or Matrix Market M, the file that holds q. If left out, the file of
            the same name with q for M.
        kind: what a Siconos file holds, where its tokens leave that in doubt.
    """
    if suffix(path) in tables.SUFFIXES and kind is None:
        with naming(path):
            matrix = tables.read_table(Path(path))
            q = tables.partner(Path(path)) if q is None else q
        with naming(q):
            return tables.paired(matrix, tables.read_table(Path(q)), Path(path).name)
    with naming(path):
        if q is not None:
            raise InputError("a separate q goes only with a text, CSV or Matrix Market M")
        return _parse(files.load(Path(path)), suffix(path), kind)


def _parse(data: bytes, extension: str, kind: str | None) -> Problem:
    if data.startswith(_ZIP) or extension in (".npz", ".conelcp"):
        return native.parse_problem(data)
    if data.startswith(_MATLAB) or extension == ".mat":
        from conelcp._formats import matlab

        return matlab.parse(data)
    if data.startswith(_HDF5) or extension in (".hdf5", ".h5"):
        from conelcp._formats import fclib

        return fclib.parse(data)
    if extension == ".dat" or kind is not None:
        return siconos.parse(files.decode(data), kind)
    if extension in _TEXT_READERS:
        return _TEXT_READERS[extension](files.decode(data))
    known = ".conelcp .npz .mat .hdf5 .dat", *_TEXT_READERS, *tables.SUFFIXES
    raise InputError(f"unknown format {extension!r}; the known ones are {' '.join(known)}")


def read_result(path: FilePath) -> Any:
    """The result in a file that `result.save` or `conelcp solve -o` wrote."""
    with naming(path):
        return native.parse_result(files.load(Path(path)))


def read_answer(path: FilePath) -> tuple[Any, Any]:
    """Anybody's x (or forces r), and multipliers y if the file has them."""
    with naming(path):
        if suffix(path) in tables.SUFFIXES:
            return tables.read_table(Path(path)), None
        data = files.load(Path(path))
        if suffix(path) == ".npy":
            return np.lib.format.read_array(io.BytesIO(data), allow_pickle=False), None
        if data.startswith(_HDF5):
            from conelcp._formats import fclib

            return fclib.stored_forces(data), None
        named = native.Arrays(data) if data.startswith(_ZIP) else json.loads(files.decode(data))
        if isinstance(named, list):
            return named, None
        if "x" not in named and "r" not in named:
            raise InputError("it has no vector named x or r")
        return named["x" if "x" in named else "r"], named.get("y")
