"""Problems in files of named arrays: which one a file holds, and that no array of it is lost."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from conelcp._api.lcp import LCP
from conelcp._api.problem import Problem
from conelcp._base.errors import InputError
from conelcp._cones.base import Cone, Free, Nonneg, SecondOrder
from conelcp._files import sedumi
from conelcp._files.programs import from_ranges
from conelcp._linalg.matrices import to_scipy
from conelcp._problems.inputs import as_matrix, as_square, as_vector

# What people call bounds, in small letters.
_BOUNDS = ["lower", "upper", "lb", "ub", "l", "u", "lo", "hi", "xl", "xu", "xmin", "xmax"]
_BOUNDS += ["lower_bound", "upper_bound", "lower_bounds", "upper_bounds", "bounds"]
# What they call the list of cones.
_CONES = ("cones", "cone", "dims")
# Pairs of arrays that make constraints.
_CONSTRAINTS = (("A", "b"), ("Aeq", "beq"), ("A_eq", "b_eq"), ("A_ub", "b_ub"), ("G", "h"))
# The arrays that each kind of problem needs.
_LCP = ("M", "q")
_QP = ("P", "q", "A", "l", "u")
_SEDUMI = ("A", "b", "c", "K")
# Other spellings of these, a QP's constant, and other names for its matrix.
_OTHERS = ("At", "C", "r", "Q", "H")


class NotNumeric(NamedTuple):
    """Stands for a variable that is not read, such as text or a cell array."""

    kind: str


def is_wanted(name: str) -> bool:
    """Whether an array of this name could be part of a problem."""
    known = (*_LCP, *_QP, *_SEDUMI, *_OTHERS, *(name for pair in _CONSTRAINTS for name in pair))
    return name in known or name.lower() in (*_BOUNDS, *_CONES)


def problem_of(arrays: Mapping[str, Any]) -> Problem:
    """An LCP, a QP or a SeDuMi program, from the arrays whose names `is_wanted`."""
    spelt = {*arrays, *(own for own, other in (("A", "At"), ("c", "C")) if other in arrays)}
    kinds = [names for names in (_LCP, _QP, _SEDUMI) if spelt.issuperset(names)]
    if len(kinds) > 1:
        listed = " and ".join(map(_listed, kinds))
        raise InputError(f"it is ambiguous: it holds both {listed}; save one problem by itself")
    if not kinds:
        nearest = max((_LCP, _QP, _SEDUMI), key=lambda names: len(spelt & {*names}) / len(names))
        missing = " or ".join(name for name in nearest if name not in spelt)
        raise InputError(
            f"it has no array named {missing}; a problem is {_listed(_LCP)}, {_listed(_QP)} "
            f"or {_listed(_SEDUMI)}"
        )
    read, optional, foreign = {
        _LCP: (_lcp, ("lower", "upper", "K"), ()),
        _QP: (_qp, ("r",), ("K",)),
        _SEDUMI: (sedumi.program, ("At", "C"), ("P", "Q", "H")),
    }[kinds[0]]
    used = {name: arrays[name] for name in (*kinds[0], *optional) if name in arrays}
    _refuse_unused(arrays, used, foreign, kinds[0])
    for name, value in used.items():
        _require_numbers(name, value)
    return read(used)


def _listed(names: Iterable[str]) -> str:
    return f"({', '.join(names)})"


def _has_numbers(value: Any) -> bool:
    if isinstance(value, NotNumeric):
        return value.kind == "complex"
    return not _is_empty(value)


def _is_empty(value: Any) -> bool:
    """MATLAB's `[]` stands for an argument that is left out."""
    return 0 in getattr(value, "shape", ())


def _require_numbers(name: str, value: Any) -> None:
    if isinstance(value, NotNumeric):
        raise InputError(f"{name} must hold real numbers, but is {value.kind}")
    if isinstance(value, dict) and name != "K":
        raise InputError(f"{name} must hold real numbers, but is a structure")
    for field, member in value.items() if isinstance(value, dict) else ():
        _require_numbers(f"{name}.{field}", member)


def _refuse_unused(
    arrays: Mapping[str, Any],
    used: Mapping[str, Any],
    foreign: tuple[str, ...],
    kind: Iterable[str],
) -> None:
    """A saved workspace may hold anything, so only the names that suggest a part are refused."""
    numeric = {name for name, value in arrays.items() if _has_numbers(value)}
    paired = {name for pair in _CONSTRAINTS if numeric.issuperset(pair) for name in pair}
    unused = [
        name
        for name, value in arrays.items()
        if name not in used
        and (
            (name.lower() in _CONES and not _is_empty(value))
            or (name in numeric and (name.lower() in _BOUNDS or name in paired or name in foreign))
        )
    ]
    if unused:
        hint = "; its bounds are named lower and upper, and its cones K" if kind == _LCP else ""
        raise InputError(
            f"it holds {' and '.join(unused)}, which a problem {_listed(kind)} would ignore{hint}. "
            "Rename or remove what is extra"
        )


def _optional(arrays: Mapping[str, Any], name: str, default: Any = None) -> Any:
    return default if name not in arrays or _is_empty(arrays[name]) else arrays[name]


def _lcp(arrays: Mapping[str, Any]) -> LCP:
    M, checked = arrays["M"], as_square(arrays["M"], "M")
    q = as_vector(arrays["q"], "q", checked.rows)
    bounds = [
        None if value is None else as_vector(value, name, infinite=True).squeeze()
        for name, value in ((name, _optional(arrays, name)) for name in ("lower", "upper"))
    ]
    K = _optional(arrays, "K")
    if K is not None and any(bound is not None for bound in bounds):
        raise InputError("it holds both cones, K, and bounds; a problem has one or the other")
    cones = None if K is None else _cones(K, q.size)
    return LCP(to_scipy(checked) if scipy.sparse.issparse(M) else M, q, cones, *bounds)


def _cones(K: Any, n: int) -> list[Cone]:
    """Rotated and matrix cones would need M in other variables than the file's."""
    sizes = sedumi.cone_sizes(K, "flq")
    cones = [*map(Free, sizes["f"]), *map(Nonneg, sizes["l"]), *map(SecondOrder, sizes["q"])]
    if (total := sum(cone.size for cone in cones)) != n:
        raise InputError(f"the cones of K add up to size {total}, but q has length {n}")
    return cones


def _qp(arrays: Mapping[str, Any]) -> Problem:
    """Minimise xᵀPx/2 + qᵀx + r with l ≤ Ax ≤ u."""
    q, P = as_vector(arrays["q"], "q"), _optional(arrays, "P")
    A = to_scipy(as_matrix(_optional(arrays, "A", []), "A", q.size))
    lower, upper = (
        as_vector(_optional(arrays, name, np.full(A.shape[0], none)), name, A.shape[0], True)
        for name, none in (("l", -np.inf), ("u", np.inf))
    )
    offset = as_vector(_optional(arrays, "r", 0), "r", 1).item()
    P = None if P is None else to_scipy(as_matrix(P, "P"))
    return from_ranges(P, q, A, lower, upper, offset)
