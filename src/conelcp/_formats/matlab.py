"""MATLAB files: an LCP (M, q), a SeDuMi program (A, b, c, K) or a QP (P, q, r, A, l, u)."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse

from conelcp._api.conic import ConicProgram
from conelcp._api.inputs import as_matrix, as_vector
from conelcp._api.problem import Problem
from conelcp._base.errors import InputError
from conelcp._base.types import MatrixLike
from conelcp._cones.base import Cone, Nonneg, SecondOrder, Zero
from conelcp._cones.psd import PSD, packed_entries
from conelcp._formats import files
from conelcp._formats.arrays import lcp_of
from conelcp._formats.programs import from_ranges, unrotation
from conelcp._linalg.matrices import to_scipy

_NAMES = ("M", "q", "lower", "upper", "A", "At", "b", "c", "C", "K", "P", "r", "l", "u")


def parse(data: bytes) -> Problem:
    variables = _version_73(data) if data.startswith(b"MATLAB 7.3") else _earlier_version(data)
    if {"M", "q"} <= variables.keys():
        return lcp_of(variables)
    if "K" in variables:
        return _sedumi(variables)
    if {"P", "q", "A", "l", "u"} <= variables.keys():
        P, A = (_sparse(variables[name], name) for name in "PA")
        lower, upper = (as_vector(variables[name], name, A.shape[0], True) for name in "lu")
        offset = as_vector(variables.get("r", 0), "r", 1).item()
        return from_ranges(P, as_vector(variables["q"], "q"), A, lower, upper, offset)
    raise InputError("it holds none of (M, q), (A, b, c, K) and (P, q, A, l, u), or is truncated")


def _sparse(value: Any, name: str) -> MatrixLike:
    return to_scipy(as_matrix(value, name))


def _earlier_version(data: bytes) -> dict[str, Any]:
    try:
        variables = scipy.io.loadmat(io.BytesIO(data), variable_names=_NAMES)
    except scipy.io.matlab.MatReadError as error:
        raise ValueError(error) from error
    if "K" in variables:
        cones = variables["K"]
        variables["K"] = {name: cones[name].item() for name in cones.dtype.names or ()}
    return variables


def _version_73(data: bytes) -> dict[str, Any]:
    import h5py

    from conelcp._formats import hdf5

    def value(group: Any, name: str, nested: bool = False) -> Any:
        item = hdf5.member(group, name)
        if "MATLAB_sparse" in item.attrs:
            pointers = hdf5.array(item, "jc")
            entries = (
                hdf5.array(item, key) if key in item else np.zeros(0) for key in ("data", "ir")
            )
            shape = int(item.attrs["MATLAB_sparse"]), pointers.size - 1
            return hdf5.compressed(False, next(entries), next(entries), pointers, shape)
        if isinstance(item, h5py.Group) and not nested:
            return {key: value(item, key, True) for key in item}
        return np.zeros(0) if item.attrs.get("MATLAB_empty") else hdf5.array(group, name).T

    with h5py.File(io.BytesIO(data), "r") as file:
        return {name: value(file, name) for name in _NAMES if name in file}


def _sedumi(variables: Mapping[str, Any]) -> ConicProgram:
    """Minimise cᵀx with Ax = b and x ∈ K. Its matrices are stored whole; ours are packed."""
    K = {name: as_vector(sizes, f"K.{name}") for name, sizes in variables["K"].items()}
    for name, sizes in K.items():
        if name not in ("f", "l", "q", "r", "s") and sizes.any():
            raise InputError(f"K.{name} is not supported: only the real cones f, l, q, r and s are")
    free, linear, quadratic, rotated, orders = (
        [size for size in files.whole(K.get(name, np.zeros(0)), f"K.{name}").tolist() if size]
        for name in "flqrs"
    )
    vector_size = sum(free + linear + quadratic + rotated)
    n = vector_size + sum(order * order for order in orders)
    if not ({"A", "At"} & variables.keys() and "b" in variables and {"c", "C"} & variables.keys()):
        raise InputError("a SeDuMi file needs A (or At), b and c beside K")
    b, c = as_vector(variables["b"], "b"), as_vector(variables.get("c", variables.get("C")), "c", n)
    A = _sparse(variables["A"], "A") if "A" in variables else _sparse(variables["At"], "At").T
    A = A if A.shape == (b.size, n) else A.T
    if A.shape != (b.size, n) or min(rotated, default=2) < 2:
        raise InputError(f"A, b and K do not fit: K has size {n} and b has length {b.size}")

    cones: list[Cone] = [Zero(b.size), Nonneg(sum(linear)), *map(SecondOrder, quadratic + rotated)]
    expansions = [scipy.sparse.eye_array(vector_size)]
    for order in orders:
        cones.append(PSD(order))
        i, j = np.divmod(np.arange(order * order), order)
        place, weights = packed_entries(i, j, np.ones(i.size))
        expansions.append(scipy.sparse.csr_array((1 / weights, (i * order + j, place))))
    expand = scipy.sparse.block_diag(expansions, format="csr")
    starts = np.cumsum([sum(free + linear + quadratic), *rotated])[:-1].tolist()
    membership = unrotation(np.ones(expand.shape[1]), starts)[sum(free) :]
    constraints = scipy.sparse.vstack([A @ expand, -membership], format="csr")
    return ConicProgram(
        None, expand.T @ c, constraints, np.append(b, np.zeros(membership.shape[0])), cones
    )
