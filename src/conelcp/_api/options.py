"""The options of a solve. `entry.as_settings` reads them, and leaves the unusual ones to this."""

import inspect
import math
import numbers
from collections.abc import Callable
from typing import Any, TypedDict

from conelcp._base.errors import InputError
from conelcp._base.records import Iteration
from conelcp._methods.paper import DIRECTIONS, Parameters
from conelcp._problems.inputs import as_choice, as_number

Callback = Callable[..., object]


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


# The names that each kind of solve takes, besides those of `Options`.
NO_OTHERS = frozenset[str]()
CALLBACK = frozenset({"callback"})
METHOD = frozenset({"method", "direction", "kappa", "tau", "beta"})
METHOD_AND_START = METHOD | CALLBACK | {"x0", "s0"}


def unknown_option(name: str) -> TypeError:
    return TypeError(
        f"{name!r} is not an option of this solve. "
        f"Every solve takes {', '.join(Options.__annotations__)}"
    )


def as_max_iter(value: Any) -> float:
    if value is not None and (not isinstance(value, numbers.Integral) or value < 0):
        raise InputError(f"max_iter must be a whole number ≥ 0 or None, not {value!r}")
    return math.inf if value is None else float(min(int(value), 10**18))


def as_time_limit(value: Any) -> float:
    return as_number(math.inf if value is None else value, "time_limit", 0, low_allowed=True)


def as_callback(callback: Callback) -> Callable[[Iteration], object]:
    """A callback takes (record, x, s), or the record alone, which then carries x and s."""
    if not callable(callback):
        raise InputError(f"callback must be a function, not {callback!r}")
    try:
        inspect.signature(callback).bind("record", "x", "s")
    except (TypeError, ValueError):  # it takes fewer, or is a built-in that does not say
        return callback
    return lambda record: callback(record, record.x, record.s)


def paper_parameters(options: dict[str, Any]) -> Parameters | None:
    """The choice of method among the options. None stands for the default method."""
    method, direction = options.get("method", "auto"), options.get("direction", "nt")
    kappa, tau, beta = (options.get(name) for name in ("kappa", "tau", "beta"))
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
