"""Reads how the rows of a friction problem divide into bounded rows and contacts."""

import sys
import warnings
from types import FrameType

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from conelcp._base.errors import InputError
from conelcp._base.types import Vector
from conelcp._problems import inputs

_MOST_COMPONENTS = 6


def row_bounds(lower: ArrayLike | None, upper: ArrayLike | None) -> tuple[Vector, Vector]:
    """One of the two may be a number, or left out."""
    for name, bound in (("lower", lower), ("upper", upper)):
        if bound is not None and inputs.real_array(bound, name).ndim:
            return inputs.as_bounds(lower, upper, inputs.as_vector(bound, name, None, True).size)
    raise InputError("lower or upper must be a vector: its length is the number of bounded rows")


def is_elliptic(mu: ArrayLike, size: int) -> bool:
    """Whether mu is a table for contacts of `size` rows, and not a vector in a row or a column."""
    shape = np.shape(mu)
    return len(shape) == 2 and (min(shape) > 1 or shape[0] * (shape[1] + 1) == size)


def coefficients(
    mu: ArrayLike, mu_r: ArrayLike | None, dimension: int | None, rows: int, bounded: int, of: str
) -> Vector:
    """A row for each contact, with a column for each component after the normal one."""
    if bounded > rows:
        raise InputError(f"lower and upper have {bounded} entries, but {of} has only {rows}")
    size, of = rows - bounded, f"{of}, after its {bounded} bounded rows," if bounded else of
    if not scipy.sparse.issparse(mu) and is_elliptic(table := inputs.real_array(mu, "mu"), size):
        return _elliptic(table, mu_r, dimension, size, of)
    allowed = (2, 3) if mu_r is None else (5,)
    if dimension is None:
        dimension = _implied_dimension(mu, allowed, size, of)
    if dimension not in allowed or size % dimension:
        raise InputError(
            f"dimension must be one of {allowed} and divide {size}, the length of {of}; "
            f"it is {dimension!r}. For another, give mu the shape (contacts, dimension - 1)"
        )
    d = int(dimension)
    columns = [
        _not_negative(inputs.as_broadcast(value, name, size // d)[:, None], name)
        for name, value in (("mu", mu), ("mu_r", mu_r))
        if value is not None
    ]
    return np.hstack(columns).repeat(min(d - 1, 2), axis=1)


def _elliptic(mu: Vector, mu_r: object, dimension: object, size: int, of: str) -> Vector:
    contacts, d = mu.shape[0], mu.shape[1] + 1
    if mu_r is not None:
        raise InputError("mu_r needs a single mu for each contact; an elliptic mu includes rolling")
    if not 2 <= d <= _MOST_COMPONENTS:
        raise InputError(f"mu has {d - 1} columns, but can have 1 to {_MOST_COMPONENTS - 1}")
    if contacts * d != size:
        raise InputError(
            f"mu has shape {mu.shape}, which makes {contacts} contacts of {d} components, "
            f"but {of} has {size}"
        )
    if dimension is not None and dimension != d:
        raise InputError(f"dimension is {dimension!r}, but the shape of mu makes it {d}")
    return _not_negative(inputs.as_vector(mu.ravel(), "mu").reshape(mu.shape), "mu")


def _not_negative(table: Vector, name: str) -> Vector:
    if (table < 0).any():
        raise InputError(f"{name} is negative at contact {table.min(axis=1).argmin()}")
    return table


def _implied_dimension(mu: ArrayLike, allowed: tuple[int, ...], size: int, of: str) -> int:
    count = inputs.as_vector(mu, "mu").size
    # One number serves every contact; their dimension is then 3 unless it cannot be.
    dimension = size // count if np.ndim(mu) and count else allowed[-1 if size % 3 == 0 else 0]
    if dimension not in allowed or (np.ndim(mu) and count * dimension != size):
        components = " or ".join(map(str, allowed))
        raise InputError(
            f"mu has {count} entries and {of} has {size}, but each contact needs one of mu "
            f"and {components} of {of.rstrip(',')}"
        )
    if not np.ndim(mu) and dimension == 2 and size > 2 and size % 2 == 0:
        _warn_the_caller(
            f"{size} rows with a single mu are taken as {size // 2} planar contacts. Pass "
            "dimension=2 if they are, or give mu the shape (contacts, dimension - 1)"
        )
    return dimension


def _warn_the_caller(message: str) -> None:
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("conelcp."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
