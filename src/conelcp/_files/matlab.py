"""The variables of a MATLAB or Octave file, in any version of the format."""

import inspect
import io
from typing import Any

import numpy as np

from conelcp._base.errors import InputError
from conelcp._files import files, matlab5, octave
from conelcp._files.arrays import NotNumeric, is_wanted

# Version 7.3 is an HDF5 file behind a header of this size, whose text differs between writers.
_HEADER_73 = 512
# How `MATLAB_class` begins for the variables whose stored numbers are their values.
_NUMERIC_CLASSES = (b"double", b"single", b"logical", b"int", b"uint")


def variables(data: bytes) -> dict[str, Any]:
    """Those that could be part of a problem. A structure is a dictionary."""
    if octave.is_octave_text(data):
        found = octave.variables(files.decode(data))
        return {name: value for name, value in found.items() if is_wanted(name)}
    if data.startswith(b"Octave-1-") or data.startswith(files.HDF5_MARK):
        raise InputError("Octave's binary and HDF5 formats are not read; use `save -v7`")
    if data.startswith(files.HDF5_MARK, _HEADER_73) or data.startswith(b"MATLAB 7.3"):
        return _version_73(data)
    if matlab5.has_header(data):
        return matlab5.variables(data, is_wanted)
    if b"\0" in data[:4]:
        return _version_4(data)
    raise InputError("it has no MAT-file header; use `save -v7`, or name a text table .txt")


def _version_4(data: bytes) -> dict[str, Any]:
    from scipy.io.matlab import MatReadError, loadmat

    # Since 1.15 SciPy can return sparse arrays, and since 1.18 it warns unless it is told to.
    options = {"spmatrix": False} if "spmatrix" in inspect.signature(loadmat).parameters else {}
    try:
        loaded = loadmat(io.BytesIO(data), **options)
    except MatReadError as error:
        raise InputError(f"it is not a valid MAT-file ({error})") from error
    return {
        name: NotNumeric("text") if value.dtype.kind == "U" else value
        for name, value in loaded.items()
        if is_wanted(name)
    }


def _version_73(data: bytes) -> dict[str, Any]:
    from conelcp._files import hdf5

    with hdf5.opened(data) as file:
        return {name: _member_73(file, name) for name in file if is_wanted(name)}


def _member_73(group: Any, name: str, nested: bool = False) -> Any:
    from conelcp._files import hdf5

    item = hdf5.member(group, name)
    kind = item.attrs.get("MATLAB_class", b"double")
    kind = kind.encode() if isinstance(kind, str) else bytes(kind)
    if item.attrs.get("MATLAB_empty"):
        return np.zeros(0)
    if "MATLAB_sparse" in item.attrs:
        if "data" in item and not hdf5.is_real(hdf5.member(item, "data")):
            return NotNumeric("complex")
        pointers = hdf5.array(item, "jc")
        values, rows = (
            hdf5.array(item, key) if key in item else np.zeros(0) for key in ("data", "ir")
        )
        shape = int(item.attrs["MATLAB_sparse"]), pointers.size - 1
        return hdf5.compressed(False, values, rows, pointers, shape)
    if hdf5.is_group(item) and not nested:
        return {key: _member_73(item, key, True) for key in item}
    if not kind.startswith(_NUMERIC_CLASSES):
        return NotNumeric(f"of class {kind.decode('latin-1')}")
    return hdf5.array(group, name).T if hdf5.is_real(item) else NotNumeric("complex or a structure")
