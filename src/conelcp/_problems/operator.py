"""Linear complementarity problems whose M is known by its products."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from conelcp._base.types import LinearMap, Vector
from conelcp._problems.region import Region

# Products with this many random vectors make it unlikely that a row's terms cancel in them all.
_PROBES = 3


def probed_terms(product: LinearMap, vector: Vector) -> Vector:
    """An estimate of |M| |vector| from products alone."""
    terms, random = np.zeros(vector.size), np.random.default_rng(0)
    for _ in range(_PROBES if vector.any() else 0):
        np.maximum(terms, np.abs(product(vector * random.uniform(-1, 1, vector.size))), out=terms)
    return terms


@dataclass(frozen=True, eq=False)
class OperatorProblem:
    """x lies in the region, and −(Mx + q) is normal to the region there.

    Attributes:
        product: multiplies by M.
        preconditioner: multiplies by an approximation of M⁻¹, if there is one.
        entries: M as a dense array, if it is known.
    """

    product: LinearMap
    q: Vector
    region: Region
    preconditioner: LinearMap | None = None
    entries: Vector | None = None

    @cached_property
    def anchor(self) -> Vector:
        """The point of the region nearest 0."""
        return np.clip(0.0, self.region.lower, self.region.upper)

    @cached_property
    def constants(self) -> Vector:
        """The slack at the anchor."""
        return self.slack(self.anchor)

    def slack(self, x: Vector) -> Vector:
        return self.product(x) + self.q if x.any() else self.q.copy()
