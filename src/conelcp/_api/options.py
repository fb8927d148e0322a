"""Checks the options of a solve, and turns them into the driver's settings."""

import inspect
import math
import numbers
from collections.abc import Callable
from typing import Any, TypedDict

import numpy as np

from conelcp._api.inputs import as_choice, as_number
from conelcp._base.errors import InputError
from conelcp._base.records import Iteration
from conelcp._driver.budget import DEFAULT_TOL, Settings
from conelcp._methods.wide import DIRECTIONS, Parameters

Callback = Callable[..., object]

# Decorates each entry point. Overflow on the way is for the verifier to judge, not a warning.
quietly = np.errstate(all="ignore")


class Options(TypedDict, total=False):
    """The options that every solve takes."""

    tol: float
    max_iter: int | None
    time_limit: float | None
    verbose: bool


class MethodOptions(Options, total=False):
    """The options of a solve that can use the paper's method."""

    method: str
    direction: str
    kappa: float | None
    tau: float | None
    beta: float | None


def as_settings(
    callback: Callback | None = None,
    /,
    *,
    tol: float = DEFAULT_TOL,
    max_iter: int | None = None,
    time_limit: float | None = None,
    verbose: bool = False,
    **unknown: object,
) -> Settings:
    if unknown:
        raise TypeError(
            f"{min(unknown)!r} is not an option of this solve. "
            f"Every solve takes {', '.join(Options.__annotations__)}"
        )
    if max_iter is not None and (not isinstance(max_iter, numbers.Integral) or max_iter < 0):
        raise InputError(f"max_iter must be a whole number ≥ 0 or None, not {max_iter!r}")
    seconds = math.inf if time_limit is None else time_limit
    return Settings(
        tol=as_number(tol, "tol", 0, 1),
        max_iter=math.inf if max_iter is None else max_iter,
        time_limit=as_number(seconds, "time_limit", 0, low_allowed=True),
        verbose=verbose,
        callback=None if callback is None else _as_callback(callback),
    )


def _as_callback(callback: Callback) -> Callable[[Iteration], object]:
    """A callback takes (record, x, s), or the record alone, which then carries x and s."""
    if not callable(callback):
        raise InputError(f"callback must be a function, not {callback!r}")
    try:
        inspect.signature(callback).bind("record", "x", "s")
    except (TypeError, ValueError):  # it takes fewer, or is a built-in that does not say
        return callback
    return lambda record: callback(record, record.x, record.s)


def take_paper_parameters(options: dict[str, Any]) -> Parameters | None:
    """Remove the choice of method from the options. None stands for the default method."""
    method, direction = options.pop("method", "auto"), options.pop("direction", "nt")
    kappa, tau, beta = (options.pop(name, None) for name in ("kappa", "tau", "beta"))
    if as_choice(method, "method", ("auto", "wide")) == "auto":
        if direction != "nt" or (kappa, tau, beta) != (None, None, None):
            raise InputError('direction, kappa, tau and beta are options of method="wide"')
        return None
    return Parameters(
        tau=Parameters.tau if tau is None else as_number(tau, "tau", 0, 0.25),
        beta=Parameters.beta if beta is None else as_number(beta, "beta", 0, 0.5),
        kappa=None if kappa is None else as_number(kappa, "kappa", 0, 1e300, low_allowed=True),
        direction=DIRECTIONS[as_choice(direction, "direction", DIRECTIONS)],
    )
