"""Time steps of simulated scenes, beside the solvers of MuJoCo and Pinocchio.

The scenes are `cases/scenes.py`, and the saved steps `cases/steps`, beside the problem sets.
"""

import math
import runpy
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from threadpoolctl import threadpool_limits

import conelcp
from conelcp.contact import FrictionProblem, FrictionSolver, GlobalFrictionProblem
from harness import Table, best_time
from testbed.recheck import friction_error

NAMES = ("stack", "stack1e4", "humanoid", "gripper", "bin100")
# Each run has its own seed, and corrects this share of its errors in a step.
RUNS = [(seed, 0.2 * (seed % 2)) for seed in range(10, 20)]
TOL, PEER_TOL, SECONDS = 1e-8, 1e-6, 5.0
# The number of a scene's steps, evenly spaced, on which a peer is timed.
MUJOCO_STEPS, PINOCCHIO_STEPS, PINOCCHIO_STEPS_ON_A_BIN = 100, 40, 5
Scene = Callable[..., Iterator[Any]]


class Posed(NamedTuple):
    problem: GlobalFrictionProblem
    ids: Any


def _posed(step: Any, f: Any, w: Any, unit: float, compliance: Any = None) -> Posed:
    """`unit` turns a force into an unknown: it is 1, or the time step."""
    data, rows, loss = step.data, step.ne + step.nf + step.nl, unit * step.loss
    lower = np.concatenate([np.full(step.ne, -np.inf), -loss, np.zeros(step.nl)])
    upper = np.concatenate([np.full(step.ne, np.inf), loss, np.full(step.nl, np.inf)])
    geoms = data.contact.geom[data.contact.efc_address >= 0] @ [step.model.ngeom, 1]
    ids = np.append(data.efc_id[:rows] * 8 + data.efc_type[:rows], geoms)
    given = {"lower": lower, "upper": upper, "compliance": compliance}
    return Posed(GlobalFrictionProblem(step.M, step.J.T, f, w, step.mu, **given), ids)


def _rigid(step: Any) -> Posed:
    return _posed(step, step.M @ step.v_free, step.w, step.h)


def _soft(step: Any) -> Posed:
    """MuJoCo's own problem, in forces and accelerations."""
    return _posed(step, step.data.qfrc_smooth.copy(), -step.data.efc_aref, 1.0, step.R)


def _local(problem: Any) -> FrictionProblem:
    image = np.linalg.solve(problem.M.toarray(), problem.H.toarray())
    W, q = problem.H.T @ image, image.T @ problem.f + problem.w
    rows = {"lower": problem.lower, "upper": problem.upper}
    return FrictionProblem(sp.csr_array((W + W.T) / 2), q, problem.mu, **rows)


def _passes(problem: Any, law: str, r: Any) -> bool:
    return friction_error(problem, r, law) <= PEER_TOL


def _replayed(sequence: list[Posed], repeats: int, **options: Any) -> Any:
    """Each step's least processor time, over several runs through the whole sequence."""
    seconds = np.full(len(sequence), math.inf)
    for _ in range(repeats):
        solver = FrictionSolver(**options)
        for index, (problem, ids) in enumerate(sequence):
            started = time.thread_time()
            result = solver.solve(problem, ids)
            taken = time.thread_time() - started
            if result.status == "solved":
                seconds[index] = min(seconds[index], taken)
    return seconds


def _hurried(sequence: list[Posed]) -> float:
    """The longest processor time of a step that is given a millisecond."""
    solver, longest = FrictionSolver(time_limit=1e-3), 0.0
    for posed in sequence:
        started = time.thread_time()
        solver.solve(*posed)
        longest = max(longest, time.thread_time() - started)
    return longest


def _driven(scene: Scene, seed: int, erp: float) -> tuple[list[Posed], int]:
    """The problems of a scene that our forces move, and how many answers pass the re-check."""
    solver, sequence, passed = FrictionSolver(time_limit=SECONDS), [], 0
    for step in scene(seed, driven=True, erp=erp):
        sequence.append(posed := _rigid(step))
        result = solver.solve(*posed)
        step.impulse, error = result.r, friction_error(posed.problem, result.r, "coulomb")
        passed += result.status == "solved" and error <= TOL
    return sequence, passed


