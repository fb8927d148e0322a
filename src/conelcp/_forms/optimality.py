"""A conic program's optimality conditions, with a multiplier for every row.

`pose_program` folds some rows into their variables. A derivative needs them all, since a change in
A or b can turn such a row into a general one.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from conelcp._cones.base import FREE, ZERO, Layout
from conelcp._cones.product import Product
from conelcp._driver.posed import PosedProblem
from conelcp._forms.complementarity import pose_complementarity
from conelcp._linalg.csr import saddle
from conelcp._problems.complementarity import ConeProblem
from conelcp._problems.program import Program
from conelcp._reductions.scaling import program_units


def pose_optimality(program: Program) -> PosedProblem:
    """(x, y) ⊥ [P Aᵀ; −A 0](x, y) + (c, b), with x free and y in the dual cones."""
    n, rows = program.c.size, program.layout
    duals = np.where(program.binding, np.where(rows.kinds == ZERO, FREE, rows.kinds), ZERO)
    kinds = np.append(np.full(n, FREE), duals).astype(np.int8)
    cones = Product(Layout(kinds, np.append(np.ones(n, bool), rows.heads)))
    q = np.append(program.c, np.where(program.binding, program.b, 0))
    posed = pose_complementarity(ConeProblem(saddle(program.P, program.A), q, cones))
    return replace(posed, find_units=partial(program_units, posed.standard, n), is_monotone=True)
