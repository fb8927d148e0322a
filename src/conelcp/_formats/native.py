"""Reads conelcp's own file, and plain `.npz` files. docs/formats.md specifies the layout."""

import io
import json
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse

from conelcp._api.archive import HEADER, VERSION
from conelcp._api.conic import ConicProgram
from conelcp._api.friction import FrictionProblem, FrictionResult, GlobalFrictionProblem
from conelcp._api.lcp import LCP
from conelcp._api.problem import Problem
from conelcp._api.results import ConicResult, Result
from conelcp._base.errors import InputError, require_dimension, require_memory
from conelcp._base.records import Iteration, Status
from conelcp._cones.base import CONE_TYPES
from conelcp._formats.arrays import lcp_of

_TYPES: dict[str, tuple[type, ...]] = {
    "problem": (LCP, ConicProgram, FrictionProblem, GlobalFrictionProblem),
    "result": (Result, ConicResult, FrictionResult),
}


def _decoded(name: str, value: Any, arrays: Mapping[str, Any]) -> Any:
    if name == "cones" and value is not None:
        types = {cone.__name__: cone for cone in CONE_TYPES}
        return [types[kind](dimension) for kind, dimension in value]
    if name == "history":
        return [Iteration(**step) for step in value]
    if name == "status":
        return Status(value)
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return arrays[value["array"]]
    require_dimension(max(value["shape"]), name)
    row, column, entries = (
        arrays[f"{value['sparse']}.{part}"] for part in ("row", "column", "value")
    )
    return scipy.sparse.csr_array((entries, (row, column)), tuple(value["shape"]))


class Arrays(Mapping[str, Any]):
    """The arrays of an archive, each loaded on request and never unpickled."""

    def __init__(self, data: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        require_memory(4.0 * sum(item.file_size for item in self._archive.infolist()), "its data")
        self._names = [name.removesuffix(".npy") for name in self._archive.namelist()]

    def __getitem__(self, name: str) -> Any:
        with self._archive.open(f"{name}.npy") as stream:
            if b"'|O'" in stream.read(32):
                raise InputError(
                    f"{name} is a pickled object, which is never loaded; save a plain array, or "
                    "use LCP(M, q).save for a sparse M"
                )
            stream.seek(0)
            return np.lib.format.read_array(stream, allow_pickle=False)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Any:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def _part(arrays: Arrays, part: str) -> Any:
    header: Any = json.loads(arrays[HEADER].tobytes()) if HEADER in arrays else {"version": VERSION}
    if header["version"] > VERSION:
        raise InputError(f"it has format version {header['version']}; upgrade conelcp to read it")
    if part not in header:
        raise InputError(f"it holds no {part}")
    kind = {kind.__name__: kind for kind in _TYPES[part]}[header[part]["type"]]
    fields = dict(header[part]["fields"])
    return kind(**{name: _decoded(name, value, arrays) for name, value in fields.items()})


def parse_problem(data: bytes) -> Problem:
    arrays = Arrays(data)
    return _part(arrays, "problem") if HEADER in arrays else lcp_of(arrays)


def parse_result(data: bytes) -> Any:
    return _part(Arrays(data), "result")
