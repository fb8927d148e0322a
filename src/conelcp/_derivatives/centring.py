"""Finds the point of the central path at a given μ: x ∘ s = μe with s = F(x).

The unknown is z = x − s, as in `polish.pyx`. Every z stands for a pair with x ∘ s = μe, so the
search can start from a solution, although that lies on the boundary of the cones.
"""

import math

import numpy as np

from conelcp._base.precision import SOLVE_ROUNDING
from conelcp._base.types import Vector
from conelcp._linalg.vectors import max_abs
from conelcp._methods.equations import Equations
from conelcp._methods.newton import damped, split

_MAX_STEPS = 50
# A Newton step that changes each block by less than this share of it is the last.
_LAST_STEP = 1e-8
# Where one leap fails, μ is approached from this many tenfold levels away.
_LEVELS = 8


def central_point(problem: Equations, z: Vector, mu: float) -> Vector | None:
    """x − s on the central path, from the x − s of a solution. None if no such point is found."""
    factors = 10.0 ** np.arange(_LEVELS, -1, -1)
    # A solution that is not unique may be far from the end of the path, which is then best joined
    # higher up. If F is not monotone, the path may exist only near the solution.
    from_above = [level for level in mu * factors if level <= max(1, 100 * mu)]
    for levels in ([mu], from_above, mu / factors):
        point: Vector | None = z
        for level in levels:
            point = None if point is None else centred(problem, point, level)
        if point is not None:
            return point
    return None


def centred(problem: Equations, z: Vector, mu: float) -> Vector | None:
    """Damped Newton steps from z to the path at this μ. None if they do not reach it."""
    cones = problem.cones
    for _ in range(_MAX_STEPS):
        x, s, residual, error = split(problem, z, mu)
        cones.linearise(z, mu, 0)
        problem.factor(x, s)
        direction = problem.solve(residual, None, 0)
        change, sizes = direction.x - direction.s, cones.layout.block_maxima(np.abs(z))
        is_rounding = error <= SOLVE_ROUNDING * max_abs(z) * math.sqrt(z.size)
        if (np.abs(change) <= _LAST_STEP * (sizes + math.sqrt(mu))).all():
            # A failed solve can return a small step too.
            return z + change if is_rounding or problem.newton.error < 0.5 else None
        alpha = damped(problem, z, change, mu, error)
        if alpha == 0:
            return z if is_rounding else None
        z = z + alpha * change
    return None
