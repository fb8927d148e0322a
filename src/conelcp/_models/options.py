"""The options that modelling languages pass to a solver, under our names or under PATH's."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from conelcp._base.errors import InputError
from conelcp._base.numerals import parse_number

_NAMES = {
    "tol": "tol",
    "convergence_tolerance": "tol",
    "max_iter": "max_iter",
    "major_iteration_limit": "max_iter",
    "time_limit": "time_limit",
    "verbose": "verbose",
    "output": "verbose",
}
# How PATH's other options begin. They tune its own methods and its log, and mean nothing here.
_PATH_ONLY = (
    "chen_lambda",
    "crash_",
    "cumulative_iteration_limit",
    "factorization_",
    "gradient_",
    "interrupt_limit",
    "lemke_",
    "logfile",
    "merit_function",
    "minor_iteration_limit",
    "nms",
    "optfile",
    "output_",
    "preprocess",
    "proximal_perturbation",
    "restart_limit",
    "return_best_point",
    "sideineq",
    "statusfile",
    "wantsol",
)
_YES = ("yes", "true", "on", "1")
_NO = ("no", "false", "off", "0")


class SolverOptions(NamedTuple):
    """The keyword arguments for a solve, and the names of PATH's options that have no effect."""

    arguments: dict[str, Any]
    ignored: list[str]


def translate(given: Iterable[tuple[str, Any]]) -> SolverOptions:
    """Values may be text or numbers. A later setting replaces an earlier one."""
    options = SolverOptions({}, [])
    for key, value in given:
        if (name := _NAMES.get(key.lower())) is not None:
            options.arguments[name] = _switch(key, value) if name == "verbose" else _number(value)
        elif not key.lower().startswith(_PATH_ONLY):
            raise InputError(f"unknown option {key!r}; the known ones are {', '.join(_NAMES)}")
        elif key not in options.ignored:
            options.ignored.append(key)
    return options


def _switch(key: str, value: Any) -> bool:
    if (word := str(value).lower()) not in _YES + _NO:
        raise InputError(f"{key} must be yes or no, not {value!r}")
    return word in _YES


def _number(value: Any) -> Any:
    """Anything that is not a number is left for the solve to refuse."""
    if isinstance(value, str) and (number := parse_number(value)) is not None:
        value = number
    return int(value) if isinstance(value, float) and value.is_integer() else value
