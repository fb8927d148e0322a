"""Seeks a certificate of infeasibility directly, by letting every constraint stretch."""

import numpy as np

from conelcp._driver.posed import PosedProblem, PosedProgram
from conelcp._driver.rays import RayTester
from conelcp._driver.state import SolveState
from conelcp._driver.stepping import recorded
from conelcp._driver.workspace import Workspace
from conelcp._methods.adaptive import adaptive
from conelcp._methods.newton import polish
from conelcp._reductions.feasibility import ConstraintsOnly, Elastic

# How far a constraint stretches per unit of its multiplier, in balanced units. A large value makes
# the multipliers hard to resolve, and a small one is ill conditioned.
_STRETCHES = (1e-4, 1.0, 1e-7)
# Below this μ a certificate would have shown itself.
_EXHAUSTED = 1e-24
# Without cones the elastic problem is a linear system, which these Newton steps solve.
_LINEAR_STEPS = 3


def refute_program(posed: PosedProgram, state: SolveState) -> None:
    _stretch(posed.without_objective(), posed.variables, state)


def refute_complementarity(work: Workspace, state: SolveState) -> None:
    reduction = ConstraintsOnly(work.posed.standard, work.posed.is_monotone)
    first = reduction.first_multiplier
    constraints = work.posed.reduced_by(
        reduction,
        find_units=lambda: np.tile(work.units, first // work.units.size + 1),
        is_monotone=True,
        ray_parts=(slice(first, None),),
    )
    _stretch(constraints, first, state)


def _stretch(constraints: PosedProblem, first_multiplier: int, state: SolveState) -> None:
    rigid, unwatched = Workspace(constraints), state.for_subproblem()
    if rigid.scaling.origin_solves:
        return
    for stretch in _STRETCHES:
        diagonal = stretch / rigid.units[first_multiplier:] ** 2
        elastic = Elastic(constraints.standard, first_multiplier, diagonal)
        work = Workspace(
            constraints.reduced_by(elastic, find_units=lambda: rigid.units, is_monotone=True)
        )
        problem, rays = work.problem, RayTester(rigid, state)
        steps = (
            adaptive(problem)
            if problem.cones.rank
            else polish(problem, 0 * problem.q, _LINEAR_STEPS)
        )
        for step in recorded(work, unwatched, "elastic", steps):
            if rays.proves(step.x, "elastic"):
                return
            if 0 < step.mu < _EXHAUSTED:
                break
