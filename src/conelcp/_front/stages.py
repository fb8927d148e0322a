"""The stages that a solve is made of. Each runs one method until it has nothing more to give."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from conelcp._base.types import Vector
from conelcp._front.engine import Engine
from conelcp._front.run import Run
from conelcp._linalg.vectors import max_abs
from conelcp._methods.adaptive import adaptive, starting_pair
from conelcp._methods.homogeneous import homogeneous
from conelcp._methods.newton import SHARPNESS, polish, smoothing
from conelcp._methods.pivoting import pivoting
from conelcp._methods.problem import Step

_POLISH_STEPS, _WARM_STEPS = 6, 8
# A re-centred start any nearer the boundary than this cannot change its active set.
_LEAST_WARM_MU = 1e-4
# Polishing is done once the error is this share of `tol`, or mere rounding.
_POLISHED, _ROUNDING = 1e-3, 1e-15
# If polishing fails, the interior-point method goes on to these shares of `tol`, and it is retried.
_GOALS = (1.0, 1e-3, 1e-6)
# On an orthant the active set is usually plain by this residual, and Newton's method ends sooner.
_EARLY = 1e-3
# A slow method is polished at this residual, and then each time it falls by this factor.
_FIRST_TRY, _NEXT_TRY, _MAX_TRIES = 1e-4, 0.3, 30
# A blunter derivative damps Newton's steps where the solution is not unique.
_BLUNT = 1e-4
# Only an iterate this near a solution is worth polishing.
_NEAR = 1e-2


def judge_origin(engine: Engine, run: Run) -> None:
    """z = 0: the answer if q ∈ K*, and otherwise a finite iterate to fall back on."""
    task = engine.task
    point = np.zeros(task.q.size), task.q + task.cones.project(-task.q)
    run.offer(task.verify(*point), point, "trivial")


def is_exact(run: Run) -> bool:
    return run.best is not None and run.best.error <= run.tol


def finish(
    engine: Engine, run: Run, z: Vector, steps: int = _POLISH_STEPS, sharpness: float = SHARPNESS
) -> None:
    """Polish from x − s = z while that helps. The run keeps the result only if it is better."""
    iterates, least, setbacks = polish(engine.model, z, steps, sharpness), math.inf, 0
    while (step := engine.advance(run, "newton", iterates)) is not None:
        answer = engine.judge(run, "newton", step.x, step.s)
        if answer is run.best and answer.error <= max(_POLISHED * run.tol, _ROUNDING):
            return
        if not answer.error < least / 2:
            setbacks += 1
            if setbacks > 1 or least <= run.tol:
                return
        least = min(least, answer.error)


def descend(engine: Engine, run: Run, method: str, steps: Iterator[Step]) -> None:
    """A fast method, with the exact finish."""
    goals = [share * run.tol for share in _GOALS]
    if engine.task.wants_exact_finish and engine.task.layout.is_polyhedral and run.tol < _EARLY:
        goals.insert(0, _EARLY)
    _alternate(engine, run, method, steps, goals, eager=False)


def persist(engine: Engine, run: Run, method: str, steps: Iterator[Step]) -> None:
    """A slow method, with the finish tried whenever it has come a little nearer."""
    goals = (max(_FIRST_TRY * _NEXT_TRY**k, run.tol) for k in range(_MAX_TRIES))
    _alternate(engine, run, method, steps, goals, eager=True)


def _alternate(
    engine: Engine,
    run: Run,
    method: str,
    steps: Iterator[Step],
    goals: Iterable[float],
    eager: bool,
) -> None:
    cones = engine.model.cones
    for goal in goals:
        reached, step = engine.follow(run, method, steps, goal, eager)
        if step is None or run.proof is not None:
            return
        if run.solved and not engine.task.wants_exact_finish:
            return
        if not reached:
            break
        scaling = cones.save()
        finish(engine, run, step.x - step.s, sharpness=_BLUNT if eager else SHARPNESS)
        if is_exact(run):
            return
        cones.restore(scaling)
    if run.best is not None and run.best.residual <= _NEAR and run.method == method:
        z = best_difference(engine, run)
        for sharpness in (SHARPNESS, _BLUNT):
            if not is_exact(run):
                finish(engine, run, z, sharpness=sharpness)


def best_difference(engine: Engine, run: Run) -> Vector:
    assert run.best_point is not None
    x, s = engine.scaled(*run.best_point)
    return x - s


def cold_start(engine: Engine, run: Run) -> None:
    if engine.model.cones.rank:
        descend(engine, run, "adaptive", adaptive(engine.model))
    else:  # only free variables: a linear system
        finish(engine, run, np.zeros(engine.model.q.size))


def far_start(engine: Engine, run: Run, inflation: float) -> None:
    """For a solution far larger than the data suggest."""
    if engine.model.cones.rank:
        pair = starting_pair(engine.model, inflation)
        descend(engine, run, "adaptive", adaptive(engine.model, pair))


def embed(engine: Engine, run: Run) -> None:
    descend(engine, run, "homogeneous", homogeneous(engine.embedding()))


def smooth(engine: Engine, run: Run, z: Vector, mu: float) -> None:
    descend(engine, run, "smoothing", smoothing(engine.model, z, mu))


def pivot(engine: Engine, run: Run, covering: Vector) -> None:
    _, last = engine.follow(run, "pivoting", pivoting(engine.model, covering), 0.0, eager=True)
    if last is not None and not run.solved:
        finish(engine, run, last.x - last.s)


def warm_start(engine: Engine, run: Run, z: Vector, s: Vector) -> None:
    """From a nearby problem's solution: Newton steps, then a re-centred interior start."""
    model, cones = engine.model, engine.model.cones
    x, s = engine.scaled(z, s)
    if engine.judge(run, "start", x, s).error <= _POLISHED * run.tol:
        return
    finish(engine, run, x - s, _WARM_STEPS)
    if run.solved or not cones.rank:
        return
    # On the central path, as far from the boundary as the old answer is from solving this problem.
    mu = max(max_abs(model.residual(x, s)), _LEAST_WARM_MU)
    centred = cones.project(x - s, mu)
    pair = cones.start(centred, centred - (x - s))
    if pair is not None:
        descend(engine, run, "adaptive", adaptive(model, pair))
