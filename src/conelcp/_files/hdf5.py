"""Guarded reading of HDF5 files, for FCLIB and MATLAB 7.3."""

import contextlib
import io
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np
import scipy.sparse

from conelcp._base.errors import InputError, require_dimension, require_memory
from conelcp._base.types import MatrixLike, Vector
from conelcp._files import files


@contextlib.contextmanager
def opened(data: bytes) -> Iterator[Any]:
    try:
        file = h5py.File(io.BytesIO(data), "r")
    except OSError as error:
        state = "truncated" if "truncated" in str(error) else "not valid HDF5"
        raise InputError(f"the file is {state} ({error})") from error
    with file:
        yield file


def is_group(item: Any) -> bool:
    return isinstance(item, h5py.Group)


def is_real(item: Any) -> bool:
    return isinstance(item, h5py.Dataset) and item.dtype.kind in "fiub"


def member(group: Any, name: str) -> Any:
    """A file is data: it may not make us open other files."""
    if name not in group:
        raise InputError(f"{group.name.rstrip('/')}/{name} is missing")
    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        raise InputError(f"{name} is a link, which is not followed")
    return group[name]


def array(group: Any, name: str) -> Any:
    dataset = member(group, name)
    if not is_real(dataset):
        raise InputError(f"{dataset.name} must be an array of real numbers")
    if dataset.external or dataset.is_virtual:
        raise InputError(f"{dataset.name} is stored in another file, which is not read")
    require_memory(32.0 * dataset.size, dataset.name)
    return np.asarray(dataset[()])


def compressed(
    by_rows: bool, values: Vector, indices: Any, pointers: Any, shape: tuple[int, int]
) -> MatrixLike:
    """A compressed sparse matrix from untrusted arrays."""
    require_dimension(max(shape), "a matrix")
    kind = scipy.sparse.csr_array if by_rows else scipy.sparse.csc_array
    parts = values, files.whole(indices, "an index"), files.whole(pointers, "a pointer")
    return files.checked_compressed(kind(parts, shape))
