"""Real data hold residues of subtractions, such as 1e-17, where 0 was meant."""

import numpy as np

from conelcp._base.precision import ROUNDING
from conelcp._base.types import Vector
from conelcp._linalg.vectors import max_abs

# No larger number than this is taken for a residue, whatever the other constants are.
LARGEST_RESIDUE = 1e-12


def without_residues(constants: Vector) -> Vector:
    """With zero for each constant that is mere rounding beside the largest."""
    residue = min(ROUNDING * max_abs(constants), LARGEST_RESIDUE)
    return np.where(np.abs(constants) > residue, constants, 0)
