"""The names that a file gives to a program's variables and rows."""

from dataclasses import dataclass

import numpy as np

from conelcp._base.types import Indices, Vector


@dataclass(frozen=True, eq=False, repr=False)
class Names:
    """A file's variables and rows, and where their limits lie among the rows of Ax + s = b.

    Attributes:
        variables: a name for each entry of x.
        rows: the names of the file's constraints, in its order.
        owners: for each row of A, the constraint that it limits. The bounds of variable j count
            as constraint `len(rows) + j`.
        signs: for each row of A, −1 if it is a lower limit and so was negated, and otherwise 1.
    """

    variables: list[str]
    rows: list[str]
    owners: Indices
    signs: Vector

    def sums(self, values: Vector) -> tuple[Vector, Vector]:
        """Add up a value on each row of A: for each constraint, and for each variable's bounds."""
        totals = np.bincount(self.owners, values, len(self.rows) + len(self.variables))
        return totals[: len(self.rows)].astype(float), totals[len(self.rows) :].astype(float)
