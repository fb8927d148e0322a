"""Seeks a certificate of infeasibility directly, by letting every constraint stretch.

Constraints alone pose a skew problem in variables and multipliers y. With εI added on y it always
has a solution, in which εy is the least violation of the constraints. If that is not zero, it is
the strongest certificate there is.
"""

from collections.abc import Callable

import numpy as np

from conelcp._base.types import Vector
from conelcp._cones.base import FREE, Layout
from conelcp._front.complementarity import ConeTask
from conelcp._front.engine import Engine
from conelcp._front.program import ProgramTask
from conelcp._front.run import Run
from conelcp._front.task import Refutation, Task, stronger
from conelcp._linalg.matrices import assemble, skew_pair, triplets
from conelcp._methods.adaptive import adaptive
from conelcp._methods.newton import polish

# ε, in balanced units. A large one makes y hard to resolve, a small one is ill conditioned.
_STRETCHES = (1e-4, 1.0, 1e-7)
# Below this μ a certificate would have shown itself.
_EXHAUSTED = 1e-24


def refute_program(task: ProgramTask, run: Run) -> None:
    constraints = task.constraints_only()
    _stretch(constraints, task.program.c.size, constraints.refute, run)


def refute_complementarity(task: Task, run: Run) -> None:
    """Whatever M is, z ∈ K with Mz + q ∈ K* is a convex constraint."""
    n, layout = task.q.size, task.layout
    rows, columns, values = triplets(task.matrix)
    kinds, heads, first = np.tile(layout.kinds, 2), np.tile(layout.heads, 2), n
    parts = skew_pair(rows + n, columns, values)
    if task.is_monotone and not layout.is_polyhedral:
        # Then every certificate has (M + Mᵀ)y = 0. Left implicit, that is met only to √μ.
        kinds, heads = np.insert(kinds, n, np.full(n, FREE)), np.insert(heads, n, np.ones(n, bool))
        first = 2 * n
        parts = skew_pair(rows + first, columns, values)
        parts += skew_pair(rows + first, columns + n, values)
        parts += skew_pair(columns + first, rows + n, values)
    matrix = assemble((first + n, first + n), parts)
    constraints = ConeTask(matrix, np.append(np.zeros(first), task.q), Layout(kinds, heads))
    constraints.units = np.tile(task.units, first // n + 1)
    constraints.scale = task.scale
    _stretch(constraints, first, lambda z: task.refute(z[first:]), run)


def _stretch(
    constraints: Task, first: int, refute: Callable[[Vector], Refutation | None], run: Run
) -> None:
    """The multipliers are the coordinates from `first` on."""
    for stretch in _STRETCHES:
        if constraints.scale and run.proof is None:
            _solve_elastic(_elastic(constraints, first, stretch), refute, run)


def _elastic(constraints: Task, first: int, stretch: float) -> Task:
    size = constraints.q.size
    y = np.arange(first, size)
    diagonal = (y, y, stretch / constraints.units[first:] ** 2)
    matrix = assemble((size, size), [triplets(constraints.matrix), diagonal])
    elastic = ConeTask(matrix, constraints.q, constraints.layout)
    elastic.units, elastic.scale, elastic.is_monotone = constraints.units, constraints.scale, True
    return elastic


def _solve_elastic(elastic: Task, refute: Callable[[Vector], Refutation | None], run: Run) -> None:
    engine, branch = Engine(elastic), run.branch()
    steps = adaptive(engine.model) if elastic.cones.rank else polish(engine.model, 0 * elastic.q, 3)
    proof = None
    while (step := engine.advance(branch, "elastic", steps)) is not None:
        proof = stronger(proof, refute(step.x * engine.columns))
        if (proof is not None and proof.is_final) or 0 < step.mu < _EXHAUSTED:
            break
    # On a curved boundary the last digits may be out of reach; on an orthant they are not.
    if proof is not None and (proof.is_final or not elastic.layout.is_polyhedral):
        run.proof, run.method = proof, "elastic"
