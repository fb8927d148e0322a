"""MuJoCo's and Pinocchio's contact solvers, each at the loosest tolerance that passes a check."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from testbed.problems.generators import Array

REPEATS = 3
PINOCCHIO_ITERATIONS = 2000
Check = Callable[[Array], bool]


def _seconds(call: Callable[..., Any], *arguments: Any) -> float:
    started = time.thread_time()
    call(*arguments)
    return time.thread_time() - started


def mujoco_seconds(model: Any, data: Any, passes: Check) -> float:
    """Its Newton solver, from the last step's accelerations. `mj_forward` must have run."""
    import mujoco

    start, usual = data.qacc_warmstart.copy(), model.opt.tolerance

    def once() -> float:
        seconds = _seconds(mujoco.mj_fwdConstraint, model, data)
        data.qacc_warmstart[:] = start
        return seconds

    try:
        for model.opt.tolerance in 10.0 ** np.arange(-6, -21, -2):
            seconds = once()
            if passes(data.efc_force.copy()):
                return min(seconds, *(once() for _ in range(REPEATS - 1)))
        return math.inf
    finally:
        model.opt.tolerance = usual


def _constraints(problem: Any) -> tuple[Any, Any]:
    """Bounded rows are given as the dry friction of a chain of joints."""
    import pinocchio as pin

    chain, models = pin.Model(), pin.StdVec_ConstraintModel()
    joints, datas = pin.StdVec_Index(), pin.StdVec_ConstraintData()
    for number in range(len(problem.lower)):
        joints.append(chain.addJoint(0, pin.JointModelRX(), pin.SE3.Identity(), str(number)))
    if len(joints):
        bounds = (np.clip(bound, -1e100, 1e100) for bound in (problem.lower, problem.upper))
        rows = pin.JointFrictionConstraintModel(chain, joints, *bounds)
        rows.setTimeStep(1.0)
        models.append(pin.ConstraintModel(rows))
    for mu in problem.mu:
        contact = pin.PointContactConstraintModel(chain)
        contact.setFriction(mu)
        models.append(pin.ConstraintModel(contact))
    for model in models:
        datas.append(model.createData())
    return models, datas


def pinocchio_seconds(method: str, problem: Any, start: Array, passes: Check) -> float:
    """The time of "ADMM" or "PGS" on a local problem, to an answer that passes or to its limit.

    Forming W and the constraints is not timed.
    """
    import pinocchio as pin

    rows, order = len(problem.lower), np.arange(start.size)
    order[rows:] = np.roll(order[rows:].reshape(-1, 3), -1, axis=1).ravel()  # the normal goes last
    W, q = np.asfortranarray(problem.W.toarray()[np.ix_(order, order)]), problem.q[order]
    constraints, solver = _constraints(problem), getattr(pin, f"{method}ConstraintSolver")(q.size)
    settings, r = getattr(pin, f"{method}SolverSettings")(), np.empty(q.size)
    settings.max_iterations = PINOCCHIO_ITERATIONS

    def once() -> tuple[float, bool]:
        result, operator = getattr(pin, f"{method}SolverResult")(), pin.DelassusOperatorDense(W)
        result.setConstraintImpulseGuess(start[order])
        seconds = _seconds(solver.solve, operator, q, *constraints, settings, result)
        r[order] = result.retrieveConstraintImpulses()
        return seconds, result.iterations >= PINOCCHIO_ITERATIONS

    for tolerance in np.linalg.norm(q) * 10.0 ** np.arange(-6, -15, -1):
        settings.absolute_feasibility_tol = settings.absolute_complementarity_tol = tolerance
        settings.relative_feasibility_tol = settings.relative_complementarity_tol = 1e-16
        seconds, is_exhausted = once()
        if passes(r):
            return min(seconds, once()[0])
        if is_exhausted:
            break
    return seconds
