from collections.abc import Mapping
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from conelcp._api.results import Result
from conelcp._base.types import MatrixLike, Vector
from conelcp._driver.budget import Settings
from conelcp._driver.state import SolveState
from conelcp._linalg.csr import Csr
from conelcp._paths.complementarity import ComplementarityPath

_Result = TypeVar("_Result")
_Bound = ArrayLike | None

def as_vector(value: ArrayLike, name: str, infinite: bool = False) -> Vector: ...
def as_matrix(value: MatrixLike, name: str, empty_width: int = 0) -> Csr: ...
def as_settings(options: Mapping[str, Any], allowed: frozenset[str]) -> Settings: ...
def result_of(kind: type[_Result], fields: dict[str, Any]) -> _Result: ...
def loaded(
    M: MatrixLike, q: ArrayLike, cones: object, lower: _Bound, upper: _Bound
) -> ComplementarityPath: ...
def set_box(path: ComplementarityPath, lower: Vector, upper: Vector) -> None: ...
def set_matrix(path: ComplementarityPath, matrix: Csr) -> None: ...
def set_q(path: ComplementarityPath, q: ArrayLike) -> None: ...
def solve_loaded(
    path: ComplementarityPath, settings: Settings, state: SolveState | None = None
) -> Result: ...
def solve_once(
    M: MatrixLike,
    q: ArrayLike,
    cones: object,
    lower: _Bound,
    upper: _Bound,
    options: Mapping[str, Any],
    allowed: frozenset[str],
) -> Result: ...
def is_modest_array(M: object) -> bool: ...
