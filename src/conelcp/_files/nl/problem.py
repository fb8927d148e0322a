"""`NLProblem`: what `read` returns for a `.nl` file."""

import contextlib
from pathlib import Path
from typing import Any

import scipy.sparse
from numpy.typing import ArrayLike

from conelcp._api.lcp import LCP
from conelcp._api.nonlinear import NonlinearOptions
from conelcp._api.problem import Problem
from conelcp._api.results import Result
from conelcp._base.errors import InputError
from conelcp._base.precision import quietly
from conelcp._base.types import Vector
from conelcp._files import files
from conelcp._files.nl.header import split
from conelcp._files.nl.reader import read_model
from conelcp._models.system import SquareSystem
from conelcp._problems import inputs


class NLProblem(Problem):
    """A complementarity problem from a `.nl` file. Every vector follows the file's variables.

    Args:
        source: the file's contents, with one character for each byte, as Latin-1 decodes them.
        columns, rows: the contents of the `.col` and `.row` files, which name the variables and
            the rows, one on each line.
    """

    # What is derived from the arguments stays out of `vars`, whose contents `save` writes.
    __slots__ = ("_header", "_system")

    def __init__(self, source: str, columns: str = "", rows: str = "") -> None:
        self.source, self.columns, self.rows = source, columns, rows
        header, tokens = split(source.encode("latin-1"))
        names = _names(columns, header.variables, "variable"), _names(rows, header.rows, "row")
        self._header, self._system = header, SquareSystem(read_model(header, tokens, *names))

    def __reduce__(self) -> tuple[type, tuple[str, str, str]]:
        return NLProblem, (self.source, self.columns, self.rows)

    def __repr__(self) -> str:
        return f"<NLProblem with {self._header.variables} variables and {self._header.rows} rows>"

    @property
    def names(self) -> list[str]:
        """The names of the variables."""
        return list(self._system.model.variable_names)

    @property
    def x0(self) -> Vector:
        """The start that the file gives, with 0 where it gives none."""
        return self._system.model.start.copy()

    @property
    def lower(self) -> Vector:
        """The lower bounds."""
        return self._system.model.lower.copy()

    @property
    def upper(self) -> Vector:
        """The upper bounds."""
        return self._system.model.upper.copy()

    @quietly
    def F(self, x: ArrayLike) -> Vector:
        """For each variable, the value at x of its complementary row or of its equation.

        An equation may have changed its sign. A variable without a row gets 0.
        """
        return self._system.values(self._checked(x, "x"))

    @quietly
    def jacobian(self, x: ArrayLike) -> scipy.sparse.csr_array:
        """The exact derivative of `F` at x."""
        return self._system.jacobian(self._checked(x, "x"))

    def linearised(self, x: ArrayLike | None = None) -> LCP:
        """The linear problem that agrees with this one at x, or at the start if x is left out."""
        at = self.x0.clip(self.lower, self.upper) if x is None else self._checked(x, "x")
        lower, upper = self._system.pair_bounds()
        matrix = self.jacobian(at)
        return LCP(matrix, self.F(at) - matrix @ at, lower=lower, upper=upper)

    def solve(self, **options: Any) -> Result:
        """Takes the options of `conelcp.solve_nonlinear`, and `x0` to replace the file's start."""
        x0 = options.pop("x0", None)
        if unknown := options.keys() - NonlinearOptions.__annotations__.keys():
            raise InputError(f"{min(unknown)} is not an option of a nonlinear problem")
        return self._system.solve(None if x0 is None else self._checked(x0, "x0"), **options)

    def _named_variables(self) -> dict[str, int] | None:
        """The modeller's own variables, without Pyomo's auxiliaries; None if they have no names."""
        if not _is_listing(self.columns, self._header.variables):
            return None
        names, auxiliary = self.names, set(self._system.auxiliary.tolist())
        return {name: index for index, name in enumerate(names) if index not in auxiliary}

    def _checked(self, vector: ArrayLike, name: str) -> Vector:
        return inputs.as_vector(vector, name, self._header.variables)


def _is_listing(listing: str, count: int) -> bool:
    """One that is too short belongs to another model. A `.row` file ends with objectives."""
    names = [name.strip() for name in listing.splitlines()]
    return len(set(names[:count])) == count and all(name.isprintable() for name in names)


def _names(listing: str, count: int, noun: str) -> list[str]:
    if not _is_listing(listing, count):
        return [f"{noun} {index}" for index in range(count)]
    return [name.strip() for name in listing.splitlines()[:count]]


def read_nl(path: Path) -> NLProblem:
    """The problem in a file, with the names from the `.col` and `.row` files beside it, if any."""
    stem = path.with_name(path.name.removesuffix(".gz"))
    listings = (_listing(stem.with_suffix(suffix)) for suffix in (".col", ".row"))
    return NLProblem(files.load(path).decode("latin-1"), *listings)


def _listing(path: Path) -> str:
    with contextlib.suppress(InputError, OSError, EOFError):
        return files.decode(files.load(path)) if path.is_file() else ""
    return ""
