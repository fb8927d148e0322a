"""Seeks a certificate of infeasibility directly, by letting every constraint stretch.

This finds what the embedding cannot: the certificate of a problem that is only barely infeasible,
and that of a matrix which is not monotone.
"""

import numpy as np

from conelcp._driver.rays import RayTester
from conelcp._driver.workspace import Workspace
from conelcp._linalg.threads import threads_for
from conelcp._methods.adaptive import Adaptive
from conelcp._methods.method import Method
from conelcp._methods.polish import Polish
from conelcp._posing.posed import PosedProblem, PosedProgram
from conelcp._problems.complementarity import ConeProblem
from conelcp._reductions.base import Identity
from conelcp._reductions.feasibility import ConstraintsOnly, Elastic
from conelcp._state.state import SolveState

# How far a constraint stretches per unit of its multiplier, in balanced units. A large value makes
# the multipliers hard to resolve, and a small one is ill conditioned.
_STRETCHES = (1e-4, 1e-7)
# Below this μ a certificate would have shown itself.
_EXHAUSTED = 1e-24
# Without cones the elastic problem is a linear system, which these Newton steps solve.
_LINEAR_STEPS = 3


def refute_program(posed: PosedProgram, state: SolveState) -> None:
    constraints = posed.without_objective()
    _stretch(constraints, slice(constraints.first_multiplier, None), state)


def refute_dual(posed: PosedProgram, state: SolveState) -> None:
    """The variables are the multipliers of the dual's constraints, in which b plays no part."""
    standard, variables = posed.standard, slice(posed.first_multiplier)
    costs = np.zeros(standard.q.size)
    costs[variables] = standard.q[variables]
    reduction = Identity(ConeProblem(standard.matrix, costs, standard.cones))
    _stretch(posed.rebalanced(reduction), variables, state)


def refute_complementarity(work: Workspace, state: SolveState) -> None:
    reduction = ConstraintsOnly(work.posed.standard, work.posed.is_monotone)
    first = reduction.first_multiplier
    constraints = work.posed.reduced_by(
        reduction,
        find_units=lambda: np.tile(work.units, first // work.units.size + 1),
        is_monotone=True,
        first_multiplier=first,
    )
    _stretch(constraints, slice(first, None), state)


def _stretch(constraints: PosedProblem, multipliers: slice, state: SolveState) -> None:
    if constraints.standard.is_solved_by_zero:
        return
    rigid, unwatched = Workspace(constraints), state.for_subproblem()
    for stretch in _STRETCHES:
        diagonal = stretch / rigid.units[multipliers] ** 2
        elastic = Elastic(constraints.standard, multipliers, diagonal)
        work = Workspace(constraints.reduced_by(elastic, find_units=lambda: rigid.units))
        problem, rays = work.problem, RayTester(rigid, state)
        if problem.cones.rank:
            steps: Method = Adaptive(problem)
        else:
            steps = Polish(problem, 0 * problem.q, _LINEAR_STEPS)
        with threads_for(work.flops):
            for step in work.recorded(unwatched, "elastic", steps):
                if rays.proves(step.x, "elastic"):
                    return
                if 0 < step.mu < _EXHAUSTED:
                    break
