"""FCLIB's HDF5 files of friction problems."""

import io
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import scipy.sparse

from conelcp._api.friction import FrictionProblem, FrictionResult, GlobalFrictionProblem
from conelcp._base.atomic import replacing
from conelcp._base.errors import InputError, require_dimension
from conelcp._base.types import FilePath, MatrixLike
from conelcp._formats import files, hdf5
from conelcp._formats.files import naming

_GROUPS = ("fclib_local", "fclib_global", "fclib_global_rolling")
_BY_COLUMNS, _BY_ROWS = -1, -2


def _matrix(parent: Any, name: str) -> MatrixLike:
    group = hdf5.member(parent, name)
    m, n, count = (int(hdf5.array(group, key).item()) for key in ("m", "n", "nz"))
    p, i, x = (hdf5.array(group, key).ravel() for key in "pix")
    if count in (_BY_COLUMNS, _BY_ROWS):
        pointers = p[: (m if count == _BY_ROWS else n) + 1]
        return hdf5.compressed(
            count == _BY_ROWS, x[: pointers[-1]], i[: pointers[-1]], pointers, (m, n)
        )
    require_dimension(max(m, n), name)
    if not 0 <= count <= x.size:
        raise InputError(f"{name} declares {count} entries and has {x.size}")
    return scipy.sparse.csr_array((x[:count], (i[:count], p[:count])), (m, n))


def _whole_mass(M: MatrixLike) -> MatrixLike:
    """Some files hold one triangle of M, and do not say so."""
    upper, lower = scipy.sparse.triu(M, 1), scipy.sparse.tril(M, -1)
    return M if upper.count_nonzero() and lower.count_nonzero() else M + (upper + lower).T


def parse(data: bytes) -> FrictionProblem | GlobalFrictionProblem:
    with h5py.File(io.BytesIO(data), "r") as file:
        name = next((name for name in _GROUPS if name in file), None)
        if name is None:
            raise InputError(f"not an FCLIB file: it has none of {', '.join(_GROUPS)}")
        group = hdf5.member(file, name)
        if {"G", "V", "R"} & set(group):
            raise InputError("FCLIB problems with equality constraints (G, V, R) are not supported")
        stored = hdf5.member(group, "vectors")
        vectors = {key: hdf5.array(stored, key).astype(float).ravel() for key in stored}
        friction = vectors["mu"], vectors.get("mu_r"), int(hdf5.array(group, "spacedim").item())
        if name == "fclib_local":
            return FrictionProblem(_matrix(group, "W"), vectors["q"], *friction)
        M, H = _whole_mass(_matrix(group, "M")), _matrix(group, "H")
        return GlobalFrictionProblem(M, H, vectors["f"], vectors["w"], *friction)


def stored_forces(data: bytes) -> Any:
    with h5py.File(io.BytesIO(data), "r") as file:
        return hdf5.array(hdf5.member(file, "solution"), "r")


def write_solution(source: FilePath, target: FilePath, result: FrictionResult) -> None:
    with naming(source):
        data = files.load(Path(source))
        if not data.startswith(b"\x89HDF"):
            raise InputError("a solution in FCLIB's layout needs an FCLIB file to copy")
        problem = parse(data)
    sizes: Any = (
        (problem.q, None) if isinstance(problem, FrictionProblem) else (problem.w, problem.f)
    )
    if [np.shape(vector) for vector in sizes] != [result.r.shape, getattr(result.v, "shape", ())]:
        raise InputError(f"the result does not have the sizes of the problem in {source}")
    if Path(target).exists() and Path(target).samefile(source):
        raise InputError(f"{target} is the problem's own file; the solution goes to a copy")
    with replacing(target) as temporary:
        temporary.write_bytes(data)
        with h5py.File(temporary, "r+") as file:
            if file.get("solution", getlink=True) is not None:
                del file["solution"]
            for name in ("r", "u", "v"):
                if (vector := getattr(result, name)) is not None:
                    file[f"solution/{name}"] = vector
