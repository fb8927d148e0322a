"""What the interior-point method adds to the Jacobian's diagonal, so that its steps are of use."""

import numpy as np

from conelcp._base.types import Vector
from conelcp._methods.nonlinear.active_set import LEAST_DAMPING
from conelcp._methods.nonlinear.barrier import Barrier
from conelcp._methods.nonlinear.optimality import variable_roles
from conelcp._methods.nonlinear.scale import Scale
from conelcp._methods.nonlinear.step_system import StepSystem
from conelcp._problems.nonlinear import Evaluation

# The damping is a share of the error. It is the first of these, at least the second after a blocked
# step, and at most the third.
_USUAL_DAMPING = 1e-4
_RAISED_DAMPING = 1e-2
_MOST_DAMPING = 10.0
# The convexification starts from this share of the stiffness, and is raised at most so many times.
_FIRST_CONVEXIFICATION = 1e-4
_MAX_RAISES = 12
# Both change by this factor.
_CHANGE = 4.0
# A step below the first length is short, and one below the second is blocked.
_SHORT = 0.15
_BLOCKED = 0.05


class Shifts:
    """*Damping* shortens the step in every variable, as a proximal term does.

    *Convexification* is for optimality conditions that are not convex. It raises the decisions'
    entries until the pivots have the signs that they have at a minimum, as Ipopt does (Wächter
    and Biegler, 2006). Otherwise the steps would head for a saddle, and stall where that ends.
    """

    def __init__(self, barrier: Barrier, scale: Scale, system: StepSystem) -> None:
        self._barrier, self._scale, self._system = barrier, scale, system
        self._damping, self.convexification = _USUAL_DAMPING, 0.0
        self._roles: Vector | None = None

    def factor(self, point: Evaluation, error: float) -> None:
        damped = self._barrier.diagonal(max(self._damping * error, LEAST_DAMPING))
        for _ in range(_MAX_RAISES):
            diagonal = damped
            if self.convexification and self._roles is not None:
                diagonal = damped + self.convexification * self._scale.stiffness * (self._roles > 0)
            self._system.factor(point.matrix, diagonal, self._scale)
            if not self._curves_down(point):
                return
            self.convexification = max(_CHANGE * self.convexification, _FIRST_CONVEXIFICATION)
            # The steps now descend on a barrier function, which must not change under them.
            self._barrier.keeps_weights = True

    def _curves_down(self, point: Evaluation) -> bool:
        """By Sylvester's law of inertia, negative pivots at a minimum pair off between roles."""
        negative = self._system.negative_pivots()
        if not negative.size:
            return False
        if self._roles is None:
            region = point.problem.region
            self._roles = variable_roles(point.matrix, region.lower, region.upper)
        return bool(np.sum(self._roles[negative]) > 0)

    def after_step(self, alpha: float) -> None:
        if alpha < _BLOCKED:
            self._damping = min(max(_CHANGE * self._damping, _RAISED_DAMPING), _MOST_DAMPING)
        else:
            self._damping = max(self._damping / _CHANGE, _USUAL_DAMPING)
        if alpha < _SHORT:
            self.convexification *= 2  # it was barely enough, and left the matrix nearly singular
        elif self.convexification < _FIRST_CONVEXIFICATION / _CHANGE:
            self.convexification = 0.0
        else:
            self.convexification /= _CHANGE

    def after_failure(self) -> None:
        self._damping = max(_CHANGE * self._damping, _RAISED_DAMPING) * _CHANGE
