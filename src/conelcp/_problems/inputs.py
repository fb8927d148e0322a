"""Checks a user's arguments and copies them into the solver's own types."""

import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from conelcp._base.errors import InputError, require_dimension, require_memory
from conelcp._base.precision import quietly
from conelcp._base.types import MatrixLike, Vector
from conelcp._cones.base import Cone, Layout, Nonneg
from conelcp._linalg.csr import Csr, from_compressed, from_dense, from_triplets
from conelcp._linalg.vectors import max_abs
from conelcp._problems.program import INFINITE
from conelcp._problems.region import Region

# A solve holds the matrix, its transpose, a scaled copy, the triplets and a factor.
_BYTES_PER_ENTRY = 64


def real_array(value: Any, name: str) -> Vector:
    """A C-ordered array of doubles, which may share memory with `value`."""
    if isinstance(value, np.ma.MaskedArray) and value.mask.any():
        raise InputError(f"{name} has masked entries; fill them first")
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):
        raise InputError(f"{name} is not an array: its rows differ in length") from None
    if array.dtype.kind == "c":
        raise InputError(f"{name} is complex; it must be real")
    if value is None or array.dtype.kind not in "fiubO":
        raise InputError(f"{name} must hold numbers, not {'None' if value is None else 'text'}")
    if array.size > 10**6:
        require_memory(_BYTES_PER_ENTRY * array.size, f"{name}, of shape {array.shape},")
    try:
        array = np.asarray(array, np.float64, "C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must hold real numbers, not {type(value).__name__}") from None
    return array if array.flags.aligned else array.copy()


def _not_finite(name: str, value: float, where: object) -> InputError:
    what = "NaN" if math.isnan(value) else "an infinite value"
    return InputError(f"{name} has {what} at index {where}; its entries must be finite")


def as_vector(
    value: ArrayLike, name: str, size: int | None = None, infinite: bool = False
) -> Vector:
    """A private copy of a row, a column or a flat vector."""
    if not isinstance(value, np.ndarray) and scipy.sparse.issparse(value):
        sparse: Any = value
        require_dimension(math.prod(sparse.shape), name)
        value = sparse.toarray()
    array = real_array(value, name)
    if array.ndim > 2 or (array.ndim == 2 and min(array.shape) > 1):
        raise InputError(f"{name} must be a vector, but its shape is {array.shape}")
    vector = array.flatten()
    if size is not None and vector.size != size:
        raise InputError(f"{name} has length {vector.size}, but must have length {size}")
    largest = max_abs(vector)
    if math.isnan(largest) or (largest == math.inf and not infinite):
        where = int((np.isnan(vector) if infinite else ~np.isfinite(vector)).argmax())
        raise _not_finite(name, vector[where], where)
    return vector


def as_broadcast(value: ArrayLike, name: str, size: int, infinite: bool = False) -> Vector:
    """A vector, or one number for every entry."""
    vector = as_vector(value, name, None, infinite)
    return vector.repeat(size) if np.ndim(value) == 0 else as_vector(vector, name, size, infinite)


def as_matrix(value: MatrixLike, name: str, empty_width: int = 0) -> Csr:
    """A private copy of a dense or sparse matrix. `[]` has no rows and `empty_width` columns."""
    if isinstance(value, np.ndarray) or not scipy.sparse.issparse(value):
        array = real_array(value, name)
        if array.ndim < 2 and array.size <= 1:
            array = array.reshape(array.size, array.size or empty_width)
        if array.ndim != 2:
            raise InputError(f"{name} must be a matrix, but its shape is {array.shape}")
        require_dimension(max(array.shape), name)
        matrix = from_dense(array)
    else:
        matrix = _from_sparse(value, name)
    if not math.isfinite(max_abs(matrix.data)):
        entry = np.isfinite(matrix.data).argmin()
        where = (int(matrix.entry_rows()[entry]), int(matrix.indices[entry]))
        raise _not_finite(name, matrix.data[entry], where)
    return matrix


