"""Removes the variables whose values follow from the data without any iteration.

Forced variables leave a problem with no interior, and parts that x = 0 solves often have unbounded
sets of solutions. Both make an interior-point method's iterates drift, besides costing time.
"""

import numpy as np

from conelcp._base.precision import ROUNDING
from conelcp._base.types import Indices, Vector
from conelcp._cones.base import FREE
from conelcp._cones.product import Product
from conelcp._linalg.csr import submatrix
from conelcp._problems.complementarity import ConeProblem, Point
from conelcp._problems.residue import without_residues
from conelcp._reductions.base import Reduction
from conelcp._reductions.forcing import Forcing


class Presolve(Reduction[Point]):
    """`kept` lists the variables that remain."""

    kept: Indices

    def __init__(self, problem: ConeProblem, variables: int = 0) -> None:
        """A program's conditions have a row for each of its `variables` first."""
        self._problem = problem
        # Once its neighbours are gone, a residue would look like data, and might be infeasible.
        q = np.concatenate([without_residues(part) for part in np.split(problem.q, [variables])])
        self._forcing = forcing = Forcing(problem.matrix, q, problem.layout.kinds)
        self.kept, self.reduced = np.arange(problem.q.size), problem
        if forcing.steps:
            self._keep(forcing.remains.nonzero()[0], forcing.q)
        reduced = self.reduced
        if reduced.parts.count > 1:
            # A curved block of constants may be outside its cone by the rounding of forced values.
            rounding = ROUNDING * reduced.layout.block_maxima(np.abs(reduced.q))
            is_violated = np.abs(reduced.cones.project(-forcing.q[self.kept])) > rounding
            is_active = reduced.parts.maxima(is_violated.astype(float)) > 0
            if not is_active.all():
                self._keep(is_active.nonzero()[0], reduced.q)

    def _keep(self, chosen: Indices, q: Vector) -> None:
        matrix, layout = self.reduced.matrix, self.reduced.layout
        cones = Product(layout.take(chosen))
        self.reduced = ConeProblem(submatrix(matrix, chosen, chosen), q[chosen], cones)
        self.kept = self.kept[chosen]

    def restore_point(self, point: Point) -> Point:
        x = self._forcing.values.copy()
        x[self.kept] = point.x
        self._forcing.choose_multipliers(x, self._problem.q)
        s = self._problem.slack(x)
        s[(x != 0) | (self._problem.layout.kinds == FREE)] = 0
        s[self.kept] = point.s
        return Point(x, np.where(self._problem.layout.bounds[0] == 0, s.clip(0), s))

    def restore_ray(self, ray: Vector) -> Vector:
        whole = np.zeros(self._problem.q.size)
        whole[self.kept] = ray
        self._forcing.choose_multipliers(whole)
        return whole

    def reduce_point(self, point: Point) -> Point:
        return Point(point.x[self.kept], point.s[self.kept])
