"""An LCP in a file of named arrays."""

from collections.abc import Mapping
from typing import Any

import scipy.sparse

from conelcp._api.inputs import as_square, as_vector
from conelcp._api.lcp import LCP
from conelcp._base.errors import InputError
from conelcp._linalg.matrices import to_scipy


def lcp_of(arrays: Mapping[str, Any]) -> LCP:
    """From M and q, and lower and upper if they are there."""
    if missing := [name for name in ("M", "q") if name not in arrays]:
        raise InputError(f"it has no array named {' or '.join(missing)}")
    M = arrays["M"]
    checked = as_square(M, "M")
    bounds = (
        as_vector(arrays[name], name, infinite=True).squeeze() if name in arrays else None
        for name in ("lower", "upper")
    )
    q = as_vector(arrays["q"], "q", checked.rows)
    return LCP(to_scipy(checked) if scipy.sparse.issparse(M) else M, q, None, *bounds)
