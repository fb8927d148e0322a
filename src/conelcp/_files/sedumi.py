"""SeDuMi's programs: minimise cᵀx with Ax = b and x ∈ K."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse

from conelcp._api.conic import ConicProgram
from conelcp._base.errors import InputError
from conelcp._cones.base import Cone, Nonneg, SecondOrder, Zero
from conelcp._cones.psd import PSD, packed_entries
from conelcp._files import files
from conelcp._files.programs import unrotation
from conelcp._linalg.matrices import to_scipy
from conelcp._problems.inputs import as_matrix, as_vector


def cone_sizes(K: Any, allowed: str) -> dict[str, list[int]]:
    """The sizes that the structure K lists under each of the allowed letters."""
    listed = ", ".join(f"K.{letter}" for letter in allowed)
    if not isinstance(K, dict):
        raise InputError(f"K must be a structure with the sizes of cones ({listed}), not an array")
    sizes = {name: as_vector(value, f"K.{name}") for name, value in K.items()}
    for name, values in sizes.items():
        if name not in list(allowed) and values.any():
            raise InputError(f"K.{name} is not supported here: only {listed} are")
    return {
        name: [*filter(None, files.whole(sizes.get(name, np.zeros(0)), f"K.{name}").tolist())]
        for name in allowed
    }


def program(variables: Mapping[str, Any]) -> ConicProgram:
    """The file stores its matrices whole; ours are packed."""
    free, linear, quadratic, rotated, orders = cone_sizes(variables["K"], "flqrs").values()
    vector_size = sum(free + linear + quadratic + rotated)
    n = vector_size + sum(order * order for order in orders)
    b = as_vector(variables["b"], "b")
    c, *other_c = (as_vector(variables[name], name, n) for name in "cC" if name in variables)
    A, *other_A = (
        _constraints(variables, name, b.size, n) for name in ("A", "At") if name in variables
    )
    if any((c != other).any() for other in other_c) or any((other != A).nnz for other in other_A):
        raise InputError("it is ambiguous: it holds both A and At, or c and C, and they differ")
    if min(rotated, default=2) < 2:
        raise InputError("a rotated cone in K.r needs at least two entries")

    cones: list[Cone] = [Zero(b.size), Nonneg(sum(linear)), *map(SecondOrder, quadratic + rotated)]
    expansions = [scipy.sparse.eye_array(vector_size)]
    for order in orders:
        cones.append(PSD(order))
        i, j = np.divmod(np.arange(order * order), order)
        place, weights = packed_entries(i, j, np.ones(i.size))
        expansions.append(scipy.sparse.csr_array((1 / weights, (i * order + j, place))))
    expand = scipy.sparse.block_diag(expansions, format="csr")
    starts = np.cumsum([sum(free + linear + quadratic), *rotated])[:-1].tolist()
    membership = unrotation(np.ones(expand.shape[1]), starts)[sum(free) :]
    constraints = scipy.sparse.vstack([A @ expand, -membership], format="csr")
    return ConicProgram(
        None, expand.T @ c, constraints, np.append(b, np.zeros(membership.shape[0])), cones
    )


def _constraints(variables: Mapping[str, Any], name: str, m: int, n: int) -> Any:
    """SeDuMi takes the matrix either way round."""
    matrix = to_scipy(as_matrix(variables[name], name))
    if m == 0 == min(matrix.shape):
        return scipy.sparse.csr_array((0, n))
    for candidate in (matrix, matrix.T) if name == "A" else (matrix.T, matrix):
        if candidate.shape == (m, n):
            return candidate
    raise InputError(f"{name}, b and K do not fit: K has size {n} and b has length {m}")
