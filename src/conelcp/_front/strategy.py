"""Which stages a solve runs, and in what order. docs/choosing.md tells the same in words."""

import contextlib
import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import islice

import numpy as np

from conelcp._base.records import Status
from conelcp._base.types import Indices, Vector
from conelcp._cones.base import FREE
from conelcp._front import stages
from conelcp._front.complementarity import ConeTask
from conelcp._front.engine import Engine
from conelcp._front.feasibility import refute_complementarity, refute_program
from conelcp._front.program import ProgramTask
from conelcp._front.run import OutOfBudget, Run
from conelcp._front.splitting import triangular_parts
from conelcp._linalg.csr import submatrix
from conelcp._linalg.matrices import is_monotone
from conelcp._linalg.threads import threads_for
from conelcp._methods import pivoting
from conelcp._methods.wide import Parameters, wide

# A balanced matrix whose symmetric part is indefinite by less than this counts as monotone.
MONOTONE_SHIFT = 1e-9
# The paper's method as a fallback: a wide neighbourhood, and a bound on its iterations.
_WIDE, _WIDE_ITERATIONS = Parameters(tau=0.05), 200
# Random starts and covering vectors: many for a small problem, where they cost nothing.
_MAX_RESTARTS, _RESTART_WORK = 30, 2e7
# Starts this many times the usual size, for a solution far larger than the data.
_FAR_STARTS = (1e3, 1e6)

Stage = Callable[[], None]
Plan = Callable[[Engine, Run], Iterator[Stage]]
Start = tuple[Vector, Vector] | None


def execute(
    plan: Plan, engine: Engine, run: Run, start: Start = None, try_origin: bool = True
) -> None:
    """Run a plan's stages until the problem is decided."""
    work = engine.model.newton.factors.flops + engine.model.cones.flops
    with threads_for(work):
        with contextlib.suppress(OutOfBudget):
            if try_origin and (engine.task.scale == 0 or not engine.task.is_linear):
                stages.judge_origin(engine, run)
            if start is not None and not run.decided:
                stages.warm_start(engine, run, *start)
                if not run.decided:
                    engine.refresh()
            for stage in () if run.decided else plan(engine, run):
                stage()
                if run.decided:
                    break
        if run.best is None or run.best.residual == math.inf or (try_origin and not run.solved):
            stages.judge_origin(engine, run)


def program_plan(engine: Engine, run: Run) -> Iterator[Stage]:
    run.advice = "The program may lack an interior point or an attained optimum; check its model."
    task = engine.task
    assert isinstance(task, ProgramTask)
    for stage in (stages.cold_start, stages.embed):
        yield partial(_on_program, task, run, partial(stage, engine, run))
    if not (run.nearly_solved or engine.model.newton.schur_algebras):
        yield partial(refute_program, task, run)
    for inflation in _FAR_STARTS:
        engine.refresh()
        yield partial(_on_program, task, run, partial(stages.far_start, engine, run, inflation))


def _on_program(task: ProgramTask, run: Run, stage: Stage) -> None:
    """Run a stage. A ray that it finds makes the program unbounded only if it is feasible."""
    stage()
    if run.proof is None or run.proof.status != Status.UNBOUNDED:
        return
    ray, run.proof, branch = run.proof, None, run.branch()
    execute(program_plan, Engine(task.constraints_only()), branch)
    run.proof = ray if branch.solved else branch.proof
    if run.proof is None:
        run.check_budget()


def complementarity_plan(engine: Engine, run: Run) -> Iterator[Stage]:
    task, newton = engine.task, engine.model.newton
    # The test costs a factorisation, which most problems never need.
    test_monotone = cache(lambda: is_monotone(newton.matrix, MONOTONE_SHIFT))
    parts = [] if newton.symmetric else triangular_parts(task.matrix, task.layout)
    if len(parts) > 1 and not test_monotone():
        yield partial(_solve_in_parts, engine, run, parts)
    yield partial(stages.cold_start, engine, run)
    task.is_monotone = test_monotone()
    if task.is_monotone:
        run.advice = (
            "M is monotone, so the problem is probably on the edge of infeasibility, or its "
            "solution is far larger than its data. Adding a small multiple of I to M helps both."
        )
        yield from monotone_fallbacks(engine, run)
        return
    run.advice = (
        "M is not monotone, so there may be no solution, or one that no method here can find. "
        "Run conelcp.check on the problem, and try a start x0 near where you expect a solution."
    )
    # Scaling rows and columns apart keeps the solutions, and can make M monotone.
    rescaled = Engine(task, two_sided=True)
    if rescaled.model.cones.rank:
        steps = islice(wide(rescaled.model, _WIDE, None), _WIDE_ITERATIONS)
        yield partial(stages.descend, rescaled, run, "wide", steps)
        yield partial(stages.cold_start, rescaled, run)
    yield partial(refute_complementarity, task, run)
    work = rescaled.model.newton.factors.flops + 1
    yield from _general_methods(rescaled, run, int(np.clip(_RESTART_WORK / work, 2, _MAX_RESTARTS)))


def monotone_fallbacks(engine: Engine, run: Run) -> Iterator[Stage]:
    yield partial(stages.embed, engine, run)
    if not run.nearly_solved:
        yield partial(refute_complementarity, engine.task, run)
    yield partial(stages.far_start, engine, run, _FAR_STARTS[0])
    yield from _general_methods(engine, run, restarts=1)


def _general_methods(engine: Engine, run: Run, restarts: int) -> Iterator[Stage]:
    """Pivoting and smoothing, which ask nothing of M, from the usual start and then random ones."""
    layout, n = engine.task.layout, engine.task.q.size
    can_pivot = layout.is_polyhedral and n + np.sum(layout.kinds == FREE) <= pivoting.MAX_SIZE
    random = np.random.default_rng(0)
    for attempt in range(restarts):
        if can_pivot:
            covering = random.uniform(0.01, 1, n) if attempt > 1 else np.ones(n)
            if attempt == 1:  # the usual covering vector, in the problem's own units
                covering = engine.rows / engine.rows.max()
            yield partial(stages.pivot, engine, run, covering)
        z = random.standard_normal(n) * 10 ** random.uniform(-1, 2) if attempt else np.zeros(n)
        yield partial(
            stages.smooth, engine, run, z, 10 ** random.uniform(-4, 0) if attempt else 1.0
        )


def _solve_in_parts(engine: Engine, run: Run, parts: list[Indices]) -> None:
    """Success solves the whole. Failure proves nothing: an earlier part may have other answers."""
    task = engine.task
    z, everything = np.zeros(task.q.size), np.arange(task.q.size)
    for part in parts:
        run.check_budget()
        rows = submatrix(task.matrix, part, everything)
        matrix = submatrix(rows, np.arange(part.size), part)
        subtask = ConeTask(matrix, rows.dot(z) + task.q[part], task.layout.take(part))
        if not np.isfinite(subtask.q).all():
            return
        if subtask.scale == 0:
            continue
        subengine, branch = Engine(subtask), run.branch()
        # A part is often a single variable, which one Newton step solves.
        stages.finish(subengine, branch, -subengine.model.q, 2)
        if not stages.is_exact(branch):
            execute(complementarity_plan, subengine, branch)
        if not branch.solved or branch.best_point is None:
            return
        z[part] = branch.best_point[0]
    s = task.matrix.dot(z) + task.q
    engine.judge(
        run, "split", *engine.scaled(z, np.where(np.abs(s) * task.units**2 > np.abs(z), s, 0))
    )
