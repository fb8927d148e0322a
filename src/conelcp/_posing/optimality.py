"""A conic program's optimality conditions, with a multiplier for every row.

`pose_program` folds some rows into their variables. A derivative needs them all, since a change in
A or b can turn such a row into a general one.
"""

from dataclasses import replace
from functools import partial

from conelcp._posing.complementarity import pose_complementarity
from conelcp._posing.posed import PosedProblem
from conelcp._problems.conditions import Conditions
from conelcp._reductions.scaling import program_units


def pose_optimality(conditions: Conditions) -> PosedProblem:
    posed = pose_complementarity(conditions.problem)
    units = partial(program_units, posed.standard, conditions.variables)
    return replace(posed, find_units=units, is_monotone=True)
