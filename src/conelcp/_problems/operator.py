"""Linear complementarity problems whose M is known by its products."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from conelcp._base.types import LinearMap, Vector
from conelcp._problems.region import Region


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