def _from_sparse(value: Any, name: str) -> Csr:
    shape = value.shape
    if len(shape) != 2:
        raise InputError(f"{name} must be a matrix, but its shape is {shape}")
    require_dimension(max(shape), name)
    if (matrix := from_compressed(value)) is not None:
        return matrix
    try:
        if value.format in ("csr", "csc"):  # SciPy's conversion is slow and trusts the pointers
            counts = value.indptr[1:] - value.indptr[:-1]
            if value.indptr[0] != 0 or value.indptr[-1] > value.indices.size:
                raise ValueError("its pointers do not match its entries")
            major = np.arange(counts.size, dtype=np.int32).repeat(counts)
            minor, data = value.indices[: major.size], value.data[: major.size]
            rows, columns = (major, minor) if value.format == "csr" else (minor, major)
        else:
            entries = value.tocoo()
            rows, columns, data = entries.row, entries.col, entries.data
        rows, columns = (np.ascontiguousarray(part, np.int32) for part in (rows, columns))
        return from_triplets(shape[0], shape[1], rows, columns, real_array(data, name))
    except InputError:
        raise
    except (IndexError, TypeError, ValueError) as error:
        raise InputError(f"{name} is not a valid sparse matrix: {error}") from None


def as_square(value: MatrixLike, name: str) -> Csr:
    matrix = as_matrix(value, name)
    if matrix.rows != matrix.columns:
        raise InputError(f"{name} must be square, but its shape is {matrix.rows, matrix.columns}")
    return matrix


@quietly
def as_finite_square(value: Vector, name: str) -> Vector:
    """A square array, checked by one product. It may share memory with `value`."""
    require_dimension(len(value), name)
    entries = real_array(value, name)
    if not np.isfinite(entries.dot(np.ones(len(entries)))).all():
        as_square(entries, name)  # names the entry, unless the sum merely overflowed
    return entries


def as_cones(cones: Cone | Iterable[Cone], size: int, of: str) -> tuple[Cone, ...]:
    """Cones whose sizes add up to `size`, the length of the vector named `of`."""
    listed = tuple(cones) if type(cones) is list or isinstance(cones, Iterable) else (cones,)
    for cone in listed:
        if not isinstance(cone, Cone):
            raise InputError(f"cones must be a list such as [Nonneg(3), PSD(2)]; got {cone!r}")
    total = sum(cone.size for cone in listed)
    if total != size:
        raise InputError(f"cones add up to size {total}, but {of} has length {size}")
    return listed


def as_cones_unless_box(
    cones: Cone | Iterable[Cone] | None, lower: object, upper: object, n: int, of: str
) -> tuple[Cone, ...] | None:
    """The cones, which are the orthant if left out, or None if there are bounds instead."""
    if lower is None and upper is None:
        return as_cones(Nonneg(n) if cones is None else cones, n, of)
    if cones is not None:
        raise InputError("give either cones, or lower and upper, but not both")
    return None


def as_region(
    cones: Cone | Iterable[Cone] | None,
    lower: ArrayLike | None,
    upper: ArrayLike | None,
    n: int,
    of: str,
) -> Region:
    if (listed := as_cones_unless_box(cones, lower, upper, n, of)) is not None:
        return Region.of_cones(Layout.of(listed))
    return Region(*as_bounds(lower, upper, n))


def as_bounds(lower: ArrayLike | None, upper: ArrayLike | None, n: int) -> tuple[Vector, Vector]:
    """A bound left out is infinite."""
    low = as_broadcast(-math.inf if lower is None else lower, "lower", n, infinite=True)
    high = as_broadcast(math.inf if upper is None else upper, "upper", n, infinite=True)
    low[low <= -INFINITE], high[high >= INFINITE] = -math.inf, math.inf
    empty = (low > high) | (low == math.inf) | (high == -math.inf)
    if empty.any():
        i = empty.argmax()
        raise InputError(f"lower and upper leave no room at index {i}: {low[i]:g} to {high[i]:g}")
    return low, high


def as_number(
    value: Any, name: str, low: float, high: float = math.inf, low_allowed: bool = False
) -> float:
    """A real number above `low` and at most `high`."""
    real = isinstance(value, (float, numbers.Real)) and not isinstance(value, bool)
    if not (real and (low < value <= high or (low_allowed and value == low))):
        limit = f" and at most {high:g}" if high < 1e300 else ""
        relation = "at least" if low_allowed else "above"
        raise InputError(f"{name} must be a number {relation} {low:g}{limit}, not {value!r}")
    return float(value)


def as_choice(value: Any, name: str, choices: Iterable[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value
