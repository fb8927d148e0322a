"""What a solve returns."""

import html
from dataclasses import dataclass
from os import PathLike
from typing import Any, ClassVar

import numpy as np

from conelcp._api import archive
from conelcp._base.errors import NotDifferentiableError
from conelcp._base.records import Iteration, Status
from conelcp._base.types import Vector


class Summarised:
    """Prints as a short table, in a terminal or a notebook."""

    def _summary(self) -> dict[str, str]:
        raise NotImplementedError

    def _values(self, *names: str) -> dict[str, str]:
        values = {name: getattr(self, name) for name in names}
        return {name: _brief(value) for name, value in values.items() if value is not None}

    def __repr__(self) -> str:
        lines = (f"{name:>12}  {text}" for name, text in self._summary().items())
        return "\n".join([type(self).__name__, *lines])

    def _repr_html_(self) -> str:
        rows = (
            f'<tr><th>{name}</th><td style="text-align:left">{html.escape(text)}</td></tr>'
            for name, text in self._summary().items()
        )
        return f"<table>{''.join(rows)}</table>"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Outcome(Summarised):
    """What every result has.

    `residual` is the verified error that `tol` bounds, `method` names the method that found the
    answer, and `certificate` proves a status of `infeasible` or `unbounded`.
    """

    status: Status
    iterations: int
    residual: float
    certificate: Vector | None
    history: list[Iteration]
    message: str
    method: str

    _shown: ClassVar[tuple[str, ...]] = ()

    def save(self, path: str | PathLike[str]) -> None:
        """Write the result to a `.conelcp` file, which `conelcp.read_result` opens."""
        archive.write(path, result=self)

    def _summary(self) -> dict[str, str]:
        return {
            "status": str(self.status),
            "message": self.message,
            "method": self.method,
            "iterations": str(self.iterations),
            "residual": f"{self.residual:.2e}",
            **self._values(*self._shown, "certificate"),
        }


def _brief(value: Any) -> str:
    if not isinstance(value, np.ndarray):
        return f"{value:.10g}"
    if value.ndim > 1:
        return " × ".join(map(str, value.shape)) + " array"
    digits: Any = {"float": "{:.6g}".format}
    return np.array2string(value, 200, threshold=8, edgeitems=3, formatter=digits)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result(Outcome):
    """The answer to a complementarity problem; s is Mx + q."""

    x: Vector
    s: Vector

    _shown = ("x", "s")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ConicResult(Outcome):
    """The answer to a conic program: primal x and slack s, and the multipliers y."""

    x: Vector
    y: Vector
    s: Vector
    objective: float

    _shown = ("objective", "x", "y")


def require_solved(result: Outcome) -> None:
    if result.status != "solved":
        raise NotDifferentiableError(f"there is no solution to differentiate. {result.message}")
