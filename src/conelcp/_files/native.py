"""Reads conelcp's own file, and plain `.npz` files. docs/formats.md specifies the layout."""

import json
from collections.abc import Mapping
from typing import Any

import scipy.sparse

from conelcp._api.archive import HEADER, VERSION
from conelcp._api.conic import ConicProgram
from conelcp._api.friction import FrictionProblem, FrictionResult, GlobalFrictionProblem
from conelcp._api.lcp import LCP
from conelcp._api.problem import Problem
from conelcp._api.results import ConicResult, Result
from conelcp._base.errors import InputError, require_dimension
from conelcp._base.names import Names
from conelcp._base.records import Iteration, Status
from conelcp._cones.base import CONE_TYPES
from conelcp._files import files
from conelcp._files.arrays import NotNumeric, is_wanted, problem_of
from conelcp._files.nl.problem import NLProblem
from conelcp._files.numpy_files import Arrays, PickleError

_TYPES: dict[str, tuple[type, ...]] = {
    "problem": (LCP, ConicProgram, FrictionProblem, GlobalFrictionProblem, NLProblem),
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


def _part(arrays: Arrays, part: str) -> Any:
    header: Any = json.loads(arrays[HEADER].tobytes()) if HEADER in arrays else {"version": VERSION}
    if header["version"] > VERSION:
        raise InputError(f"it has format version {header['version']}; upgrade conelcp to read it")
    if part not in header:
        raise InputError(f"it holds no {part}")
    kind = {kind.__name__: kind for kind in _TYPES[part]}[header[part]["type"]]
    fields = dict(header[part]["fields"])
    values = {name: _decoded(name, value, arrays) for name, value in fields.items()}
    if "names" in header[part]:
        values["names"] = _names(header[part]["names"], arrays)
    return kind(**values)


def _names(stored: dict[str, Any], arrays: Arrays) -> Names:
    variables, rows = (list(map(str, stored[key])) for key in ("variables", "rows"))
    owners = files.whole(arrays["names.owners"], "a named row", 0, len(rows) + len(variables))
    return Names(variables, rows, owners, arrays["names.signs"].astype(float))


def _wanted(arrays: Arrays, name: str) -> Any:
    """Text or a pickle is an error only if the problem turns out to need it."""
    try:
        value = arrays[name]
    except PickleError:
        if name in ("M", "q"):
            raise
        return NotNumeric("a pickled object, which is never loaded")
    return value if value.dtype.kind in "fiubc" else NotNumeric("text or records")


def parse_problem(data: bytes) -> Problem:
    arrays = Arrays(data)
    if HEADER in arrays:
        return _part(arrays, "problem")
    return problem_of({name: _wanted(arrays, name) for name in arrays if is_wanted(name)})


def parse_result(data: bytes) -> Any:
    return _part(Arrays(data), "result")
