"""NumPy's `.npy` and `.npz` files, and SciPy's sparse matrices. Nothing is ever unpickled."""

import io
import math
import tokenize
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.sparse

from conelcp._api.archive import HEADER
from conelcp._base.errors import InputError, require_dimension, require_memory
from conelcp._base.types import FilePath, MatrixLike
from conelcp._files import files

# What `scipy.sparse.save_npz` writes in every format.
_SPARSE_PARTS = {"format", "shape", "data"}
# Ends a zip archive that is whole.
_END_OF_ARCHIVE = b"PK\x05\x06"


class PickleError(InputError):
    """An array holds Python objects."""


def parse_npy(data: bytes) -> Any:
    return _array(io.BytesIO(data), len(data), "it")


def _array(stream: IO[bytes], size: int, name: str) -> Any:
    """The header is checked against the stream's size, since NumPy allocates what it declares."""
    formats = np.lib.format
    with warnings.catch_warnings(action="ignore"):  # of headers that old releases wrote
        try:
            is_short = formats.read_magic(stream) == (1, 0)
            read = formats.read_array_header_1_0 if is_short else formats.read_array_header_2_0
            shape, _, dtype = read(stream)
        except (ValueError, SyntaxError, tokenize.TokenError) as error:
            raise InputError(f"{name} is not a NumPy array ({error})") from None
        if dtype.hasobject:
            raise PickleError(
                f"{name} is a pickled object, which is never loaded; save a plain array, or use "
                "scipy.sparse.save_npz or LCP(M, q).save for a sparse M"
            )
        if math.prod(shape) * dtype.itemsize > size - stream.tell():
            raise InputError(f"{name} is truncated: it has too few bytes for its shape, {shape}")
        stream.seek(0)
        return formats.read_array(stream, allow_pickle=False)


class Arrays(Mapping[str, Any]):
    """The arrays of an archive, each loaded on request."""

    def __init__(self, data: bytes) -> None:
        if not data.startswith(files.ZIP_MARK):
            raise InputError("it is not a NumPy archive")
        if _END_OF_ARCHIVE not in data[-(2**16) - 22 :]:
            raise InputError("the file is truncated: its list of contents is missing")
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        items = self._archive.infolist()
        require_memory(4.0 * sum(item.file_size for item in items), "its data")
        self._items = {item.filename.removesuffix(".npy"): item for item in items}
        if len(self._items) < len(items):
            raise InputError("it holds two arrays of the same name")

    def __getitem__(self, name: str) -> Any:
        with self._archive.open(self._items[name]) as stream:
            return _array(stream, self._items[name].file_size, name)

    def __contains__(self, name: object) -> bool:
        return name in self._items

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)


def _names(path: FilePath) -> set[str]:
    """Of the arrays in an archive. Any other file has none."""
    try:
        if not Path(path).is_file():  # looking into a pipe would use it up
            return set()
        is_packed = str(path).endswith(".gz") and files.suffix(path) == ".npz"
        with zipfile.ZipFile(io.BytesIO(files.load(Path(path))) if is_packed else path) as archive:
            return {name.removesuffix(".npy") for name in archive.namelist()}
    except files.DAMAGE:
        return set()


def is_single(path: FilePath) -> bool:
    """Whether an archive holds just one sparse matrix, or one array that is not our own header."""
    names = _names(path)
    return names >= _SPARSE_PARTS or (len(names) == 1 and names != {HEADER})


def is_saved(path: FilePath) -> bool:
    """Whether `save` wrote this file, which it does under any name."""
    return HEADER in _names(path)


def only_array(data: bytes) -> MatrixLike:
    """The sparse matrix, or the one array, that an archive holds."""
    arrays = Arrays(data)
    if arrays.keys() >= _SPARSE_PARTS:
        return _sparse(arrays)
    if len(arrays) != 1:
        raise InputError(f"it must hold one array, but holds {len(arrays)}")
    return next(iter(arrays.values()))


def _sparse(arrays: Arrays) -> MatrixLike:
    """Built here because `load_npz` trusts the indices, and a wrong one can crash a conversion."""
    kind, shape = arrays["format"].astype(str).item(), tuple(arrays["shape"].tolist())
    require_dimension(max(shape), "the matrix")
    values = arrays["data"]
    if values.dtype.kind not in "fiub":
        raise InputError("the matrix must hold real numbers")
    values = values.astype(float)
    if kind == "coo":
        places = arrays["coords"] if "coords" in arrays else (arrays["row"], arrays["col"])
        return scipy.sparse.coo_array((values, tuple(places)), shape)
    if kind == "dia":
        offsets = files.whole(arrays["offsets"], "an offset", -max(shape), max(shape) + 1)
        return scipy.sparse.dia_array((values, offsets), shape)
    if kind not in ("csr", "csc", "bsr"):
        raise InputError(f"unknown sparse format {files.quoted(kind)}")
    parts = values, arrays["indices"], arrays["indptr"]
    return files.checked_compressed(getattr(scipy.sparse, f"{kind}_array")(parts, shape))
