"""Calls a user's F and Jacobian, and checks what they return."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from conelcp._base.errors import InputError
from conelcp._base.types import Vector
from conelcp._linalg.csr import from_compressed
from conelcp._linalg.vectors import max_abs
from conelcp._problems import inputs
from conelcp._problems.nonlinear import Jacobian

# How the `math` module begins the ValueError for an argument outside a function's domain.
_DOMAIN_ERRORS = (
    "math domain error",
    "expected a positive input",
    "expected a nonnegative input",
    "expected a number in range",
    "expected a number between",
    "expected a finite input",
    "expected argument value",
)


class Stopped(Exception):
    """Carries a user's `StopIteration` through the methods, whose generators would replace it."""


class LettingStopThrough:
    """Within this block, a user's `StopIteration` leaves as it was raised."""

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, Stopped):
            raise error.args[0] from None


def _call(function: Callable[[Vector], Any], x: Vector, name: str) -> Any:
    """The function's value at a copy of x, or None if x is outside its domain."""
    try:
        value = function(x.copy())
    except ArithmeticError:
        return None
    except ValueError as error:
        if type(error) is ValueError and str(error).startswith(_DOMAIN_ERRORS):
            return None
        raise
    except StopIteration as error:
        raise Stopped(error) from None
    if value is None:
        raise InputError(f"{name} returned None")
    return value


def _real(value: Any, name: str) -> Vector:
    """Python takes a negative number to a fractional power as complex, which is undefined here."""
    if isinstance(value, (np.ndarray, list, tuple, complex)):
        try:
            if np.iscomplexobj(value):
                value = np.where(np.imag(value) == 0, np.real(value), np.nan)
        except ValueError:
            raise InputError(f"{name} is not an array: its rows differ in length") from None
    return inputs.real_array(value, name)


def _includes_jacobian(value: Sequence[Any], n: int) -> bool:
    """Whether it is (F, J), or (F, J, flag) as PATH's MATLAB interface has it."""
    if len(value) not in (2, 3):
        return False
    second = value[1]
    if isinstance(second, (list, tuple)):
        return len(second) == n > 1 and isinstance(second[0], (list, tuple, np.ndarray))
    return tuple(getattr(second, "shape", ())) == (n, n)


def values_of(function: Callable[[Vector], Any], x: Vector, name: str = "F(x)") -> Vector:
    """A private copy of the function's value, with NaN where it is undefined."""
    value = _call(function, x, name)
    if value is None:
        return np.full(x.size, np.nan)
    if type(value) is np.ndarray and value.dtype == np.float64 and value.shape == x.shape:
        return value.copy()
    if isinstance(value, (tuple, list)) and _includes_jacobian(value, x.size):
        raise InputError(
            f"{name} returns its Jacobian too, but must return only its values. Pass the two "
            "apart: solve_nonlinear(lambda x: F(x)[0], x0, jacobian=lambda x: F(x)[1])"
        )
    array = _real(value, name)
    if array.size != x.size or array.squeeze().ndim > 1:
        raise InputError(f"{name} has shape {array.shape}, but x0 has length {x.size}")
    return array.flatten()


def jacobian_of(function: Callable[[Vector], Any], x: Vector) -> Jacobian | None:
    """A private copy of the matrix that the function returns; None where it is not finite."""
    name = "jacobian(x)"
    value = _call(function, x, name)
    if value is None:
        return None
    # Stored zeros are entries to come, and keeping them saves analysing the pattern again.
    matrix = from_compressed(value, keep_zeros=True)
    if matrix is not None and matrix.rows == matrix.columns == x.size:
        return matrix if math.isfinite(max_abs(matrix.data)) else None
    if not (isinstance(value, LinearOperator) or scipy.sparse.issparse(value)):
        value = np.atleast_2d(_real(value, name))
    if value.shape != (x.size, x.size):
        raise InputError(f"{name} has shape {value.shape}, but x0 has length {x.size}")
    if isinstance(value, LinearOperator):
        return LinearOperator(
            value.shape, lambda v: values_of(value.matvec, v, f"{name} @ v"), dtype=float
        )
    if scipy.sparse.issparse(value) and value.format not in ("csr", "csc"):
        value = value.tocoo()
    entries = value if isinstance(value, np.ndarray) else value.data
    return inputs.as_matrix(value, name) if np.isfinite(entries).all() else None