def _over_mujoco(scene: Scene, length: int) -> float:
    """Each solver repeats a step from its answer to the one before, and keeps its best time."""
    from testbed.peers.simulators import REPEATS, mujoco_seconds

    solver, before, times = FrictionSolver("convex", tol=PEER_TOL), None, []
    for step in scene(RUNS[0][0]):
        posed = _soft(step)
        if before and step.index % (length // MUJOCO_STEPS) == 0 and step.data.nefc:
            passes, ours = partial(_passes, posed.problem, "convex"), math.inf
            for _ in range(REPEATS):
                solver.solve(*before)
                started = time.thread_time()
                result = solver.solve(*posed)
                ours = min(ours, time.thread_time() - started)
            theirs = mujoco_seconds(step.model, step.data, passes)
            times.append((ours if passes(result.r) else math.inf, theirs))
        solver.solve(*(before := posed))
    return float(np.divide(*np.median(times, axis=0)))


def _over_pinocchio(sequence: list[Posed], count: int) -> float:
    """All start from the same forces. A peer that fails is charged only the time it took."""
    from testbed.peers.simulators import pinocchio_seconds

    chosen = ((np.arange(count) + 0.5) * len(sequence) / count).astype(int)
    solver, theirs = FrictionSolver(tol=PEER_TOL), {}
    for index, (problem, ids) in enumerate(sequence):
        start = solver.solve(problem, ids, max_iter=0).r
        solver.solve(problem, ids)
        if index in chosen and start.size:
            local, passes = _local(problem), partial(_passes, problem, "coulomb")
            theirs[index] = [pinocchio_seconds(m, local, start, passes) for m in ("ADMM", "PGS")]
    ours = _replayed(sequence, 2, tol=PEER_TOL)[list(theirs)]
    return float(np.median(ours) / np.median(list(theirs.values()), axis=0).min())


def _measured(name: str, scene: Scene) -> dict[str, Any]:
    runs = [_driven(scene, seed, erp) for seed, erp in RUNS]
    first = runs[0][0]
    seconds = np.concatenate([_replayed(sequence, 3) for sequence, _ in runs])
    count = PINOCCHIO_STEPS_ON_A_BIN if name == "bin100" else PINOCCHIO_STEPS
    return {
        "scene": name,
        "contacts": int(np.median([np.size(problem.mu) for problem, _ in first])),
        "steps": seconds.size,
        "solved": sum(passed for _, passed in runs),
        "median, ms": 1e3 * np.median(seconds),
        "99th percentile over median": np.percentile(seconds, 99) / np.median(seconds),
        "longest at a limit of 1 ms": 1e3 * min(_hurried(first) for _ in range(3)),
        "over MuJoCo": _over_mujoco(scene, len(first)),
        "over Pinocchio": _over_pinocchio(first, count),
    }


def scenes(data: Path) -> Table:
    table, source = Table("scenes"), data.parent / "cases" / "scenes.py"
    if not source.is_file():
        table.figures["skipped"] = f"there is no {source}"
        return table
    steps = runpy.run_path(str(source))["steps"]
    with threadpool_limits(1):
        for name in NAMES:
            table.add(**_measured(name, partial(steps, name)))
    over_pinocchio = np.exp(np.log(table.column("over Pinocchio")).mean())
    table.figures = {
        "steps solved": f"{sum(table.column('solved'))} of {sum(table.column('steps'))}",
        "time over Pinocchio's, geometric mean": f"{over_pinocchio:#.2g}",
    }
    return table


def hard_steps(data: Path) -> Table:
    """Saved time steps, solved without a start."""
    table = Table("hard_steps")
    for path in sorted(data.parent.glob("cases/steps/*.conelcp")):
        problem, seconds = conelcp.read(path), {}
        for law in ("convex", "coulomb"):
            with threadpool_limits(1):
                taken, result = best_time(partial(problem.solve, law=law, time_limit=60.0))
            seconds[law] = taken if friction_error(problem, result.r, law) <= TOL else math.inf
        ratio = seconds["coulomb"] / seconds["convex"]
        table.add(problem=path.stem, contacts=problem.mu.size, **seconds, ratio=ratio)
    return table
