"""Finds the point to differentiate: an exact solution, or one with x ∘ s = μe and s = F(x).

The unknown is z = x − s, as in `polish.pyx`. Every z stands for a pair with x ∘ s = μe, so the
search can start from a solution, although that lies on the boundary of the cones.
"""

import math
from typing import NamedTuple

import numpy as np

from conelcp._base.precision import ROUNDING
from conelcp._base.types import Vector
from conelcp._cones.projection_jacobian import Bend
from conelcp._derivatives.linearisation import Linearisation
from conelcp._linalg.vectors import max_abs
from conelcp._methods.equations import Equations
from conelcp._methods.newton import damped, split

# An eigenvalue of x − s below this, in balanced units, is a kink of the projection.
KINK = 1e-10
# A point is exact if its residual is at most this share of it.
_EXACT = 100 * ROUNDING
_MAX_STEPS = 50
_DAMPING, _LEAST_DAMPING = 1e-2, 1e-10
# A Newton step that changes each block by less than this share of it is the last.
_LAST_STEP = 1e-8
# Where one leap fails, μ is approached from this many tenfold levels away.
_LEVELS = 8
# The central path is joined at these μ, for this many steps, to leave the edge of the solutions.
_INNER_MUS = (1e-14, 1e-10)
_INNER_STEPS = 12


class Settled(NamedTuple):
    z: Vector
    error: float
    has_converged: bool


def is_exact(problem: Equations, z: Vector, mu: float) -> bool:
    return _error(problem, z, mu) <= _EXACT


def count_kinks(problem: Equations, z: Vector) -> int:
    return int((np.abs(problem.cones.eigenvalues(z)) <= KINK).sum())


def inner_solution(problem: Equations, z: Vector) -> Vector | None:
    """An exact solution with as few kinks as any, from a z near one. None if none is found.

    On the edge of a set of solutions a variable and its slack vanish together, but not within it.
    The central path leads there. It also tells rightly which constraints are nearly active.
    """
    best, fewest = None, math.inf
    for mu in (0, *_INNER_MUS):
        start = _settled(problem, z, mu, _INNER_STEPS).z if mu else z
        point = _settled(problem, start, 0, _MAX_STEPS)
        if point.error <= _EXACT and (kinks := count_kinks(problem, point.z)) < fewest:
            best, fewest = point.z, kinks
            if mu or not kinks:
                break
    return best


def central_point(problem: Equations, z: Vector, mu: float) -> Vector | None:
    """x − s on the central path, from the x − s of a solution. None if no such point is found."""
    factors = 10.0 ** np.arange(_LEVELS, -1, -1)
    # A solution that is not unique may be far from the end of the path, which is then best joined
    # higher up. If F is not monotone, the path may exist only near the solution.
    from_above = [level for level in mu * factors if level <= max(1, 100 * mu)]
    for levels in ([mu], from_above, mu / factors):
        point = Settled(z, math.inf, True)
        for level in levels:
            if point.has_converged:
                point = _settled(problem, point.z, level, _MAX_STEPS)
        if point.has_converged:
            return point.z
    return None


def _error(problem: Equations, z: Vector, mu: float) -> float:
    return max_abs(split(problem, z, mu).residual) / max(max_abs(z), 1)


def _settled(problem: Equations, z: Vector, mu: float, steps: int) -> Settled:
    """Damped Newton steps from z to the path at this μ, or to a solution if it is zero."""
    bend, layout = Bend(mu), problem.cones.layout
    for _ in range(steps):
        if _error(problem, z, mu) <= ROUNDING / 10:
            return Settled(z, 0, True)
        _, s, residual, error = split(problem, z, mu)
        # Damping in proportion to the error keeps the step short along other solutions.
        damping = max(_DAMPING * _error(problem, z, mu), _LEAST_DAMPING)
        change, is_met = Linearisation.of(problem, z, s, bend).solve(residual, None, damping)
        sizes = layout.block_maxima(np.abs(z)) + math.sqrt(mu)
        if mu and is_met and (np.abs(change) <= _LAST_STEP * sizes).all():
            return Settled(z + change, _error(problem, z + change, mu), True)
        if (alpha := damped(problem, z, change, mu, error)) == 0:
            return Settled(z, _error(problem, z, mu), is_exact(problem, z, mu))
        z = z + alpha * change
    return Settled(z, _error(problem, z, mu), False)
