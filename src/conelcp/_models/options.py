"""The options that modelling languages pass to a solver, under our names or under PATH's."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from conelcp._api.options import as_max_iter
from conelcp._base.errors import InputError
from conelcp._base.numerals import parse_number

# PATH has two limits on iterations, and the lower one ends a solve.
_CUMULATIVE = "cumulative"
_NAMES = {
    "tol": "tol",
    "convergence_tolerance": "tol",
    "max_iter": "max_iter",
    "major_iteration_limit": "max_iter",
    "cumulative_iteration_limit": _CUMULATIVE,
    "time_limit": "time_limit",
    "verbose": "verbose",
    "output": "verbose",
}
_MEANINGS = {
    "tol": "bound on the verified residual (1e-8)",
    "max_iter": "limit on iterations",
    _CUMULATIVE: "limit on iterations; 0 only checks the start",
    "time_limit": "limit on seconds",
    "verbose": "yes or no: print a line for each iteration",
}
# How PATH's other options begin. They tune its own methods and its log, and mean nothing here.
_PATH_ONLY = (
    "chen_lambda",
    "crash_",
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
    if _CUMULATIVE in options.arguments:
        limits = options.arguments.pop(_CUMULATIVE), options.arguments.get("max_iter")
        options.arguments["max_iter"] = min(limits, key=as_max_iter)
    return options


def described() -> str:
    """A line for each option that has an effect."""
    return "\n".join(f"{name:28}{_MEANINGS[own]}" for name, own in sorted(_NAMES.items()))


def _switch(key: str, value: Any) -> bool:
    if (word := str(value).lower()) not in _YES + _NO:
        raise InputError(f"{key} must be yes or no, not {value!r}")
    return word in _YES


def _number(value: Any) -> Any:
    """Anything that is not a number is left for the solve to refuse."""
    if isinstance(value, str) and (number := parse_number(value)) is not None:
        value = number
    return int(value) if isinstance(value, float) and value.is_integer() else value
