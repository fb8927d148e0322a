"""Guarded reading of HDF5 files, for FCLIB and MATLAB 7.3."""

from typing import Any

import h5py
import numpy as np
import scipy.sparse

from conelcp._base.errors import InputError, require_dimension, require_memory
from conelcp._base.types import MatrixLike, Vector


def member(group: Any, name: str) -> Any:
    """A file is data: it may not make us open other files."""
    if name not in group:
        raise InputError(f"{group.name.rstrip('/')}/{name} is missing")
    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        raise InputError(f"{name} is a link, which is not followed")
    return group[name]


def array(group: Any, name: str) -> Any:
    dataset = member(group, name)
    if not isinstance(dataset, h5py.Dataset) or dataset.dtype.kind not in "fiub":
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
    matrix = kind((values, indices.astype(np.int64), pointers.astype(np.int64)), shape)
    matrix.check_format(full_check=True)
    return matrix
