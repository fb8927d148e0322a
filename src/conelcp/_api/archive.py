"""Writes `.conelcp` files, whose layout docs/formats.md specifies.

The writer needs only a record's fields, so it sits below the classes whose `save` calls it. The
reader builds those classes, and so sits above them, in `_files/native.py`.
"""

import json
from typing import Any, Protocol, runtime_checkable

import numpy as np
import scipy.sparse

from conelcp._base.atomic import replacing
from conelcp._base.names import Names
from conelcp._base.types import FilePath
from conelcp._cones.base import Cone
from conelcp._problems.inputs import real_array

# The newest that can be read. A file is given the lowest version that holds it.
VERSION = 2
HEADER = "conelcp"
# A result's arrays keep their bare names, so that numpy.load(path)["x"] is the solution.
_PREFIXES = {"problem": "problem.", "result": ""}
_HISTORY_FIELDS = ("mu", "residual", "alpha", "delta", "kappa", "method")


@runtime_checkable
class Versioned(Protocol):
    def _archived(self) -> tuple[int, dict[str, Any]]:
        """The version of the format that this record needs, and the fields to write."""


def write(path: FilePath, problem: object = None, result: object = None) -> None:
    header: dict[str, Any] = {"version": 1}
    arrays: dict[str, Any] = {}
    for part, record in (("problem", problem), ("result", result)):
        if record is not None:
            version, values = (
                record._archived() if isinstance(record, Versioned) else (1, vars(record))
            )
            header["version"] = max(header["version"], version)
            fields = {
                name: _encoded(name, value, _PREFIXES[part] + name, arrays)
                for name, value in values.items()
                if name != "names"
            }
            header[part] = {"type": type(record).__name__, "fields": fields}
            # Names lie beside the fields, where releases that know nothing of them do not look.
            if isinstance(names := getattr(record, "names", None), Names):
                header[part]["names"] = _encoded_names(names, arrays)
    arrays[HEADER] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    with replacing(path) as temporary, temporary.open("wb") as stream:
        np.savez_compressed(stream, **arrays)


def _encoded_names(names: Names, arrays: dict[str, Any]) -> dict[str, Any]:
    arrays["names.owners"], arrays["names.signs"] = names.owners, names.signs
    return {"variables": list(names.variables), "rows": list(names.rows)}


def _encoded(name: str, value: Any, key: str, arrays: dict[str, Any]) -> Any:
    if value is None or isinstance(value, (str, int, float)):
        return value
    if name == "cones":
        cones = [value] if isinstance(value, Cone) else value
        return [[type(cone).__name__, cone._dimension] for cone in cones]
    if name == "history":
        return [{field: getattr(step, field) for field in _HISTORY_FIELDS} for step in value]
    if isinstance(value, np.generic):
        return value.item()
    if scipy.sparse.issparse(value):
        entries = value.tocoo()
        arrays.update({f"{key}.row": entries.row, f"{key}.column": entries.col})
        arrays[f"{key}.value"] = real_array(entries.data, name)
        return {"sparse": key, "shape": [int(size) for size in entries.shape]}
    arrays[key] = value if name == "states" else real_array(value, name)
    return {"array": key}
