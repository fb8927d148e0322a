"""FCLIB's HDF5 files of friction problems."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np
import scipy.sparse

from conelcp._api.friction import FrictionProblem, FrictionResult, GlobalFrictionProblem
from conelcp._base.atomic import replacing
from conelcp._base.errors import InputError, require_dimension
from conelcp._base.types import FilePath, MatrixLike, Vector
from conelcp._files import files, hdf5
from conelcp._files.files import naming

_GROUPS = ("fclib_local", "fclib_global", "fclib_global_rolling")
# Values of `nz` that mark a compressed matrix; any other is the number of triplets.
_BY_COLUMNS = -1
_BY_ROWS = -2
# The parts of a problem with equality constraints.
_EQUALITY_PARTS = ("G", "V", "R", "vectors/b", "vectors/s")
# An attribute of the solutions written here, which tells such a copy from a user's own file.
_WRITER = "conelcp"


def _sizes(group: Any) -> tuple[int, int, int]:
    m, n, count = (int(hdf5.array(group, key).item()) for key in ("m", "n", "nz"))
    require_dimension(max(m, n), group.name)
    return m, n, count


def _fits(group: Any, rows: str, columns: str) -> bool:
    """Whether triplets lie within their matrix, if these arrays are its rows and columns."""
    m, n, count = _sizes(group)
    i, j = (hdf5.array(group, key).ravel()[:count] for key in (rows, columns))
    return count < 0 or bool((i < m).all() and (j < n).all())


def _matrices(parent: Any, names: str) -> list[MatrixLike]:
    """Siconos has the rows of triplets in `i`, and fclib.h in `p`. The first reading is taken,
    for all of a file's matrices, unless only the second fits their shapes."""
    groups = [hdf5.member(parent, name) for name in names]
    for rows, columns in ("ip", "pi"):
        if all(_fits(group, rows, columns) for group in groups):
            return [_matrix(group, rows, columns) for group in groups]
    raise InputError(f"an entry of {' or '.join(names)} lies outside the matrix")


def _matrix(group: Any, rows: str, columns: str) -> MatrixLike:
    m, n, count = _sizes(group)
    parts = {key: hdf5.array(group, key).ravel() for key in "pix"}
    x = parts["x"].astype(float)
    if count in (_BY_COLUMNS, _BY_ROWS):
        pointers = parts["p"][: (m if count == _BY_ROWS else n) + 1]
        used = slice(int(pointers[-1]))
        return hdf5.compressed(count == _BY_ROWS, x[used], parts["i"][used], pointers, (m, n))
    if not 0 <= count <= x.size:
        raise InputError(f"{group.name} declares {count} entries and has {x.size}")
    places = tuple(files.whole(parts[key][:count], "an index") for key in (rows, columns))
    return scipy.sparse.csr_array((x[:count], places), (m, n))


def _whole_mass(M: MatrixLike) -> MatrixLike:
    """Some files hold one triangle of M, and do not say so."""
    upper, lower = scipy.sparse.triu(M, 1), scipy.sparse.tril(M, -1)
    return M if upper.count_nonzero() and lower.count_nonzero() else M + (upper + lower).T


def parse(data: bytes) -> FrictionProblem | GlobalFrictionProblem:
    with hdf5.opened(data) as file:
        names = [name for name in _GROUPS if name in file]
        if not names:
            raise InputError(f"not an FCLIB file: it has none of {', '.join(_GROUPS)}")
        if len(names) > 1:
            raise InputError(f"it is ambiguous: it holds both {' and '.join(names)}")
        group = hdf5.member(file, names[0])
        stored = hdf5.member(group, "vectors")
        if found := [part for part in _EQUALITY_PARTS if part in group]:
            raise InputError(f"FCLIB's equality constraints ({', '.join(found)}) are not supported")

        def vector(name: str) -> Vector:
            return hdf5.array(stored, name).astype(float).ravel()

        dimension = int(hdf5.array(group, "spacedim").item())
        friction = vector("mu"), vector("mu_r") if "mu_r" in stored else None, dimension
        if names == ["fclib_local"]:
            return FrictionProblem(_matrices(group, "W")[0], vector("q"), *friction)
        M, H = _matrices(group, "MH")
        return GlobalFrictionProblem(_whole_mass(M), H, vector("f"), vector("w"), *friction)


def stored_forces(data: bytes) -> Any:
    with hdf5.opened(data) as file:
        return hdf5.array(hdf5.member(file, "solution"), "r")


def is_solved_copy(data: bytes, source: FilePath | None) -> bool:
    """Whether a file has a solution that was written here, or one beside the source's problem."""
    with hdf5.opened(data) as file:
        if "solution" not in file:
            return False
        if hdf5.member(file, "solution").attrs.get("writer") == _WRITER:
            return True
    if source is None or not Path(source).is_file():
        return False
    own, other = vars(parse(data)), vars(parse(files.load(Path(source))))
    return own.keys() == other.keys() and all(_same(own[key], other[key]) for key in own)


def _same(a: Any, b: Any) -> bool:
    if scipy.sparse.issparse(a):
        return a.shape == b.shape and (a != b).nnz == 0
    return np.array_equal(a, b)


def write_solution(source: FilePath, target: FilePath, result: FrictionResult) -> None:
    with naming(source):
        data = files.load(Path(source))
        if not data.startswith(files.HDF5_MARK):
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
            file["solution"].attrs["writer"] = _WRITER
