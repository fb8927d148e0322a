"""Scales a task, runs methods on it, and hands their iterates to its verifier."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from conelcp._base.records import Iteration
from conelcp._base.types import Vector
from conelcp._cones.algebra import SearchDirection
from conelcp._cones.base import NONNEG, Layout
from conelcp._front.run import Run
from conelcp._front.task import Answer, Task, stronger
from conelcp._linalg.balance import balance
from conelcp._linalg.csr import Csr
from conelcp._linalg.matrices import same_pattern
from conelcp._linalg.vectors import dot, max_abs
from conelcp._methods.homogeneous import HomogeneousEmbedding, bordered
from conelcp._methods.problem import Step
from conelcp._newton.system import NewtonSystem

# An inequality whose slack at z = 0 is this many times the violation is scaled down to that.
_FAR = 1e4
# Iterates are verified once the last verified residual, scaled by μ, is this near the goal.
_WORTH_VERIFYING = 10.0
# The residual per unit of μ until one is verified: hopeful, unless the goal is only a milestone.
_FIRST_GUESS = (1e-3, 10.0)
# A method is stuck once μ has fallen by this factor while a small residual has not halved.
_OUTRUN, _STUCK_BELOW = 1e-3, 1e-3
# An iterate this large is tried as a certificate.
_DIVERGED = 1e6


class Engine:
    """Keeps the Newton system of a task, and of later tasks with the same pattern."""

    def __init__(
        self, task: Task, direction: SearchDirection = SearchDirection.NT, two_sided: bool = False
    ) -> None:
        self._direction, self._two_sided = direction, two_sided
        self._newton: NewtonSystem | None = None
        self.load(task)

    @staticmethod
    def reusing(engine: "Engine | None", task: Task) -> "Engine":
        if engine is None:
            return Engine(task)
        engine.load(task)
        return engine

    def load(self, task: Task) -> None:
        rows, columns = self._scaling(task)
        newton = self._newton
        if newton is None or not self._fits(newton, task, rows, columns):
            newton = self._new_system(task, task.matrix.scaled(rows, columns), task.layout)
        self.task, self._newton, self._balance = task, newton, (rows, columns)
        scale = max_abs(task.cones.project(-rows * task.q)) if self._two_sided else task.scale
        scale = float(np.ldexp(1.0, math.frexp(scale)[1]))  # a power of two scales exactly
        # The methods see z / columns and s · rows.
        self.rows, self.columns = rows / scale, columns * scale
        self._mu_unit = scale * scale
        self.model = task.model(newton, self.rows, self.columns)

    def refresh(self) -> None:
        """Forget whatever earlier tasks and attempts have left behind."""
        self._newton = None
        self.load(self.task.renewed())

    def _scaling(self, task: Task) -> tuple[Vector, Vector]:
        if self._two_sided:
            return balance(task.matrix, task.q, task.layout.heads, True)
        units = task.units
        slack = units * task.q / (_FAR * task.scale or math.inf)
        if max_abs(slack) > 1:
            far = (slack > 1) & (task.layout.kinds == NONNEG)
            units = units.copy()
            units[far] = np.ldexp(units[far], -np.frexp(slack[far])[1])
        return units, units

    def _fits(self, newton: NewtonSystem, task: Task, rows: Vector, columns: Vector) -> bool:
        old = self.task
        if task.layout is not old.layout and not (
            np.array_equal(task.layout.kinds, old.layout.kinds)
            and np.array_equal(task.layout.heads, old.layout.heads)
        ):
            return False
        if task.matrix is old.matrix and np.array_equal(rows, self._balance[0]):
            return True
        return same_pattern(task.matrix, old.matrix) and newton.update(
            task.matrix.scaled(rows, columns).data
        )

    def _new_system(self, task: Task, matrix: Csr, layout: Layout) -> NewtonSystem:
        newton = NewtonSystem(matrix, layout, self._direction, task.is_linear)
        newton.may_pivot = not task.is_monotone
        return newton

    def embedding(self) -> HomogeneousEmbedding:
        matrix, layout = bordered(self.model.newton.matrix, self.task.layout)
        return HomogeneousEmbedding(self._new_system(self.task, matrix, layout), self.model.q)

    def scaled(self, z: Vector, s: Vector) -> tuple[Vector, Vector]:
        return z / self.columns, s * self.rows

    def unscaled(self, z: Vector, s: Vector) -> tuple[Vector, Vector]:
        return z * self.columns, s / self.rows

    def judge(self, run: Run, method: str, z: Vector, s: Vector) -> Answer:
        """Verify a scaled point and offer it to the run."""
        point = self.unscaled(z, s)
        answer = self.task.verify(*point)
        run.offer(answer, point, method)
        return answer

    def advance(self, run: Run, method: str, steps: Iterator[Step]) -> Step | None:
        """Take one step, within the run's limits, and record it."""
        run.check_budget()
        step = next(steps, None)
        if step is not None:
            residual = step.residual / self.rows
            norm = math.sqrt(dot(residual, residual))
            mu = step.mu * self._mu_unit
            iteration = Iteration(mu, norm, step.alpha, step.delta, step.kappa, method)
            run.record(iteration)
            if run.callback:
                x, s = self.task.user_pair(*self.unscaled(step.x, step.s))
                run.callback(dataclasses.replace(iteration, x=x, s=s))
        return step

    def follow(
        self, run: Run, method: str, steps: Iterator[Step], goal: float, eager: bool = False
    ) -> tuple[bool, Step | None]:
        """Step until the verified residual is within `goal`, a certificate is final, or the
        method ends. Returns whether the goal was reached, and the last step.

        Unless `eager`, verification waits until μ suggests that it could succeed.
        """
        last = unverified = proof = None
        per_mu, mark, mark_mu = 0.0, math.inf, 0.0
        try:
            while (step := self.advance(run, method, steps)) is not None:
                if last is None and not eager:
                    per_mu = _FIRST_GUESS[goal > run.tol] / max(step.mu, 1)
                last = unverified = step
                if step.mu * per_mu <= _WORTH_VERIFYING * goal or step.alpha < 0.1:
                    residual, unverified = self.judge(run, method, step.x, step.s).residual, None
                    if residual <= goal:
                        return True, step
                    if residual < mark / 2 or step.points_to_ray:
                        mark, mark_mu = residual, step.mu
                    elif step.mu < _OUTRUN * mark_mu and mark < _STUCK_BELOW and not eager:
                        break
                    if not eager and step.mu > 0:
                        per_mu = min(residual, 1) / step.mu
                if not run.solved and (step.points_to_ray or max_abs(step.x) > _DIVERGED):
                    proof = stronger(proof, self.task.refute(step.x * self.columns))
                    if proof is not None and proof.is_final:
                        run.proof, run.method = proof, method
                        return False, step
            # A solution too large to reach looks infeasible for a while, but not to the end.
            if proof is not None and last is not None and last.points_to_ray:
                run.proof, run.method = proof, method
            return False, last
        finally:
            if unverified is not None:
                self.judge(run, method, unverified.x, unverified.s)
