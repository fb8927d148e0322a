from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from conelcp._api.results import ConicResult
from conelcp._base.types import MatrixLike, Vector
from conelcp._cones.base import Layout
from conelcp._linalg.csr import Csr
from conelcp._problems.program import Program

def as_quadratic(P: MatrixLike | None, n: int) -> Csr | None: ...
def as_constraints(A: MatrixLike | None, m: int, n: int) -> Csr: ...
def checked_limits(b: Vector, layout: Layout) -> Vector: ...
def as_program(
    P: MatrixLike | None,
    c: ArrayLike | None,
    A: MatrixLike | None,
    b: ArrayLike | None,
    cones: object,
    offset: float = 0,
) -> Program: ...
def solve_program(program: Program, options: Mapping[str, Any], negated: bool) -> ConicResult: ...
