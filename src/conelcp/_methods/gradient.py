"""Accelerated projected gradient steps, for a symmetric M on a box.

Where M is local, as a differential operator is, a Newton step moves the edge of the active set by
one cell. These steps move it as far for the price of one product each.
"""

import numpy as np

from conelcp._base.stopping import checkpoint
from conelcp._base.types import Vector
from conelcp._linalg.krylov import MAX_PRODUCTS
from conelcp._methods.normal_map import NormalMap

_POWER_STEPS = 10
# The power method approaches ‖M‖ from below.
_NORM_MARGIN = 1.1


def coast(equations: NormalMap, x: Vector) -> Vector:
    """Nesterov's steps from x, until their momentum first carries them uphill. Returns a z."""
    step = 1 / (_NORM_MARGIN * _norm(equations))
    q, ahead = equations.problem.q / equations.size, x
    for k in range(MAX_PRODUCTS):
        checkpoint()
        z = ahead - step * (equations.product(ahead) + q)
        moved = equations.region.project(z)
        change = moved - x
        if not (moved - ahead) @ change > 0:
            break
        x, ahead = moved, moved + k / (k + 3) * change
    return z


def _norm(equations: NormalMap) -> float:
    v, length = np.random.default_rng(0).standard_normal(equations.problem.q.size), 1.0
    for _ in range(_POWER_STEPS):
        v = equations.product(v / np.linalg.norm(v))
        length = float(np.linalg.norm(v))
    return length
