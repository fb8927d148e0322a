"""Scales the prices of a model without a numeraire back to the level at which they started.

Such a model is homogeneous: multiplying its prices and incomes by one factor gives another
solution. So the Jacobian there has a null vector, which is x on those variables and 0 on the rest.
"""

import numpy as np

from conelcp._methods.nonlinear.scale import Scale, typical_values
from conelcp._methods.nonlinear.step_system import StepSystem
from conelcp._problems.nonlinear import Evaluation

# A level within this factor of the start's is left as it is.
_NEAR_LEVEL = 1.5
# The null vector must have that form to this share of each unit.
_MISFIT = 0.3
# The scaled point must be a solution to this scaled error.
_STILL_SOLVED = 1e-4


def at_level_of(start: Evaluation, solution: Evaluation, system: StepSystem) -> Evaluation | None:
    """Nearly a solution at the start's level, or None if there is no other level to move to.

    `system` holds the factors of a Newton step at the solution, or near it.
    """
    x, units = solution.x, typical_values(solution)
    null = system.least_resisted(x)
    pivot = np.abs(np.where((np.abs(x) >= units) & (units > 0), null / x, 0)).argmax()
    null *= x[pivot] / null[pivot]
    is_price = np.abs(null - x) < np.abs(null)
    if not (np.abs(null - x * is_price) <= _MISFIT * units).all():
        return None
    ratios = (start.x / x)[is_price & (start.x * x > 0)]
    if not ratios.size or 1 / _NEAR_LEVEL < (factor := np.median(ratios)) < _NEAR_LEVEL:
        return None
    scaled = solution.problem.evaluate(np.where(is_price, factor * x, x))
    if scaled is None or not scaled.has_matrix:
        return None
    is_solved = Scale(scaled, typical_values(scaled)).errors(scaled)[1] <= _STILL_SOLVED
    return scaled if is_solved else None
